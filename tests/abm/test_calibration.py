import numpy as np
import pytest

from abm import SockeyeModel, calibrate, load_scenario, simulate_broods

SPAWNERS = [100, 300, 1000, 3000, 10_000, 30_000, 80_000]


def mean_smolts(scenario, spawners=SPAWNERS, replicates=12, max_agents=500, **values):
    scenario = scenario.with_values({"lake.year_effect": "off", **values})
    broods = simulate_broods(scenario, spawners, replicates=replicates, max_agents=max_agents)
    return broods.groupby("spawners").mean()


def test_mean_smolts_are_within_7_percent_of_the_published_curve(cultus):
    spawners = np.array(SPAWNERS)
    published = spawners / (spawners + 2960) * spawners * np.exp(4.54 - 1.23e-5 * spawners)
    assert mean_smolts(cultus)["smolts"].tolist() == pytest.approx(published, rel=0.07)
    single = mean_smolts(cultus, SPAWNERS[1:5], replicates=1, max_agents=0)
    assert single["smolts"].tolist() == pytest.approx(published[1:5], rel=0.07)


def test_without_predators_there_is_no_depensation(cultus):
    hunted, safe = (
        mean_smolts(cultus, replicates=4, **{"lake.predation": x})["smolts"] / SPAWNERS for x in (1, 0)
    )
    assert hunted[100] < 0.1 * hunted.max()
    assert safe[100] > 0.97 * safe.max()


def test_smolts_run_from_12_grams_in_sparse_years_to_under_3_in_crowded_ones(cultus):
    weight = mean_smolts(cultus, [1668, 80_000], replicates=1)["smolt_weight_g"]
    assert weight[1668] == pytest.approx(12, abs=1)
    assert 2 < weight[80_000] < 3


def test_the_mean_field_predicts_the_fish_away_from_the_calibration_too(frozen):
    values = {
        "lake": {"subyearling_share": 0.2, "holdover_share": 0.3, "inshore_days": 10, "predation": 0.7},
        "lake.guilds.open_water.response": 3,
        "spawning.mate_search.half_saturation_males": 200,
    }
    expected = calibrate(frozen.with_values(values)).expected([500, 5000])["smolts"]
    assert mean_smolts(frozen, [500, 5000], 30, **values)["smolts"].tolist() == pytest.approx(
        expected, rel=0.04
    )


def test_years_differ_by_sigma_unless_they_act_before_the_saturating_predators(cultus):
    def spread(where):
        broods = simulate_broods(
            cultus.with_values({"lake.year_effect": where}), [1000], replicates=100, max_agents=50
        )
        return np.log(broods["smolts"]).std()

    assert spread("winter") == pytest.approx(0.62, abs=4 * 0.62 / np.sqrt(200))
    assert spread("eggs") > 0.9


def test_another_curve_gives_other_rates_and_all_stay_positive(cultus):
    other = calibrate(cultus.with_values({"curve": {"alpha": 4.1, "beta": 4e-6, "delta": 0}}))
    assert other.worst_miss < 0.07
    assert min(other.values.values()) > 0
    assert other.values["spawning.redd_sites"] > 2 * calibrate(cultus).values["spawning.redd_sites"]


def test_a_value_that_the_user_sets_is_not_calibrated_away(cultus):
    calibrated = calibrate(cultus.with_values({"spawning.redd_sites": 9000}))
    assert calibrated.scenario.spawning.redd_sites == 9000
    assert "lake.winter_hazard" in calibrated.values


def test_a_curve_that_the_mechanisms_cannot_make_is_reported(cultus):
    results = SockeyeModel(cultus, years=1, max_agents=20, **{"curve.alpha": 9}).run()
    assert "cannot produce" in results.warnings[0]


@pytest.mark.parametrize(
    "start",
    [
        {"spawning.fouling": 0},
        {"lake.winter_hazard": 0, "spawning.egg_survival": 0.99},
        {"spawning": {"redd_sites": 100, "fouling": 5, "egg_survival": 0.01}},
        {"spawning.redd_sites": 1e7, "lake.winter_hazard": 10},
    ],
)
def test_calibration_finds_the_curve_from_other_starts(start):
    sakinaw = load_scenario("sakinaw")
    assert (
        calibrate(sakinaw.with_values(start | {"calibration.fit": sakinaw.calibration.fit})).worst_miss < 0.04
    )
