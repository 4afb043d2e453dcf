"""A trial takes one whole row of a scenario's draws, on either engine."""

import numpy as np
import pytest

from abm import InputError, load_scenario
from abm.scenarios.files import scenario_as_toml
from abm.years.climate import climate_of, deviates_by_stock
from experiments import run

ROWS = {(0.02, 0.1, 30), (0.064, 0.3, 112), (0.1, 0.6, 900)}
KEYS = ["ocean.survival", "fishery.harvest_rate", "start.spawners.2005"]


@pytest.fixture(scope="module")
def uncertain(cultus):
    rows = [",".join(map(str, row)) for row in sorted(ROWS)]
    return cultus.with_values({"years": 2, "draws": {"columns": KEYS, "rows": rows}})


def drawn(scenario, engine="aggregate", **how):
    return run(scenario, engine=engine, trials=12, max_agents=20, workers=1, **how)


def test_each_trial_takes_one_row_and_the_same_on_both_engines(uncertain):
    numbers, fish = drawn(uncertain), drawn(uncertain, "individual")
    assert set(map(tuple, fish.parameters[KEYS].to_numpy())) == ROWS
    assert numbers.parameters[["trial", *KEYS]].equals(fish.parameters[["trial", *KEYS]])
    for results in (numbers, fish):
        assert results.measures["harvest_rate"].tolist() == pytest.approx(
            fish.parameters[KEYS[1]].tolist(), abs=0.08
        )


def test_a_value_that_is_set_edited_or_changed_stands_in_every_trial(uncertain, tmp_path):
    edited = tmp_path / "edited.toml"
    edited.write_text(scenario_as_toml(uncertain).replace("harvest_rate = 0.3", "harvest_rate = 0.5"))
    for scenario, rate in (
        (uncertain.with_values({KEYS[1]: 0.3}), 0.3),
        (load_scenario(edited), 0.5),
        (uncertain.with_changes({KEYS[1]: 0.2}), 0.2),
    ):
        results = drawn(scenario)
        assert results.measures["harvest_rate"].tolist() == pytest.approx([rate] * 12)
        assert results.parameters[KEYS[0]].nunique() == 3


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (
            {"columns": ["ocean.survival"], "rows": ["0.1", "1.5"]},
            "draws: ocean.survival must be a number from 0 to 1",
        ),
        ({"columns": ["ocean.survival"], "rows": ["0.1,2"]}, "row 1 must be 1 numbers"),
        ({"columns": ["ocean.survivl"], "rows": ["0.1"]}, "not a number of the stock"),
        ({"columns": ["years"], "rows": ["5"]}, "not a number of the stock"),
        ({"columns": ["ocean.survival"]}, "needs both rows and columns"),
    ],
)
def test_bad_draws_are_refused(cultus, draws, message):
    with pytest.raises(InputError, match=message):
        cultus.with_values({"draws": draws})


def test_a_drifting_level_spreads_as_a_random_walk_and_logit_mortality_stays_under_1(cultus):
    steady = {
        "ocean": {"survival_sd": 0, "starting_anomaly": 0, "survival": 0.001, "drift_sd": 0.2},
        "curve.drift_sd": 0.1,
    }
    scenario = cultus.with_values(
        steady | {"spawning": {"prespawn_over_one": "logit", "prespawn_sd": 2}, "years": 25}
    )
    climates = [climate_of(scenario, deviates_by_stock(scenario, trial)[0], 0) for trial in range(400)]
    ocean, lake, mortality = (
        np.array([getattr(each, name) for each in climates])
        for name in ("marine_survival", "lake_effect", "prespawn_mortality")
    )
    assert (np.log(ocean[:, -1]).std(), lake[:, -1].std()) == pytest.approx((1, 0.5), rel=4 / np.sqrt(800))
    assert (np.median(mortality), mortality.max() < 1) == (pytest.approx(0.33, abs=0.02), True)


def test_cultus_today_has_its_target_its_hatchery_and_a_state_of_its_own_in_each_trial():
    results = run("cultus-today", {"years": 4}, trials=6, max_agents=50, workers=1)
    assert results.summary["objective_target"] == 0 < results.years["hatchery_smolts"].min()
    assert results.parameters["start.hatchery_smolts.2022"].nunique() == 6
    assert (results.years["broodstock"] <= 0.49 * results.years["escapement"]).all()
    assert results.parameters["calibration_miss"].max() < 0.07


def test_a_drifting_level_stops_at_its_limits(cultus):
    scenario = cultus.with_values(
        {
            "ocean": {"survival_sd": 0, "starting_anomaly": 0, "survival": 0.01, "drift_sd": 1},
            "ocean.drift_max_rise": 0.5,
            "ocean.drift_max_fall": 2,
            "curve": {"drift_sd": 1, "drift_max_rise": 0.25, "drift_max_fall": 1},
        }
    )
    climates = [climate_of(scenario, deviates_by_stock(scenario, trial)[0], 0) for trial in range(10)]
    ocean = np.log([each.marine_survival / 0.01 for each in climates])
    lake = np.array([each.lake_effect for each in climates])
    assert (ocean.min(), ocean.max(), lake.min(), lake.max()) == pytest.approx((-2, 0.5, -1, 0.25))


def test_no_year_passes_its_limit_and_a_better_ocean_lifts_the_limit_with_it(cultus):
    limits = {"ocean": {"survival_sd": 1, "drift_sd": 0.3, "max_anomaly": 0.7}, "curve.max_anomaly": 0.4}
    for survival in (0.01, 0.02):
        scenario = cultus.with_values(limits | {"ocean.survival": survival})
        climates = [climate_of(scenario, deviates_by_stock(scenario, trial)[0], 1) for trial in range(5)]
        assert np.max([each.marine_survival for each in climates]) == pytest.approx(
            survival * np.exp(0.7 - 0.5)
        )
        assert np.max([each.lake_effect for each in climates]) == 0.4


def test_a_median_survival_stays_the_median_however_much_the_years_vary(cultus):
    for sd in (0.5, 3):
        ocean = {"survival": 0.01, "survival_is": "median", "survival_sd": sd, "starting_anomaly": 0}
        scenario = cultus.with_values({"ocean": ocean})
        calm = {name: 0 * each for name, each in deviates_by_stock(scenario, 0)[0].items()}
        assert climate_of(scenario, calm, 0).marine_survival == pytest.approx(0.01)
