import numpy as np
import pandas as pd
import pytest

from abm import load_scenario, published_table
from abm.results.intervals import describe
from experiments import validation
from experiments.validation import checks, hindcast
from experiments.validation.checks import Check, Effort, Section, paired_check
from experiments.validation.emergence import cultus_curve
from experiments.validation.estimate import Estimate
from experiments.validation.known_misses import KnownMiss


@pytest.fixture
def known(monkeypatch):
    misses = {
        "known": KnownMiss(
            "Nobody knows.", {"individual": Estimate(0.9, 0.01), "difference": Estimate(0.041, 0.004)}
        )
    }
    monkeypatch.setattr(checks, "known_misses", lambda: misses)


@pytest.mark.usefixtures("known")
@pytest.mark.parametrize(
    ("name", "fish", "verdict"),
    [
        ("it", Estimate(0.3, 0.1), "pass"),
        ("it", Estimate(0.37, 0.02), "too few trials"),
        ("it", Estimate(0.40, 0.02), "FAIL"),
        ("it", Estimate(0.351, 0.004), "FAIL"),
        ("it", 0.351, "FAIL"),
        ("it", float("nan"), "FAIL"),
        ("known", 0.9, "known miss"),
        ("known", Estimate(0.95, 0.03), "known miss"),
        ("known", 0.95, "FAIL"),
        ("known", 1e9, "FAIL"),
        ("known", Estimate(1e9, 1e8), "FAIL"),
        ("known", float("nan"), "FAIL"),
        ("known", float("inf"), "FAIL"),
    ],
)
def test_a_check_is_judged_by_its_tolerance_its_noise_and_its_known_value(name, fish, verdict):
    assert Check(name, "30%", 0.25, 0.35, "independent", 0.3, fish).verdict == verdict


@pytest.mark.usefixtures("known")
def test_a_known_miss_of_one_engine_does_not_excuse_the_other():
    assert Check("known", "30%", 0.25, 0.35, "independent", 0.9, 0.9).verdict == "FAIL"


@pytest.mark.usefixtures("known")
@pytest.mark.parametrize(("name", "verdict"), [("it", "FAIL"), ("known", "known miss")])
def test_a_steady_gap_between_the_engines_is_a_miss_and_not_noise(name, verdict):
    gaps = 0.041 + 0.04 * np.resize([-1, 1], 100)
    check = paired_check(name, pd.DataFrame({"met_aggregate": 0.7, "met": 0.7 + gaps}), "met")
    assert check.verdict == verdict


def test_a_count_inside_a_band_that_says_nothing_is_not_foreseen():
    counts, wide, narrow = np.array([100, 100]), np.geomspace(1, 27_000, 50), np.geomspace(50, 200, 50)
    assert hindcast._share_foreseen(np.array([wide, narrow]), counts, widest=100) == 0.5


def test_the_second_hindcast_borrows_chilkos_survival_only_where_none_was_measured():
    own, filled = (load_scenario(f"cultus-hindcast{way}").drivers.marine_survival for way in ("", "-chilko"))
    assert (
        filled == published_table("cultus_runs").set_index("year")["smolt_survival"].dropna().to_dict() | own
    )


@pytest.mark.parametrize(("settings", "status"), [((), 0), (("--set", "lake.predation=0.3"), 1)])
def test_the_validation_fails_when_the_fish_leave_the_curve(sockeye, tmp_path, monkeypatch, settings, status):
    monkeypatch.setattr(validation, "SECTIONS", (cultus_curve,))
    monkeypatch.setattr(Effort, "trials", lambda effort, full, quick: max(quick // 4, 3))
    done = sockeye("validate", "--quick", *settings, "--out", "out")
    assert done.returncode == status
    assert ("FAIL" in done.stdout) == bool(status)
    assert ("FAIL" in set(pd.read_csv(tmp_path / "out/validation.csv")["verdict"])) == bool(status)
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.usefixtures("known")
def test_a_known_miss_is_listed_with_its_reason_and_kinds_of_check_are_counted_apart():
    rows = [
        Check.near("known", 0.3, 0.1, "independent", individual=0.9, kind=checks.OBSERVED),
        Check.near("sum", 1, 0, "input", aggregate=1),
    ]
    result = validation.Validation("", "", [Section("Hatchery", checks=rows)])
    assert result.passed
    assert "known: Nobody knows." in str(result)
    assert result.counts[["kind", "pass", "known miss"]].to_numpy().tolist() == [
        [checks.OBSERVED, 0, 1],
        [checks.PUBLISHED, 1, 0],
    ]


def test_no_extinctions_in_a_few_trials_still_leaves_an_interval():
    assert describe([0] * 20, "extinction")["high"] == pytest.approx(0.161, abs=0.001)
