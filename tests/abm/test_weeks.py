"""`run.keep_weeks` keeps each week's fish and deaths, and changes none."""

import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, load_results
from environment import Process, Take


class Bears(Process):
    def at_spawning(self, fish, now):
        return Take(3)


BUSY = {"years": 3, "hatchery.enabled": True, "lake.subyearling_share": 0.1, "outlet.enabled": True}
KEPT = {"run.keep_weeks": True}


@pytest.mark.parametrize("cap", [0, 30])
def test_the_weeks_add_up_to_the_years(small, cap, tmp_path):
    scenario = small.with_values(BUSY | {"mechanisms.bears": Bears()})
    model = SockeyeModel(scenario, max_agents=cap, **KEPT)
    for _ in range(90):
        model.step()
    results = SockeyeModel.load(model.save(tmp_path / "a.model")).run()
    assert results.years.equals(SockeyeModel(scenario, max_agents=cap).run().years)
    by = ["year", "stage", "cause"]
    assert (
        results.weekly_deaths.groupby(by)["deaths"].sum().equals(results.deaths.groupby(by)["deaths"].sum())
    )
    fry = results.weeks.query("stage in ('fry', 'yearling') and place != 'hatchery' and week == 52")
    assert fry.groupby("year")["fish"].sum().tolist() == results.years["fry_in_lake"].tolist()
    smolts = results.weeks.query("stage == 'smolt' and year == 2006").groupby("week")["fish"].sum()
    dead = results.weekly_deaths.query("stage == 'smolt' and year == 2006").groupby("week")["deaths"].sum()
    assert smolts[20] - smolts[21] == dead[21] > 0


@pytest.mark.slow
def test_a_run_a_comparison_and_a_sweep_store_them(sockeye, tmp_path):
    short = "living-lake", "--set", "years=2", "--max-agents", 20, "--workers", 1
    kept = (*short, "--set", "run.keep_weeks=true", "--trials", 2)
    assert sockeye("run", *kept, "--out", "run").returncode == 0
    weeks = load_results(tmp_path / "run").weeks
    assert weeks.equals(pd.read_parquet(tmp_path / "run/weeks.parquet"))
    assert set(weeks.query("stage == 'fry'")["place"]) == {"gravel", "shallows", "surface", "deep"}
    assert "year in the lake" in (tmp_path / "run/report.html").read_text(encoding="utf-8")

    assert sockeye("compare", *kept, "--case", "safe:lake.predation=0", "--out", "both").returncode == 0
    both = experiments.load_comparison(tmp_path / "both")
    assert len(both.weeks.query("case != 'safe'")) == len(weeks)
    assert not both.weekly_deaths.query("case == 'safe'")["cause"].str.startswith("eaten").any()

    sweep = (
        'scenario = "living-lake"\ntrials = 2\nmax_agents = 20\nset = { years = 2, run.keep_weeks = true }\n'
    )
    (tmp_path / "s.toml").write_text(sweep + 'grid."changes.lake.habitats.deep.food" = [0.3, 1]')
    swept = experiments.sweep(tmp_path / "s.toml", tmp_path / "sweep", workers=1)
    assert swept.weeks().query("combination == 0")["fish"].tolist() == weeks["fish"].tolist()
    assert len(swept.weekly_deaths())

    assert sockeye("run", *short, "--out", "run", "--overwrite").returncode == 0
    assert not list((tmp_path / "run").glob("*.parquet"))
    with pytest.raises(InputError, match=r"run\.keep_weeks = true"):
        experiments.figures.brood(load_results(tmp_path / "run"))


def test_the_figure_has_the_brood_that_was_asked_for(small):
    results = experiments.run(small, {"years": 3} | KEPT, max_agents=20)
    assert "brood of 2006" in experiments.figures.brood(results, 2006).get_suptitle()
    with pytest.raises(InputError, match="no fry of the brood of 2020"):
        experiments.figures.brood(results, 2020)
