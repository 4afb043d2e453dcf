import math

import numpy as np
import pandas as pd
import pytest

from abm import load_results
from experiments import compare_cases, paired_difference, run
from tests.wording import says

QUICK = ("--set", "years=8", "--max-agents", 30, "--workers", 1)
NUMBERS = ["mean", "low", "high", "difference", "difference_low", "difference_high"]


def test_cases_are_changes_on_paired_trials_and_each_can_be_repeated(sockeye, tmp_path):
    half = [
        "--case",
        "half:lake.guilds.shore.predators=2500",
        "--case",
        "half:lake.guilds.open_water.predators=5000",
    ]
    odd = "=<b>closed"
    done = sockeye(
        "compare", *half, "--case", f"{odd}:fishery.harvest_rate=0", *QUICK, "--trials", 6, "--out", "out"
    )
    assert done.returncode == 0, done.stderr
    assert "Calibration makes up" not in done.stderr
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert list(summary)[:9] == ["case", "measure", *NUMBERS, "median"]
    assert list(summary["case"].unique()) == ["baseline", "half", f"'{odd}"]
    rows = summary.set_index(["case", "measure"])
    assert (rows.loc["baseline", NUMBERS[3:]] == 0).all(axis=None)
    smolts = pd.read_csv(tmp_path / "out/trials.csv").pivot(
        index="trial", columns="case", values="mean_smolts"
    )
    assert (smolts["half"] > smolts["baseline"]).all()
    closed, usual = rows.loc[(f"'{odd}", "mean_spawners")], rows.loc[("baseline", "mean_spawners")]
    assert closed["difference"] == pytest.approx(closed["mean"] - usual["mean"])
    if_unpaired = math.hypot(*(case["high"] - case["low"] for case in (closed, usual)))
    assert closed["difference_high"] - closed["difference_low"] < 0.7 * if_unpaired
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "<b>closed" in page) == (3, False)
    assert all(f"{odd[-6:]}: " in text for text in (page, done.stdout))
    again = run(tmp_path / "out/case_1.toml", workers=1)
    assert again.years["smolts"].mean() == pytest.approx(rows.loc[("half", "mean_smolts"), "mean"])


def test_the_interval_of_a_difference_is_that_of_the_paired_trials():
    comparison = compare_cases("cultus", {"light": {"fishery.harvest_rate": 0.1}}, engine="aggregate")
    met = comparison.trials.pivot_table("objective_1", "trial", "case")
    gaps, row = met["light"] - met["baseline"], comparison.summary.query("case == 'light'").iloc[0]
    assert (len(gaps), row["measure"]) == (100, "objective_1")
    assert row["difference_high"] == pytest.approx(gaps.mean() + 1.984 * gaps.sem(), abs=1e-4)


@pytest.mark.parametrize(("saved", "lost"), [(0.02, 0), (0.2, 0.05)])
def test_the_interval_of_a_difference_in_risk_holds_the_truth_19_times_in_20(saved, lost):
    gaps = np.random.default_rng(0).choice([-1, 1, 0], (2000, 50), p=[saved, lost, 1 - saved - lost])
    _, low, high = np.transpose([paired_difference(row, "extinction") for row in gaps])
    assert ((low <= lost - saved) & (lost - saved <= high)).mean() > 0.95 - 3 * np.sqrt(0.05 * 0.95 / 2000)
    assert (high - low).mean() < 0.3


def test_a_case_that_cannot_act_is_named_and_a_shared_value_need_act_in_only_one(sockeye, tmp_path):
    cases = ("--case", "a:lake.predation=0.5", "--case", "b:habitat.productivity=2")
    shared = ("--set", "habitat.last_year=2020", "--change", "from_year=2010")
    done = sockeye("compare", *cases, *shared, "--engine", "aggregate", "--out", "out")
    assert says(done.stderr, "a:", "aggregate", "ignores", "changes.lake.predation")
    assert "no effect" not in done.stderr
    assert "ignores changes.lake.predation" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "at least one case"),
        (["--case", "fishery.harvest_rate=0"], "NAME:KEY=VALUE"),
        (["--case", "Baseline:years=3"], "cannot be named"),
        (["--case", "a:ocean.survivl=0"], 'Case "a": changes: ocean.survivl is not a key. Did you mean'),
        (["--case", "a:ocean.survival=0", "--case", "a:ocean.survival=1"], "twice"),
        (["--case", "a:run.trials=3"], "paired"),
        (["--case", "a:run.seed=3"], "paired"),
        (["--case", "a:years=3"], "paired"),
        (["--case", "a:lake.guilds.trout={}"], "lake.guilds.trout is empty"),
        (["--case", "a:from_year=2010", "--change", "ocean.survival=0.1"], "would move the changes"),
    ],
)
def test_a_bad_case_exits_2_and_writes_nothing(sockeye, tmp_path, arguments, message):
    done = sockeye("compare", *arguments)
    assert (done.returncode, message in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_change_and_a_set_changes_key_are_the_same(sockeye, tmp_path, no_report):
    for folder, flag, prefix in (("a", "--change", ""), ("b", "--set", "changes.")):
        done = sockeye(
            "run",
            *QUICK,
            flag,
            f"{prefix}ocean.survival=0.1",
            flag,
            f"{prefix}from_year=2008",
            "--out",
            folder,
        )
        assert says(done.stdout, "Changed", 2008, "ocean.survival", 0.1)
    assert load_results(tmp_path / "a").scenario == load_results(tmp_path / "b").scenario


@pytest.mark.slow
def test_one_trial_claims_nothing_about_other_futures_and_dollar_signs_stay_text(sockeye):
    cases = ["--case", "a:fishery.harvest_rate=0", "--case", "$5M plan #2 vs $9M:fishery.harvest_rate=0.1"]
    done = sockeye("compare", "--engine", "aggregate", "--set", "years=8", "--trials", 1, *cases)
    assert done.returncode == 0
    assert says(done.stdout, "a:", "one future", "spawners")
    assert "hance" not in done.stdout
    assert "no clear difference" not in done.stdout
