import pandas as pd
import pytest

from abm.intervals import describe
from experiments import validation
from experiments.validation.checks import Check, Effort, Estimate, Section
from experiments.validation.emergence import cultus_curve


@pytest.mark.parametrize(
    ("fish", "excuse", "verdict"),
    [
        (Estimate(0.3, 0.1), "", "pass"),
        (Estimate(0.37, 0.02), "", "within noise"),
        (Estimate(0.40, 0.02), "", "FAIL"),
        (0.351, "", "FAIL"),
        (float("nan"), "", "FAIL"),
        (0.9, "a misprint", "known miss"),
    ],
)
def test_a_check_is_judged_by_its_tolerance_and_its_noise(fish, excuse, verdict):
    assert Check("it", "30%", 0.25, 0.35, "independent", 0.3, fish, known_miss=excuse).verdict == verdict


@pytest.mark.parametrize(("settings", "status"), [((), 0), (("--set", "lake.predation=0.3"), 1)])
def test_the_validation_fails_when_the_fish_leave_the_curve(sockeye, tmp_path, monkeypatch, settings, status):
    monkeypatch.setattr(validation, "SECTIONS", (cultus_curve,))
    monkeypatch.setattr(Effort, "trials", lambda effort, full, quick: max(quick // 4, 3))
    done = sockeye("validate", "--quick", *settings, "--out", "out")
    assert done.returncode == status
    assert ("FAIL" in done.stdout) == bool(status)
    assert ("FAIL" in set(pd.read_csv(tmp_path / "out/validation.csv")["verdict"])) == bool(status)
    assert (tmp_path / "out/report.html").exists()


def test_a_known_miss_is_listed_with_its_reason_and_does_not_fail():
    miss = Check.near("Smolts", 850, 85, "independent", aggregate=1586, known_miss="Nobody knows.")
    result = validation.Validation("", "", [Section("Hatchery", checks=[miss])])
    assert result.passed
    assert "Smolts: Nobody knows." in str(result)


def test_no_extinctions_in_a_few_trials_still_leaves_an_interval():
    assert describe([0] * 20, "extinction")["high"] == pytest.approx(0.161, abs=0.001)
