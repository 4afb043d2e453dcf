import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel
from agents import Place
from environment import Growth, Harvest, Mortality


class Seals(Mortality):
    stage = "spawner"
    per_day: float = 0.1

    def hazard(self, fish, now):
        return 7 * self.per_day * (fish.place == Place.RIVER)


class Harmless(Mortality):
    def hazard(self, fish, now):
        assert (fish.hazard_budget > 0).all(), "the dead were shown to a mechanism"
        return 0


class Famine(Growth):
    def gain_mm(self, fish, usual_mm, now):
        return usual_mm / 2


class ClosedInOddYears(Harvest):
    def rate(self, forecast, usual, now):
        return 0 if now.year % 2 else usual


def run(scenario, cap=0, **mechanisms):
    return SockeyeModel(scenario, max_agents=cap, mechanisms=mechanisms).run()


@pytest.mark.parametrize("cap", [0, 20])
def test_a_mortality_of_your_own_kills_at_its_hazard_and_is_booked_by_name(small, cap):
    results = run(small.with_values({"fishery.harvest_rate": 0}), cap, seals=Seals())
    years, eaten = results.years, results.deaths.query("cause == 'seals' and stage == 'adult'")
    assert eaten["deaths"].sum() == years["en_route_deaths"].sum()
    returns = years["returns"].sum()
    assert eaten["deaths"].sum() / returns == pytest.approx(1 - np.exp(-0.7), abs=4 * np.sqrt(0.25 / returns))


def test_watching_the_weeks_with_a_harmless_mechanism_changes_nothing(small):
    pd.testing.assert_frame_equal(
        run(small).years, run(small, nothing=Harmless()).years.drop(columns="nothing.deaths")
    )


def test_a_growth_rule_of_your_own_sets_the_size_of_smolts(small):
    usual, starved = run(small), run(small, famine=Famine())
    assert starved.years["smolt_weight_g"][1] < 0.4 * usual.years["smolt_weight_g"][1]


def test_a_harvest_rule_of_your_own_sets_the_catch(small):
    years = run(small, rule=ClosedInOddYears()).years
    assert (years["catch"] > 0).tolist() == (years["year"] % 2 == 0).tolist()


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: -1, "0 or more"),
        (lambda: np.nan, "nan"),
        (lambda: [1, 2], "one for each"),
        (lambda: 1 / 0, "line"),
    ],
)
def test_a_mechanism_that_misbehaves_is_named(small, answer, message):
    class Faulty(Mortality):
        def hazard(self, fish, now):
            return answer()

    with pytest.raises(InputError, match=f"mechanisms.mine: .*{message}"):
        run(small, mine=Faulty())
