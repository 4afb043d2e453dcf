import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm import load_scenario
from abm.individual.curve_check import in_a_sentence
from experiments import Assessment, run
from tests.wording import says

CASES = Path(__file__).parents[1] / "abm/tables/cases"
NAME = '=SUM(A1)<b>"Long"'


@pytest.fixture
def broods(tmp_path):
    def written(beta=2e-4, years=30):
        rng = np.random.default_rng(0)
        females = rng.uniform(500, 9000, years).round()
        recruits = females * np.exp(2.3 - beta * females + rng.normal(0, 0.3, years))
        ages = {
            age: (share * recruits).round() for age, share in {"1.2": 0.5, "1.3": 0.2, "2.2": 0.3}.items()
        }
        table = pd.DataFrame(
            {"stock": NAME, "year": 1980 + np.arange(years), "effective females": females, **ages}
        )
        table.loc[years - 1, ["1.3", "2.2"]] = np.nan
        table.to_csv(tmp_path / "broods.csv", index=False)
        return "broods.csv"

    return written


def test_json_is_one_object_with_the_keys_of_the_contract(sockeye, broods, tmp_path):
    done = sockeye("fit", broods(), "--json", "--model", "depensatory", "--years", "1985:")
    found = json.loads(done.stdout)
    assert {"model", "n", "alpha", "beta", "delta", "sigma", "log_likelihood", "aicc"} <= found.keys()
    assert (found["n"], [row["year"] for row in found["dropped"]]) == (24, [2009])
    smsy = found["reference_points"]["smsy"]
    assert smsy["low"] < smsy["estimate"] < smsy["high"]
    assert "Dropped 2009: unfinished" in done.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_two_commands_take_a_table_to_fish_that_follow_its_curve(sockeye, broods, tmp_path):
    fitted = sockeye("fit", broods(), "--scenario", "mine.toml", "--out", "fit")
    assert says(fitted.stdout, "correction", "not applied")
    assert "<b>" not in (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "fit/broods.csv")["stock"][0] == f"'{NAME}"
    scenario = load_scenario(tmp_path / "mine.toml")
    assert (scenario.stock, scenario.first_year, scenario.curve.adults_per_spawner) == (NAME, 2010, 2)
    assert (
        scenario.start.spawners[2009]
        == 2 * pd.read_csv(tmp_path / "broods.csv")["effective females"].iloc[-1]
    )
    ran = sockeye("run", "mine.toml", "--max-agents", 300, "--out", "run")
    assert float(ran.stdout.split("are within ")[1].split("%")[0]) < 10
    ages = pd.read_csv(tmp_path / "run/ages.csv").groupby("freshwater_age")["fish"].sum()
    assert ages[2] / ages.sum() == pytest.approx(0.3, abs=0.1)
    assert sockeye("fit", "broods.csv", "--scenario", "mine.toml").returncode == 2


@pytest.mark.parametrize("model", ["ricker-ar1", "depensatory"])
def test_a_bayesian_fit_gives_each_trial_one_of_its_draws(broods, tmp_path, model):
    assessment = Assessment(tmp_path / broods(), model, bayesian=True)
    (tmp_path / "mine.toml").write_text(assessment.scenario(), encoding="utf-8")
    scenario, posterior = load_scenario(tmp_path / "mine.toml", {"years": 2}), assessment.posterior.draws
    assert scenario.draws.in_force(scenario) == list(scenario.draws.columns)
    drawn = pd.DataFrame(scenario.draws.table, columns=scenario.draws.columns)
    assert drawn["curve.alpha"].std() == pytest.approx(posterior["alpha"].std(), rel=0.2)
    joint = posterior["alpha"].corr(posterior["beta"])
    assert drawn["curve.alpha"].corr(drawn["curve.beta"]) == pytest.approx(joint, abs=0.1)
    trials = run(scenario, trials=6, max_agents=20, workers=1).parameters
    assert (trials["curve.alpha"].nunique(), trials["calibration_miss"].median() < 0.1) == (6, True)


@pytest.mark.slow
def test_a_fitted_scenario_can_be_validated(sockeye, broods):
    sockeye("fit", broods(), "--json", "--scenario", "mine.toml")
    assert sockeye("validate", "mine.toml", "--quick").returncode == 0
    assert sockeye("validate", "mine.toml", "--quick", "--set", "lake.predation=0.3").returncode == 1


def test_a_fit_with_no_density_dependence_says_so_and_gives_no_optimum(sockeye, broods, tmp_path):
    done = sockeye("fit", broods(beta=-1e-4), "--json")
    assert "no density dependence" in done.stderr
    assert {point["estimate"] for point in json.loads(done.stdout)["reference_points"].values()} == {None}
    assert "--capacity" in sockeye("fit", "broods.csv", "--scenario", "mine.toml").stderr
    assert not (tmp_path / "mine.toml").exists()


@pytest.mark.parametrize(
    ("years", "flags", "message"),
    [
        (5, [], "at least 5 broods, and there are 4"),
        (30, ["--model", "shepherd"], "one of ricker"),
        (30, ["--years", "1990"], "FIRST:LAST"),
        (30, ["--years", "1900:1910"], "from 1980 to 2009"),
        (30, ["--model", "larkin", "--scenario", "mine.toml"], "cannot be calibrated to a Larkin"),
    ],
)
def test_what_cannot_be_fitted_exits_2_with_the_cause(sockeye, broods, years, flags, message):
    done = sockeye("fit", broods(years=years), *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.usefixtures("no_report")
def test_the_smallest_and_the_largest_stocks_get_a_summary_that_can_be_read(sockeye):
    def summary(name):
        sockeye("fit", CASES / f"{name}.csv", "--json", "--scenario", f"{name}.toml")
        return sockeye("run", f"{name}.toml", "--set", "years=4").stdout

    assert says(summary("one_spawner"), "within", "%", 10, 700)
    assert re.search(r"2013-2016  \d,\d{3},\d{3},\d{3}  ", summary("billion_fry"))


def test_the_summary_gives_the_range_over_which_the_fish_follow_the_curve(cultus):
    def said(*fish):
        return in_a_sentence(cultus, pd.DataFrame({"spawners": [10, 20, 40, 80], "curve": 100, "fish": fish}))

    assert says(said(50, 102, 99, 100), "within", "2.0%", 20, 80)
    assert said(50, 102, 99, 100).endswith("by 50% at 10 spawners.")
    assert says(said(50, 70, 99, 130), "up to", "50%", 10, 80)
