import numpy as np
import pandas as pd
import pytest

from abm import calibrate, load_scenario
from experiments import run
from experiments.studies.cycle_feedbacks import LARGE_BROOD
from experiments.studies.cycle_lines import line_sizes
from experiments.studies.cyclic_dominance import CONTROL, with_cause
from experiments.validation.cass import optima, tally
from experiments.validation.checks import FAIL, KNOWN_MISS, PASS


@pytest.fixture(scope="module")
def adams():
    return load_scenario("adams")


def test_a_tally_excuses_only_the_misses_that_are_known_and_only_at_their_size():
    def verdict(**gaps):
        return tally(
            "Table 2, b within 30%, where it is above 0", pd.Series(gaps), 0.3, "independent"
        ).verdict

    assert verdict(Gates=0, Raft=0) == PASS
    assert verdict(Gates=-0.4186, Raft=0) == KNOWN_MISS
    assert verdict(Gates=-0.4186, Raft=-1) == verdict(Gates=0, Raft=np.nan) == FAIL
    assert verdict(Gates=-0.5, Raft=0) == verdict(Gates=np.nan, Raft=0) == FAIL


def test_the_published_optima_follow_from_the_published_parameters():
    assert [check.name for check in optima().checks if check.verdict == FAIL] == []


def test_the_adams_lake_gives_the_published_curve(adams):
    adults = np.array([1000, 200_000, 3_000_000])
    returns = calibrate(adams).expected(adults)["smolts"] * adams.curve.recruits_per_smolt
    assert returns.to_numpy() == pytest.approx(adults / 2 * np.exp(2.38 - 0.644e-6 * adults / 2), rel=0.07)


def test_added_predators_take_their_share_of_a_small_brood_and_little_of_a_large_one(adams):
    hunted, usual = (
        calibrate(with_cause(adams, cause, 0.5, 0.77)).expected([100, 2_000_000])["smolts"]
        for cause in ("Depensatory predation", CONTROL)
    )
    small, large = hunted / usual
    assert small == pytest.approx(0.5, abs=0.01)
    assert large > 0.9


def test_depensatory_fishing_halves_the_escapement_of_small_runs_only(adams):
    runs = np.array([10_000, 10_000_000])
    rates = with_cause(adams, "Depensatory fishing", 0.5, 0.6).changed.fishery.wanted_rate(runs, runs)
    assert rates == pytest.approx([0.8, 0.6], abs=0.005)


def test_a_large_brood_still_costs_the_third_after_it_and_not_the_fourth(adams):
    start = {"start.spawners": {1981: LARGE_BROOD} | dict.fromkeys(range(1982, 1986), 2000)}
    calm = adams.with_values(start | {"years": 3, "curve.sigma": 0, "run.max_agents": 200})
    calm = calm.with_values({"start.spawners.1979": 0, "start.spawners.1980": 0})
    crowded, usual = (
        run(with_cause(calm, cause, 0.5, 0.77), workers=1).years.set_index("year")["smolts"]
        for cause in ("Year-class interaction", CONTROL)
    )
    assert (crowded / usual)[[1986, 1987]].tolist() == pytest.approx([0.5, 1], abs=0.06)


def test_dominance_compares_the_1986_line_with_those_of_1984_and_1985():
    sizes = line_sizes(pd.Series({1984: 0, 1985: 100, 1986: 100_000, 1987: 5000}))
    assert sizes["dominance"] == pytest.approx(4)
