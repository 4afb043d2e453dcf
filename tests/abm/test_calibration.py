import numpy as np
import pytest

from abm import InputError, SettingWarning, SockeyeModel, calibrate, load_scenario, simulate_broods
from abm.scenarios.calibration import calibrate_quietly
from abm.scenarios.idle.findings import findings
from abm.scenarios.idle.reasons import CALIBRATED_AWAY
from agents import Place
from environment import Process, Take, YearlySeries
from environment.processes.expected import ExpectedProcesses
from experiments import run, save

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


def test_smolts_run_from_12_grams_in_the_brood_of_1999_to_about_3_in_crowded_ones(cultus):
    weight = mean_smolts(cultus, [867, 100_000], replicates=1)["smolt_weight_g"]
    assert weight.tolist() == pytest.approx([12, 3], rel=0.08)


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


class Bass(Process):
    daily_hazard: float = 0.02

    def hazard_in_lake(self, fish, now):
        return self.daily_hazard * (fish.place == Place.INSHORE) * 1e5 / (1e5 + fish.total)

    def growth_in_lake(self, fish, usual, now):
        return 0.9 * usual

    def eggs_laid(self, females, usual, now):
        return 0.8 * usual

    def chance_of_egg_loss(self, redds, now):
        return 0.1


def with_bass(scenario, own, **calibration):
    values = {"mechanisms.bass": own, "calibration": {"mechanisms": ["bass"], **calibration}}
    return scenario.with_values(values | {"lake.year_effect": "off"})


def test_a_process_in_the_curve_acts_on_expected_numbers_as_it_does_on_fish(frozen):
    scenario = with_bass(frozen, Bass())
    fish = simulate_broods(scenario, [400, 4000], replicates=3, max_agents=1000).groupby("spawners").mean()
    expected, without = (calibrate(each).expected([400, 4000]) for each in (scenario, frozen))
    assert fish["smolts"].tolist() == pytest.approx(expected["smolts"].tolist(), rel=0.06)
    assert (expected["smolts"] < 0.7 * without["smolts"]).all()


def test_expected_redds_are_those_of_the_females_that_mate(frozen):
    class Sculpins(Process):
        def chance_of_mating(self, females, males, usual, now):
            return 0.5

        def chance_of_egg_loss(self, redds, now):
            return redds.pairs / 500 + redds.eggs / 1e6

    expected = ExpectedProcesses({}, {"sculpins": Sculpins()}, frozen)
    assert expected.spawning(100, 100, length_cm=50, eggs=4000) == pytest.approx((50, 4000 * 0.7))


def test_calibration_recovers_a_parameter_of_a_process(frozen):
    class Herons(Process):
        daily_hazard: float = 0.0005

        def hazard_in_lake(self, fish, now):
            return self.daily_hazard * (now.day >= frozen.lake.winter_starts or now.day < 85)

    milder = frozen.with_values({"lake.winter_hazard": frozen.lake.winter_hazard - 0.2})
    found = calibrate(with_bass(milder, Herons(), fit=["mechanisms.bass.daily_hazard"]))
    assert found.scenario.mechanisms["bass"].daily_hazard * 7 * frozen.lake.winter_weeks == pytest.approx(
        0.2, abs=0.02
    )


def test_setting_a_process_that_is_in_the_curve_draws_a_warning_and_changing_it_does_not(cultus):
    described = with_bass(cultus, Bass()).as_description()
    assert findings(described.with_values({"mechanisms.bass.daily_hazard": 0.1})) == {
        "mechanisms.bass.daily_hazard": CALIBRATED_AWAY
    }
    assert not any(findings(described.with_changes({"mechanisms.bass.daily_hazard": 0.1})).values())
    assert not described.with_changes({"mechanisms.bass": False}).changed.mechanisms


@pytest.mark.parametrize(
    ("hook", "answer", "message"),
    [
        (
            "eggs_laid",
            lambda self, fish, usual, now: fish.entry_day,
            "expected numbers, which have no entry_day",
        ),
        ("each_week", lambda self, fish, now: Take(5), "calibration works on expected numbers"),
        ("hazard_in_lake", lambda self, fish, now: now.rng.random(), "cannot draw from now.rng"),
        ("chance_of_smolting", lambda *_: 1, "its chance_of_smolting needs single fish"),
        ("hazard_in_river", lambda *_: 1, "does not act on a brood"),
    ],
)
def test_a_process_that_needs_single_fish_is_refused_by_calibration(cultus, hook, answer, message):
    own = type(Process)("Mine", (Process,), {"__module__": __name__, hook: answer})()
    with pytest.raises(InputError, match=message):
        calibrate(with_bass(cultus, own))


def around(cultus, process, fit=None):
    calibration = {"mechanisms": ["own"]} | ({} if fit is None else {"fit": fit})
    return cultus.with_values(
        {"mechanisms.own": process, "calibration": calibration, "lake.year_effect": "off"}
    )


def test_each_brood_of_a_calibration_has_its_own_state_and_kills(cultus):
    class Sated(Process):
        def at_start(self, now):
            now.state.weeks = 0

        def hazard_in_lake(self, fish, now):
            now.state.weeks += now.day > 180 and fish.mean(fish.length_mm) > 0
            return 0.006 * (0 < now.state.weeks < 12) / (1 + now.results["deaths"] / 1e6)

    calibrated = calibrate(around(cultus, Sated()))
    fish = simulate_broods(calibrated.scenario, [1000, 20_000], max_agents=2000, replicates=4)
    expected = calibrated.expected([1000, 20_000])["smolts"].to_numpy()
    assert fish.groupby("spawners")["smolts"].mean().to_numpy() == pytest.approx(expected, rel=0.07)


def test_the_cache_tells_apart_series_with_one_hash_and_a_process_that_was_edited(cultus):
    class Warm(Process):
        anomaly: YearlySeries

        def hazard_in_lake(self, fish, now):
            return -0.001 * self.anomaly[now]

    def solved(anomaly):
        return calibrate_quietly(around(cultus, Warm(anomaly=anomaly), ["spawning.egg_survival"])).values

    assert hash(-1) == hash(-2) and (first := solved(-1)) != solved(-2)
    Warm.hazard_in_lake = lambda self, fish, now: 0
    assert solved(-1) != first


def test_a_solution_that_no_lake_could_have_is_reported_wherever_it_is_used(cultus, tmp_path, no_report):
    class Heavy(Process):
        def hazard_in_lake(self, fish, now):
            return 0.012

    given = around(cultus, Heavy(), ["spawning.egg_survival"]).with_values({"years": 1, "run.max_agents": 20})
    with pytest.warns(SettingWarning) as said:
        calibrated = calibrate(given)
    assert [str(each.message) for each in said] == calibrated.warnings
    save(run(calibrated.scenario), tmp_path)
    with pytest.warns(SettingWarning) as of_broods:
        simulate_broods(given, [100])
    for warnings in (
        calibrated.warnings,
        run(given).warnings,
        run(tmp_path / "scenario.toml").warnings,
        [str(each.message) for each in of_broods],
    ):
        assert all(
            words in " ".join(warnings) for words in ("no lake could have", "cannot produce the curve")
        )
