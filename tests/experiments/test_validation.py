import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm import load_scenario, published_table
from abm.results.intervals import describe
from experiments import validation
from experiments.validation import checks, hindcast, observed_young
from experiments.validation.cass import tally
from experiments.validation.checks import Check, Effort, Section, paired_check, stale_misses
from experiments.validation.counts import counts_by_kind, evidence
from experiments.validation.docs_page import validation_page
from experiments.validation.emergence import cultus_curve
from experiments.validation.estimate import Estimate
from experiments.validation.known_misses import KnownMiss, known_misses

ROOT = Path(__file__).parents[2]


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


def test_evidence_is_counted_apart_by_basis_and_by_whether_fish_made_it():
    def check(basis, **rest):
        return Check.near("it", 1, 0.1, basis, **rest)

    observed = [
        check("input", individual=1),
        check("calibrated", aggregate=1, individual=1),
        check("independent", aggregate=1),
        check("independent", aggregate=1),
        check("independent", individual=2),
        check("independent", individual=1, kind=checks.THEORY),
    ]
    sections = [Section("Counts", "", observed, kind=checks.OBSERVED), Section("Sums", "", observed[:1])]
    result = validation.Validation("", "", sections)
    assert result.counts[["kind", "basis", "made by", "pass", "checks"]].to_numpy().tolist() == [
        [checks.OBSERVED, "independent", "individual fish", 0, 1],
        [checks.OBSERVED, "independent", "equations only", 2, 2],
        [checks.OBSERVED, "calibrated", "individual fish", 1, 1],
        [checks.OBSERVED, "input", "individual fish", 1, 1],
        [checks.THEORY, "independent", "individual fish", 1, 1],
        [checks.PUBLISHED, "input", "individual fish", 1, 1],
    ]
    assert re.findall(r"\d+", evidence(result.tables["validation"])) == ["7", "5", "4", "2", "3", "0", "1"]


def record(monkeypatch, values):
    monkeypatch.setattr(checks, "known_misses", lambda: {"known": KnownMiss("Nobody knows.", values)})


@pytest.mark.parametrize(
    ("recorded", "aggregate", "fish", "is_stale"),
    [
        ({"individual": Estimate(0.9)}, None, 0.9, False),
        ({"individual": Estimate(0.9)}, None, 0.349, True),
        ({"individual": Estimate(0.9, 0.01)}, None, Estimate(0.3, 0.01), True),
        ({"individual": Estimate(0.36, 0.001)}, None, Estimate(0.34, 0.01), False),
        ({"individual": Estimate(0.36, 0.01)}, None, 0.34, False),
        ({"individual": Estimate(0.9), "aggregate": Estimate(0.9)}, 0.3, 0.9, True),
        ({"fish": Estimate(0.9)}, None, 0.9, True),
    ],
)
def test_a_known_miss_is_stale_once_any_of_its_values_clearly_passes(
    monkeypatch, recorded, aggregate, fish, is_stale
):
    record(monkeypatch, recorded)
    check = Check("known", "30%", 0.25, 0.35, "independent", aggregate, fish)
    assert bool(stale_misses([check], is_every_check=True)) == is_stale


@pytest.mark.parametrize(("gap", "is_stale"), [(0.05, False), (0.037, False), (0.02, True)])
def test_a_known_gap_between_the_engines_or_in_a_row_is_stale_beyond_its_noise(monkeypatch, gap, is_stale):
    trials = pd.DataFrame({"met_aggregate": 0.7, "met": 0.7 + gap + 0.04 * np.resize([-1, 1], 100)})
    gaps = pd.Series({"Gates": gap, "Raft": 1})
    for part, check in (
        ("difference", paired_check("known", trials, "met")),
        ("Gates", tally("known", gaps, 0.04, "independent", pd.Series(0.004, gaps.index))),
    ):
        record(monkeypatch, {part: Estimate(0.05, 0.004)})
        assert bool(stale_misses([check], is_every_check=True)) == is_stale


@pytest.mark.usefixtures("known")
@pytest.mark.parametrize(
    ("name", "flags", "has_infer", "status"),
    [
        ("known", (), True, 1),
        ("renamed", (), True, 1),
        ("known", (), False, 1),
        ("renamed", (), False, 0),
        ("known", ("--quick",), True, 0),
        ("known", ("--set", "lake.predation=0.3"), True, 0),
    ],
)
def test_only_a_full_and_unchanged_validation_fails_on_a_stale_miss(
    sockeye, tmp_path, monkeypatch, name, flags, has_infer, status
):
    section = Section("Hatchery", checks=[Check.near(name, 0.3, 0.1, "independent", individual=0.3)])
    monkeypatch.setattr(validation, "SECTIONS", (lambda effort: section,))
    monkeypatch.setattr(validation, "has_numpyro", lambda: has_infer)
    done = sockeye("validate", *flags, "--out", "out")
    assert done.returncode == status
    for text in (done.stdout, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert ("known_misses.toml" in text) == bool(status)


@pytest.fixture(scope="module")
def page():
    return (ROOT / "docs/validation.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def documented(page):
    """The checks in docs/validation.md, without their reasons."""
    rows = []
    for section in page.split("\n## ")[2:]:
        title, *lines = section.splitlines()
        header, *cells = (line[2:-2].split(" | ") for line in lines if line.startswith("| "))
        rows += [dict(zip(header, row, strict=True), section=title, reason="") for row in cells]
    return pd.DataFrame(rows).rename(columns=str.lower)


def test_the_known_misses_are_those_of_the_last_full_validation(documented):
    assert set(documented.loc[documented["verdict"] == checks.KNOWN_MISS, "check"]) == set(known_misses())
    excused = documented.loc[documented["check"].isin(list(known_misses())), "check"]
    assert excused.is_unique


def test_the_readme_and_the_page_count_the_checks_that_the_page_lists(page, documented):
    assert counts_by_kind(documented)["checks"].sum() == len(documented)
    assert page.split("\n## ")[:2] == validation_page(documented).split("\n## ")[:2]
    assert evidence(documented) in " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())


@pytest.mark.slow
def test_tripled_growth_fails_the_checks_against_observed_fish():
    def failures(values):
        found = observed_young.section(Effort(True, values, 1, False)).checks
        return {check.name for check in found if check.verdict == "FAIL"}

    assert not failures({})
    assert {"Error of cultus in fall weight", "Grams of an age-1 smolt"} <= failures(
        {"changes.lake.growth_mm_per_week": "x3"}
    )
