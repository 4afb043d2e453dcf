import numpy as np
import pytest

from abm import calibrate, load_scenario
from abm.individual.curve_check import curve_check
from experiments import run
from experiments.studies.freshwater_or_marine import broods_of, collapses
from experiments.validation.checks import FAIL, KNOWN_MISS, Effort
from experiments.validation.rutherford import sections


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"ocean.size_drives_survival": False},
        {"ocean.reference_weight_g": 2},
        {"ocean.size_exponent": 0.5, "lake.holdover_share": 0.2, "lake.subyearling_share": 0.05},
    ],
)
def test_adults_follow_their_curve_whatever_size_does_at_sea(values):
    check = curve_check(load_scenario("rivers-inlet", values), replicates=1)
    assert check["fish"].tolist() == pytest.approx(check["curve"].tolist(), rel=0.07)


def test_size_at_sea_acts_on_top_of_a_curve_that_counts_smolts(cultus):
    assert (
        calibrate(cultus.with_values({"ocean.size_drives_survival": True})).values == calibrate(cultus).values
    )


def test_the_published_analyses_and_the_fish_pass_but_for_the_known_misses():
    verdicts = [check.verdict for part in sections(Effort(True, {}, 1, False)) for check in part.checks]
    assert FAIL not in verdicts
    assert verdicts.count(KNOWN_MISS) == 3


@pytest.mark.parametrize(
    ("cause", "juveniles", "weight"),
    [
        ("Fewer fry", 0.2, 1),
        ("Less food", 1, -1),
        ("Winter deaths in the lake", 1, 1),
        ("Lower marine survival", 1, 0),
    ],
)
def test_each_collapse_begins_with_the_brood_of_1990_and_strikes_its_own_stage(cause, juveniles, weight):
    start = {"first_year": 1989, "years": 4, "start.spawners": {1984: 500_000, 1985: 500_000, 1986: 500_000}}
    scenario = load_scenario("rivers-inlet", start | {"ocean.survival_sd": 0})
    usual, struck = (
        broods_of(run(scenario, changes=changes, max_agents=100, workers=1)).loc[0]
        for changes in ({}, collapses(0.2)[cause])
    )
    ratio = struck / usual
    assert ratio.loc[1989].tolist() == pytest.approx([1] * 4, abs=0.01)
    assert ratio.loc[1990, "returns"] < 0.4
    assert ratio.loc[1990, "juveniles"] == pytest.approx(juveniles, rel=0.02)
    assert np.sign(round(ratio.loc[1990, "weight_g"] - 1, 2)) == weight
