import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm import InputError, load_scenario, published_table
from abm.assessment.life_cycle import fit as fitting
from experiments import infer, run
from experiments.validation.cultus_fits import RECORD, fit_cultus
from tests.wording import says

CHILKAT = Path(__file__).parents[3] / "shared/brood-tables/chilkat_years.csv"


@pytest.fixture
def adults_only(tmp_path):
    """Forty years of a Ricker stock with an alpha of 1.5 and a beta of 1e-4, whose fish all return at age 4."""
    rng, spawners, catches = np.random.default_rng(1), [3000.0, 9000, 20_000, 5000], [0.0] * 4
    for rate in rng.uniform(0.1, 0.8, 40):
        run_size = spawners[-4] * np.exp(1.5 - 1e-4 * spawners[-4] + 0.3 * rng.standard_normal())
        spawners.append(run_size * (1 - rate))
        catches.append(run_size * rate)
    counts = np.round(np.array([spawners, catches])[:, 4:] * rng.lognormal(0, 0.15, (2, 40)))
    pd.DataFrame({"year": range(1980, 2020), "escapement": counts[0], "catch": counts[1]}).to_csv(
        tmp_path / "mine.csv", index=False
    )
    return tmp_path / "mine.csv"


@pytest.mark.slow
def test_the_command_recovers_a_curve_and_writes_a_stock_that_runs_without_the_extra(
    sockeye, adults_only, tmp_path
):
    done = sockeye(
        "infer", adults_only, "--age-shares", "4=1", "--json", "--scenario", "mine.toml", "--out", "out"
    )
    found = json.loads(done.stdout)
    assert (done.returncode, found["converged"]) == (0, True)
    for name, truth in {"alpha": 1.5, "beta": 1e-4, "sigma": 0.3, "smsy": 6035}.items():
        assert found["parameters"][name]["low"] < truth < found["parameters"][name]["high"]
    assert says((tmp_path / "out/report.html").read_text(encoding="utf-8"), "too few", "depensation")
    code = "import sys; sys.modules.update(jax=None, numpyro=None); import experiments\n"
    code += "print(experiments.run('mine.toml', {'years': 2}, trials=4, workers=1).parameters['curve.alpha'].nunique())"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout
        == "4\n"
    )


@pytest.mark.slow
@pytest.mark.every_version
def test_an_unconverged_fit_gives_no_result(sockeye, adults_only, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "FEWEST_EFFECTIVE_DRAWS", 100_000)
    done = sockeye(
        "infer", adults_only, "--age-shares", "4=1", "--json", "--scenario", "mine.toml", "--draws", 50
    )
    found = json.loads(done.stdout)
    assert (done.returncode, found["converged"], found["parameters"]) == (1, False, {})
    assert "effective draws" in done.stderr and not (tmp_path / "mine.toml").exists()
    with pytest.raises(InputError, match="did not converge"):
        infer(adults_only, age_shares={4: 1}, draws=50).project(2)


@pytest.mark.slow
def test_a_program_that_asks_jax_for_double_precision_gets_the_same_fit(adults_only):
    import jax

    fit = partial(infer, adults_only, age_shares={4: 1}, draws=50)
    usual = fit()
    jax.config.update("jax_enable_x64", True)
    try:
        assert fit().diagnostics.equals(usual.diagnostics)
        assert jax.numpy.ones(1).dtype == np.float64
    finally:
        jax.config.update("jax_enable_x64", False)


def test_a_missing_extra_is_named(sockeye, monkeypatch):
    monkeypatch.setattr(fitting, "has_numpyro", lambda: False)
    done = sockeye("infer", RECORD)
    assert (done.returncode, 'pip install ".[infer]"' in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--model", "larkin"], "The model must be one of"),
        (["--delta-limit", 500], "has no delta"),
        (["--capacity", -1], "--capacity must be a number above 0"),
        (["--carcass-bias", 0.5], "--carcass-bias must be at least 1"),
        (["--jacks", 0.05], "it needs --scenario"),
        (["--jacks", 0.5, "--scenario", "mine.toml"], "--jacks must be a share"),
        (["--milfoil-since", 1977], "--milfoil-since is for the milfoil model"),
        (["--model", "milfoil", "--milfoil-since", 2050], "--milfoil-since must be 2018 or earlier"),
    ],
)
def test_a_flag_that_cannot_act_is_refused(sockeye, flags, message):
    done = sockeye("infer", RECORD, *flags)
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.skipif(not CHILKAT.exists(), reason="the agency's file is not here")
def test_chilkat_lake_gives_the_agencys_medians_and_its_fish_follow_the_fit(tmp_path):
    fit = infer(CHILKAT, "ricker-ar1", bias_corrected=True)
    published = {"alpha": 1.1, "beta": 5.38e-6, "phi": 0.42, "sigma": 0.56, "smsy": 98_370}
    published |= {"catchability_index_mark_recapture": 1.58, "catchability_index_weir": 0.73}
    assert fit.parameters["median"][list(published)].to_dict() == pytest.approx(published, rel=0.05)
    (tmp_path / "chilkat.toml").write_text(fit.scenario(), encoding="utf-8")
    fish = (
        run(tmp_path / "chilkat.toml", {"years": 8}, trials=120, max_agents=100)
        .years.groupby("year")["returns"]
        .median()
    )
    assert fish.tolist() == pytest.approx(fit.project(8)["returns"].median().tolist(), rel=0.25)


@pytest.mark.slow
@pytest.mark.long
def test_the_stored_draws_of_cultus_today_are_those_of_a_new_fit(tmp_path):
    fit = fit_cultus("depensatory", seed=2)
    (tmp_path / "new.toml").write_text(fit.scenario("cultus"), encoding="utf-8")
    new, stored = load_scenario(tmp_path / "new.toml"), load_scenario("cultus-today/depensatory")
    assert (new.draws.columns, new.hatchery.max_take) == (stored.draws.columns, stored.hatchery.max_take)
    # A stored quartile should stand at the same rank among the new draws, to within the error of two samples of 400.
    for level in (0.25, 0.5, 0.75):
        ranks = (new.draws.table <= np.quantile(stored.draws.table, level, axis=0)).mean(axis=0)
        assert np.abs(ranks - level).max() < 4.5 * np.sqrt(2 * 0.25 / 400)
    medians = published_table("cultus_today_projection").query("quantity == 'returns'")["median"]
    assert fit.project(4)["returns"].mean(axis=1).median() == pytest.approx(medians.iloc[0], rel=0.08)
