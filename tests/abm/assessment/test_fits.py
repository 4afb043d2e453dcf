from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import lambertw

from abm import InputError, load_scenario, published_table
from abm.aggregate import Priors, fit, likelihood_ratio, observed_broods, sample
from abm.assessment.reference_points import reference_points
from abm.scenarios.curve import posterior_of

EVERY = observed_broods("cultus")
SUBSET = EVERY[~EVERY["excluded"]]


@pytest.mark.parametrize(
    ("broods", "likelihoods", "aiccs", "p"),
    [
        (EVERY, (-54.616, -54.345), (115.78, 117.62), 0.462),
        (SUBSET, (-29.352, -27.976), (65.63, 65.55), 0.097),
    ],
    ids=["48 broods", "30 broods"],
)
def test_table_7_is_reproduced(broods, likelihoods, aiccs, p):
    pair = fit(broods), fit(broods, "depensatory")
    assert [one.log_likelihood for one in pair] == pytest.approx(likelihoods, abs=0.002)
    assert [one.aicc for one in pair] == pytest.approx(aiccs, abs=0.01)
    assert likelihood_ratio(*pair).p == pytest.approx(p, abs=0.002)


def test_the_capacity_prior_gives_the_published_mode_and_a_depensation_prior_pulls_delta():
    mode = fit(SUBSET, "depensatory", priors=Priors(capacity=83_000)).estimates
    assert list(mode.values()) == pytest.approx([4.54, 1.23e-5, 2960, 0.62], rel=0.01)
    pulled = fit(SUBSET, "depensatory", priors=Priors(capacity=83_000, depensation=7000)).estimates
    assert 6000 < pulled["delta"] < 7000


def test_the_chains_match_the_posterior_worked_out_on_a_grid():
    """With alpha and sigma flat, integrating them out leaves a power of the sum of squares."""
    spawners, ratio = (
        SUBSET["spawners"].to_numpy(),
        np.log(SUBSET["recruits"] / SUBSET["spawners"]).to_numpy(),
    )
    beta, delta = np.linspace(1e-6, 4e-5, 150)[:, None, None], np.linspace(25, 49_975, 1000)[None, :, None]
    squares = (ratio + beta * spawners + np.log1p(delta / spawners)).var(axis=2)
    weight = squares ** (-(len(spawners) - 2) / 2) * np.exp(
        -(np.log(beta[..., 0] * 83_000) ** 2) / (2 * 0.25**2)
    )
    posterior = posterior_of("cultus", "depensatory", load_scenario().curve.priors)
    assert posterior.converged
    for name, values, mass in (
        ("beta", beta.ravel(), weight.sum(1)),
        ("delta", delta.ravel(), weight.sum(0)),
    ):
        through = (mass.cumsum() - mass / 2) / mass.sum()
        for share in (0.1, 0.5, 0.9):
            below = (posterior.draws[name] < np.interp(share, through, values)).mean()
            assert below == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 1000))


def test_chains_that_are_too_short_are_not_called_converged():
    assert not sample(fit(SUBSET, "depensatory"), steps=30).converged


@pytest.mark.parametrize(
    ("spawners", "recruits", "message"),
    [
        ([1, 2, 3], [1, 2, 3], "at least 5"),
        ([1, 2, 3, 4, 5], [1, 2, 0, 4, 5], "Row 2"),
        ([7] * 6, range(1, 7), "same number"),
    ],
)
def test_broods_that_cannot_be_fitted_are_refused(spawners, recruits, message):
    with pytest.raises(InputError, match=message):
        fit(pd.DataFrame({"spawners": spawners, "recruits": recruits}))


TRUTHS = {
    "ricker-ar1": {"phi": 0.6},
    "beverton-holt": {},
    "deriso-schnute": {"gamma": -0.4},
    "larkin": {"beta_1": 4e-6, "beta_2": 0.0, "beta_3": 2e-6},
}


@pytest.mark.parametrize("model", TRUTHS)
def test_each_model_recovers_its_own_parameters_from_a_record_with_gaps(model):
    rng, truth = np.random.default_rng(0), {"alpha": 2, "beta": 1e-5, "sigma": 0.1} | TRUTHS[model]
    broods = pd.DataFrame({"brood_year": np.arange(3000), "spawners": rng.uniform(1e3, 3e5, 3000)})
    broods = broods.assign(**{f"spawners_{lag}": np.roll(broods["spawners"], lag) for lag in (1, 2, 3)})
    x = 1e-5 * broods["spawners"]
    survival = {
        "beverton-holt": 1 / (1 + x),
        "deriso-schnute": (1 + 0.4 * x) ** -2.5,
        "larkin": np.exp(-x - 4e-6 * broods["spawners_1"] - 2e-6 * broods["spawners_3"]),
    }.get(model, np.exp(-x))
    errors = lfilter([1], [1, -truth.get("phi", 0)], rng.normal(0, 0.1, 3000))
    broods["recruits"] = broods["spawners"] * survival * np.exp(2 + errors)
    estimates = fit(broods.sample(2000, random_state=0), model).estimates
    assert estimates == pytest.approx(truth, rel=0.1, abs=1e-7)


def test_reference_points_are_rickers_closed_forms():
    ricker = fit(SUBSET)
    at = {"alpha": 1.5, "beta": 2e-5, "sigma": 0.6}
    for corrected, alpha in ((False, 1.5), (True, 1.68)):
        points = {
            name: value[0] for name, value in reference_points(ricker, at, bias_corrected=corrected).items()
        }
        umsy = 1 - lambertw(np.exp(1 - alpha)).real
        sgen = -lambertw(-umsy * np.exp(-alpha)).real / 2e-5
        assert points == pytest.approx(
            {"smax": 50_000, "smsy": umsy / 2e-5, "umsy": umsy, "sgen": sgen}, rel=1e-5
        )


@pytest.mark.parametrize("model", ["ricker-ar1", "depensatory", "beverton-holt", "deriso-schnute"])
@pytest.mark.parametrize(("stock", "capacity"), [("Fennell", 0), ("Shuswap total", 162_416), ("Bowron", 0)])
def test_no_other_start_finds_a_better_fit(model, stock, capacity):
    broods = published_table("cass_broods").query("stock == @stock and spawners > 0 and recruits > 0")
    found, rng = fit(broods, model, priors=Priors(capacity=capacity)), np.random.default_rng(0)

    def loss(at):
        return -found.problem.log_likelihood(at) - found.priors.log_density(at)

    bounds = [(term.lowest, term.highest) for term in found.problem.model.terms]
    for _ in range(5):
        start = [rng.uniform(-0.9, 0.9) if high <= 1 else np.exp(rng.uniform(-4, 2)) for _, high in bounds]
        other = minimize(
            lambda at: loss(found.problem.completed(at)), start, method="Nelder-Mead", bounds=bounds
        )
        assert loss(found.estimates) < other.fun + 1e-4


def test_the_draws_do_not_depend_on_the_last_digits_of_the_mode():
    mode = fit(SUBSET, "depensatory")
    nudged = replace(mode, estimates={name: value * (1 + 1e-7) for name, value in mode.estimates.items()})
    assert sample(nudged, steps=30).draws.equals(sample(mode, steps=30).draws)
