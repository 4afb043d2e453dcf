import numpy as np
import pytest

from abm import load_scenario
from abm.years.climate import climate_of, draw_deviates
from abm.years.streams import Streams
from experiments import run


def test_the_curves_years_fall_at_sea_as_a_moving_average_around_the_median():
    scenario = load_scenario("cultus-2002")
    climate = climate_of(scenario, draw_deviates(Streams(1, 0, "any"), 40_000), 0.5)
    effect = np.log(climate.marine_survival / scenario.ocean.survival)
    likeness = [np.corrcoef(effect[lag:], effect[:-lag])[0, 1] for lag in (1, 2)]
    assert not climate.lake_effect.any()
    assert effect.mean() == pytest.approx(0, abs=0.01)
    assert effect.std() == pytest.approx(0.5 * np.hypot(1, 0.24), abs=0.006)
    assert likeness == pytest.approx([0.24 / (1 + 0.24**2), 0], abs=0.016)


def test_each_trial_has_its_own_curve_and_the_fish_follow_the_aggregate_engine():
    values = {"years": 8, "spawning.prespawn_mortality": 0.4}
    fish, numbers = (
        run("cultus-2002", values, engine=engine, trials=6, workers=1)
        for engine in ("individual", "aggregate")
    )
    assert fish.parameters["curve.alpha"].nunique() == 6
    assert fish.parameters["curve.alpha"].equals(numbers.parameters["curve.alpha"])
    assert fish.years["spawners"].sum() == pytest.approx(numbers.years["spawners"].sum(), rel=0.08)
