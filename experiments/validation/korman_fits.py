"""Korman & Grout's fits and inputs, worked out again from their own table."""

import numpy as np

from abm import load_scenario, published_table
from abm.aggregate import fit, likelihood_ratio, observed_broods
from abm.aggregate.engine import offsetting_productivity
from abm.aggregate.hatchery import HatcheryNumbers
from abm.assessment.posterior import FEWEST_EFFECTIVE_DRAWS, MOST_R_HAT
from abm.scenarios.curve import posterior_of
from experiments import figures
from experiments.validation.checks import THEORY, Check, Effort, Section

_TABLE_7 = {
    48: ((-54.616, -54.345), (115.78, 117.62), 0.542, 0.462),
    30: ((-29.352, -27.976), (65.63, 65.55), 2.752, 0.097),
}


def fits(effort: Effort) -> Section:
    section = Section("Korman & Grout (2008): the spawner-to-smolt fits", "Refitted to their Table A1.")

    def near(name: str, published: float, within: float, ours: float, style: str) -> None:
        section.checks.append(Check.near(name, published, within, "independent", aggregate=ours, style=style))

    every = observed_broods("cultus")
    for broods in (every, every[~every["excluded"]]):
        n, pair = len(broods), (fit(broods), fit(broods, "depensatory"))
        likelihoods, aiccs, statistic, p = _TABLE_7[n]
        for one, likelihood, aicc in zip(pair, likelihoods, aiccs, strict=True):
            near(f"Log-likelihood, {one.model}, {n} broods", likelihood, 0.002, one.log_likelihood, ".3f")
            near(f"AICc, {one.model}, {n} broods", aicc, 0.01, one.aicc, ".2f")
        near(f"Likelihood ratio, {n} broods", statistic, 0.003, likelihood_ratio(*pair).statistic, ".3f")
        near(f"Its p, {n} broods", p, 0.002, likelihood_ratio(*pair).p, ".3f")
    near("Ricker alpha", 4.11, 0.005, pair[0].estimates["alpha"], ".3f")
    near("Ricker sigma", 0.64, 0.005, pair[0].estimates["sigma"], ".3f")
    near("Ricker peak, spawners", 250_000, 5000, 1 / pair[0].estimates["beta"], ",.0f")

    posterior = posterior_of("cultus", "depensatory", load_scenario("cultus").curve.priors)
    mode, mixing = posterior.fit.estimates, posterior.diagnostics
    near("Posterior mode: alpha", 4.54, 0.01, mode["alpha"], ".3f")
    near("Posterior mode: beta x 10,000", 0.12, 0.005, mode["beta"] * 1e4, ".3f")
    near("Posterior mode: delta / 10,000", 0.30, 0.01, mode["delta"] / 1e4, ".3f")
    near("Posterior mode: sigma", 0.62, 0.01, mode["sigma"], ".3f")
    fewest = mixing["effective_draws"].min()
    section.checks += [
        Check(
            "MCMC: worst R-hat",
            "converged",
            -np.inf,
            MOST_R_HAT,
            "independent",
            mixing["r_hat"].max(),
            style=".3f",
            kind=THEORY,
        ),
        Check(
            "MCMC: fewest effective draws",
            "converged",
            FEWEST_EFFECTIVE_DRAWS,
            np.inf,
            "independent",
            fewest,
            style=",.0f",
            kind=THEORY,
        ),
    ]
    section.figures = {"residuals": figures.residuals(posterior.fit), "pairs": figures.pairs(posterior)}
    return section


def inputs(effort: Effort) -> Section:
    table = published_table("cultus_broods").set_index("brood_year")
    survival, deaths = table["marine_survival"].drop(1951).dropna(), table["prespawn_mortality"].dropna()
    measured, recent = deaths.drop([1999, 2000, 2001]), deaths.loc[1995:]
    rows = [
        ("Mean marine survival, good", 0.072, 0.001, survival.loc[:1990].mean()),
        ("Mean marine survival, average", 0.064, 0.001, survival.mean()),
        ("Mean marine survival, poor", 0.023, 0.001, survival.loc[1999:].mean()),
        ("Mean pre-spawn mortality, good", 0.18, 0.005, measured.mean()),
        ("Mean pre-spawn mortality, average", 0.33, 0.005, measured.loc[1995:].mean()),
        ("Mean pre-spawn mortality, poor", 0.39, 0.005, recent.mean()),
        ("SD of its log, good", 0.87, 0.01, np.log(measured[measured > 0]).std()),
        ("SD of its log, average", 0.60, 0.01, np.log(measured.loc[1995:]).std()),
        (
            "SD of its log, poor",
            0.75,
            0.01,
            np.log(recent[recent > 0]).std(),
        ),
        ("Mean share of age 4", 0.96, 0.005, table["age4_share"].mean()),
    ]
    checks = [
        Check.near(name, published, within, "input", aggregate=ours, style=".3f")
        for name, published, within, ours in rows
    ]
    checks.append(
        Check.near(
            "Eq. 23: smolts needed to offset 50% harvest",
            2,
            0,
            "independent",
            aggregate=offsetting_productivity(0, 0.5),
        )
    )
    checks.append(
        Check.near(
            "Smolts per hatchery spawner, from 30 spawners",
            850,
            85,
            "independent",
            aggregate=_hatchery_smolts(effort, 30) / 30,
            style=",.0f",
        )
    )
    return Section("Korman & Grout (2008): inputs and the hatchery", "", checks)


def _hatchery_smolts(effort: Effort, broodstock: int) -> float:
    """Smolts from one brood of a programme with no captives."""
    scenario = load_scenario("cultus", effort.values).with_values({"hatchery.captive.eggs": 0})
    hatchery = HatcheryNumbers(scenario)
    hatchery.spawn(broodstock, 2030)
    return hatchery.smolts(2032)
