import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import experiments
from abm import load_results
from agents.storage import memory
from experiments.output.reports.summary import summary_text
from tests.wording import says

QUICK = ("--set", "years=6", "--max-agents", "40")
HERONS = """
from environment import Mortality

class Herons(Mortality):
    per_week: float = 0.01

    def hazard(self, fish, now):
        return self.per_week
"""


def test_a_run_writes_the_files_of_the_contract(sockeye, tmp_path):
    done = sockeye("run", *QUICK, "--trials", 3, "--workers", 1, "--seed", 7, "--out", "out")
    assert done.returncode == 0
    assert says(done.stdout, "3 trials", "seed 7", "40 groups")
    years = pd.read_csv(tmp_path / "out/years.csv")
    assert " ".join(years.columns).startswith(
        "trial stock year returns catch en_route_deaths escapement "
        "broodstock prespawn_deaths spawners fry smolts"
    )
    assert len(years) == 18
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["format_version"], summary["trials"], summary["seed"], summary["max_agents"]) == (
        1,
        3,
        7,
        40,
    )
    assert summary["harvest_rate"] == pytest.approx((years["catch"] / years["returns"]).mean(), abs=0.03)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") >= 6
    assert "A few lives" in page
    assert "://" not in page
    assert says(page, "real fish", "2006-2011")
    low, high = summary["low"]["extinction"], summary["high"]["extinction"]
    assert low <= summary["extinction"] < high
    assert all(f"95% interval {low:.0%} to {high:.0%}" in text for text in (page, done.stdout))
    spawners = years.groupby("year")["spawners"].median()[:4].mean()
    assert all(f"{spawners:,.0f}" in text for text in (page, done.stdout))


@pytest.mark.usefixtures("no_report")
def test_the_typical_trial_is_the_one_whose_twin_is_nearest_the_median_and_its_folder_repeats_it(
    sockeye, tmp_path
):
    done = sockeye("run", *QUICK, "--typical", "--out", "first")
    twins = experiments.run("cultus", {"years": 6}, engine="aggregate", trials=1000).years
    logs = np.log1p(twins.pivot_table("spawners", "year", "trial"))
    nearest = (logs.sub(logs.median(axis=1), axis=0) ** 2).sum().idxmin()
    first = load_results(tmp_path / "first")
    assert set(first.years["trial"]) == {nearest} != {0}
    assert len(first.lives) > 0 < len(first.timing)
    assert "and a typical one" in done.stdout
    assert "and a typical one" not in sockeye("run", *QUICK).stdout
    pd.testing.assert_frame_equal(experiments.run(tmp_path / "first").years, first.years)


def test_among_several_trials_the_typical_one_is_shown_in_detail_and_no_number_changes():
    how = {"trials": 6, "max_agents": 20, "workers": 1}
    usual, typical = (experiments.run("cultus", {"years": 4}, typical=flag, **how) for flag in (False, True))
    pd.testing.assert_frame_equal(usual.years, typical.years)
    shown = typical.years.query(f"trial == {typical.scenario.run.shown_trial} > 0")
    assert typical.ages["fish"].sum() == shown.eval("returns + jacks").sum()


def test_a_trial_with_very_good_years_is_said_to_be_extreme_and_its_disasters_are_explained():
    results = experiments.run("cultus", {"curve.posterior": "none"}, max_agents=50)
    assert any(says(summary_text(results), "largest run", f"{share}%") for share in range(90, 100))
    assert says(summary_text(results), "record", "282,480")
    assert any(warning.startswith("In 2031, pre-spawn mortality") for warning in results.warnings)


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
@pytest.mark.every_version
def test_a_run_repeats_from_its_own_folder_with_a_users_mechanism_and_any_workers(sockeye, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/birds.py").write_text(HERONS)
    (tmp_path / "mine/s.toml").write_text('base = "cultus"\n[mechanisms.herons]\nsource = "birds.py:Herons"')
    stronger = ("--set", "mechanisms.herons.per_week=0.02")
    sockeye("run", "mine/s.toml", *QUICK, *stronger, "--trials", 5, "--workers", 1, "--out", "first")
    (tmp_path / "mine/birds.py").unlink()
    assert sockeye("run", "first/scenario.toml", "--workers", 2, "--out", "second").returncode == 0
    for file in (tmp_path / "first").iterdir():
        assert file.read_bytes() == (tmp_path / "second" / file.name).read_bytes(), file.name
    results = load_results(tmp_path / "second")
    assert "herons" in set(results.deaths["cause"])
    assert results.scenario.mechanisms["herons"].per_week == 0.02


@pytest.mark.usefixtures("no_report")
def test_earlier_results_are_overwritten_only_when_asked(sockeye, tmp_path):
    sockeye("run", *QUICK, "--out", "out")
    (tmp_path / "out/notes.txt").write_text("mine")
    before = (tmp_path / "out/years.csv").read_bytes()
    refused = sockeye("run", *QUICK, "--seed", 2, "--out", "out")
    assert (refused.returncode, (tmp_path / "out/years.csv").read_bytes()) == (2, before)
    assert "--overwrite" in refused.stderr
    assert sockeye("run", *QUICK, "--seed", 2, "--out", "out", "--overwrite").returncode == 0
    assert (tmp_path / "out/years.csv").read_bytes() != before
    assert (tmp_path / "out/notes.txt").read_text() == "mine"
    assert [sockeye("run", *QUICK).returncode for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["cultus", "cultus-2"]


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_an_interrupted_run_leaves_nothing_that_looks_finished(sockeye, tmp_path, monkeypatch, step):
    usual = getattr(Path, step)

    def interrupted(path, argument):
        if path.name.startswith("deaths"):
            raise KeyboardInterrupt
        return usual(path, argument)

    monkeypatch.setattr(Path, step, interrupted)
    assert sockeye("run", *QUICK, "--out", "out").returncode != 0
    assert not list(tmp_path.rglob("summary.json*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cultis"], "Did you mean cultus?"),
        (["--set", "years"], "KEY=VALUE"),
        (["--set", "ocean.survivl=0.1"], "Did you mean ocean.survival?"),
        (["--trials", "0"], "trials must be a whole number from 1"),
        (["--workers", "0"], "workers must be"),
        (["--max-agents", "-1"], "max_agents must be"),
        (["--engine", "steam"], "engine must be one of"),
        (["--set", "start.spawners.2005=20000000000"], "--max-agents"),
        (["--trials", "1000000", "--set", "years=2000"], "fewer trials"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_writes_nothing(sockeye, tmp_path, arguments, message):
    done = sockeye("run", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_report")
def test_a_run_too_large_for_this_machine_is_refused_and_the_cap_lets_it_run(sockeye, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 200e6)
    refused = sockeye("run")
    assert refused.returncode == 2
    assert "--max-agents" in refused.stderr
    assert sockeye("run", "--max-agents", 100).returncode == 0


def test_an_empty_lake_gets_a_report_and_a_stock_name_stays_text(tmp_path):
    name = '=HYPERLINK("x")<script>$a_{$'
    empty = {"stock": name, "start": {"spawners": {2005: 0}, "smolts": {}}, "years": 5}
    results = experiments.run("cultus", empty)
    experiments.save(results, tmp_path)
    assert "<script>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "years.csv")["stock"][0] == f"'{name}"
    reopened = load_results(tmp_path)
    pd.testing.assert_frame_equal(reopened.years, results.years)
    assert reopened.summary == results.summary


def test_scenarios_lists_the_built_in_ones(sockeye):
    assert "Cultus Lake sockeye" in sockeye("scenarios").stdout
    assert "harvest_rate = 0.3" in sockeye("scenarios", "cultus").stdout
