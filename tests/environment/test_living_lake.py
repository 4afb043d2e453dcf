"""Habitats, hunger, and the built-in processes of a living lake. `sockeye validate` holds them to theory."""

import numpy as np
import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, calibrate, load_scenario, simulate_broods
from abm.scenarios.idle.warnings import setting_warnings
from agents import Place
from agents.fry import weight_at
from environment import Process, Result, Take
from environment.lake import energy
from environment.lake.moving import ROWS_IN_CAPS
from experiments.validation import living_lake as theory
from experiments.validation.checks import PASS, Effort
from tests.environment.rules import rule
from tests.wording import says


@pytest.fixture(scope="module")
def living():
    values = {"years": 2, "start.spawners": {2005: 100}, "lake.year_effect": "off", "run.max_agents": 200}
    return load_scenario("living-lake", values).as_description()


def in_week(scenario, week, **values):
    model = SockeyeModel(scenario, **values)
    for _ in range(week):
        model.step()
    return model


def fry_deaths(results):
    return results.deaths.query("stage == 'fry'").groupby("cause")["deaths"].sum()


def test_it_agrees_with_theory():
    checks = theory.section(Effort(True, {}, 1, False)).checks
    assert [check.name for check in checks if check.verdict != PASS] == []


@pytest.mark.parametrize("degrees", [1, 12, 24])
def test_the_quartics_give_the_budget_at_every_length(degrees):
    lengths = np.linspace(15, 250, 50)
    grams, powers = weight_at(lengths), np.vander(np.sqrt(lengths), 5, increasing=True)
    per_joule = 7 * lengths / (3 * grams) / (5233 + 2 * 7.7483 * grams)
    assert powers @ energy.APPETITE == pytest.approx(energy.largest_ration_g(grams) * per_joule, rel=0.005)
    assert powers @ energy.upkeep(degrees) == pytest.approx(
        energy.respired_j(grams, degrees) * per_joule, rel=0.005
    )


@pytest.mark.parametrize("cap", [0, 50])
def test_a_fry_loses_weight_but_not_length_makes_it_good_first_and_starves_at_the_limit(small, cap):
    gains = {140: -2, 147: 1, 154: 3, 161: -4, 168: -1}
    own = rule(growth_in_lake=lambda self, fish, usual, now: gains.get(now.day, 0))
    values = {
        "lake.emergence": {"day": "Apr 1", "sd_days": 0, "delay_per_spawning_day": 0},
        "mechanisms.own": own,
    }
    model, found = in_week(small.with_values(values), 19, max_agents=cap), []
    for _ in gains:
        model.step()
        alive = model.fry.take(model.fry.alive())
        found.append((alive.length_mm.max(initial=0), np.cbrt(alive.weight_g.max(initial=0) / 1.1e-5)))
    assert np.round(found, 3).tolist() == [[27, 25], [27, 26], [29, 29], [29, 25], [0, 0]]
    assert fry_deaths(model.run())["starved"] > 1000


def test_smolts_that_a_change_shrinks_draw_a_warning_unless_size_acts_at_sea(small):
    stunted = {"lake.food_capacity_kg": "x0.001"}
    assert says(setting_warnings([small.as_description().with_changes(stunted)])[0], "no adults", "stunting")
    for changes in (stunted | {"ocean.size_drives_survival": True}, {"lake.food_capacity_kg": "x0.99"}):
        assert not setting_warnings([small.as_description().with_changes(changes)])
    slow = {"years": 2, "mechanisms.slow": rule(growth_in_lake=lambda self, fish, usual, now: usual / 2)}
    for acts in (False, True):
        limits = (
            SockeyeModel(small, max_agents=20, **slow, **{"ocean.size_drives_survival": acts}).run().limits
        )
        assert set(limits.query("limit == 'smaller_smolts'")["excess"].round(3)) == (set() if acts else {2})


def test_a_group_divides_when_its_fish_choose_differently_and_the_rows_stay_bounded(living):
    chances = rule(choose_habitat=lambda self, fish, usual, now: [[0.2, 0.3, 0.5]])
    values = {"mechanisms.own": chances, "lake.emergence": {"day": "Apr 1", "sd_days": 0}, "tags.fry": 50}
    values |= {"lake.emergence.delay_per_spawning_day": 0, "run.max_agents": 10, "changes.lake.predation": 0}
    model = in_week(living.with_values(values), 13)
    fish = model.population.processes.view(model.fry, model.day)
    assert len(model.fry) == 30
    assert np.bincount(fish.habitat, fish.count) / fish.total == pytest.approx([0.2, 0.3, 0.5], abs=0.01)
    assert (fish.place == np.where(fish.habitat, Place.OFFSHORE, Place.INSHORE)).all()
    model.run_year()
    assert len(model.fry) <= ROWS_IN_CAPS * 10
    first, end = model.fry.id, model.fry.id + model.fry.count
    assert len(model.tags.living) > 20 and all(
        ((first <= id_) & (id_ < end)).any() for id_ in model.tags.living
    )


def test_what_the_habitats_foretell_is_what_a_fry_gets(living):
    class Forecast(Process):
        expected = Result()

        def growth_in_lake(self, fish, usual, now):
            rows = np.arange(len(fish)), fish.habitat
            assert now.habitats.gain_mm(fish)[rows] == pytest.approx(usual, abs=1e-4)
            assert now.habitats.fry.sum() == fish.total
            now.results["expected"] -= fish.count @ np.expm1(-7 * now.habitats.hazard(fish)[rows])
            return usual

    results = SockeyeModel(living, mechanisms={"own": Forecast()}, **{"lake.winter_hazard": 0}).run()
    assert results.years["own.expected"].sum() == pytest.approx(fry_deaths(results).sum(), rel=0.01)


def test_habitats_may_be_added_and_removed_in_mid_year(small):
    model = in_week(small.with_values({"years": 1, "run.keep_weeks": True}), 30, max_agents=30)
    hiding = rule(choose_habitat=lambda self, fish, usual, now: len(now.habitats) - 1)
    for changes in (
        {"lake.habitats.deep": {"food": 0.5}, "mechanisms.hiding": hiding},
        {"lake.habitats.deeper": {"food": 0.1}, "lake.habitats.deep": False},
        {"lake.habitats.deeper": False, "mechanisms.hiding": False},
    ):
        model.change(changes)
        model.step()
    weeks = model.run().weeks.query("stage == 'fry' and 31 <= week <= 33")
    assert weeks["place"].tolist() == ["deep", "deeper", "offshore"]


def test_threads_change_no_fish(living):
    one, two = (
        SockeyeModel(living, max_agents=0, threads=each, **{"start.spawners": {2005: 300}}).run()
        for each in (1, 2)
    )
    pd.testing.assert_frame_equal(one.years, two.years, check_exact=True)


def test_stocks_that_share_a_lake_fare_as_one_stock_of_their_sum(living):
    halves = {name: {"start": {"spawners": {2005: fish}}} for name, fish in (("a", 100), ("b", 500))}
    lake = living.with_values({"spawning.redd_sites": 1e9, "run.max_agents": 2000})
    one = experiments.run(lake, {"start.spawners": {2005: 600}}).years
    two = experiments.run(lake, {"stocks": halves, "lake.name": "Long"}).years
    survival = two.groupby("stock")["smolts"].sum() / two.groupby("stock")["fry"].sum()
    assert survival.tolist() == pytest.approx([one["smolts"].sum() / one["fry"].sum()] * 2, rel=0.06)
    for column in ("zooplankton.level", "predator_response.predators"):
        assert two.query("year == 2007")[column].tolist() == pytest.approx([one[column][1]] * 2, rel=0.01)


@pytest.mark.parametrize("key", ["zooplankton.competitor_kg", "outlet.ration", "lake.habitats.marsh.food"])
def test_stocks_that_share_a_lake_cannot_differ_in_what_is_the_whole_lakes(living, key):
    start = {"start": {"spawners": {2005: 100}}}
    both = living.with_values({"stocks": {"a": start, "b": start}, "lake.name": "Long"})
    for alter in (both.with_values, both.with_changes, SockeyeModel(both).change):
        with pytest.raises(InputError, match=f"a and b share a lake, so they need the same {key[:6]}"):
            alter({f"stocks.b.{key}": 9})


def test_a_habitat_is_known_by_its_name_or_its_number(living):
    def smolts(is_surface):
        own = rule(food_in_habitat=lambda self, habitat, usual, now: usual / (1 + is_surface(habitat, now)))
        return SockeyeModel(living, mechanisms={"own": own}).run().years["smolts"].sum()

    by_name = smolts(lambda habitat, now: habitat == "surface")
    assert smolts(lambda habitat, now: habitat == now.habitats.surface) == by_name != smolts(lambda *_: False)


def test_a_starting_level_that_comes_too_late_is_announced(living):
    late = living.with_changes({"zooplankton.starting_level": 0.1, "from_year": 2007})
    assert "has begun by then" in setting_warnings([late])[0]


def test_zooplankton_settles_under_a_competitor_and_predators_on_their_other_food(living):
    values = {
        "years": 4,
        "start.spawners": {2005: 0},
        "zooplankton": {"competitor_kg": 3000, "recovery_years": 8},
    }
    years = SockeyeModel(living, **values).run().years
    time = np.arange(1, 4) + 0.5 - 12 / 52
    assert years["zooplankton.level"][1:].tolist() == pytest.approx(0.25 + 0.75 * np.exp(-time / 2), rel=0.02)
    assert years["predator_response.predators"][1:].tolist() == pytest.approx(
        500 + 500 * np.exp(-0.3 * time), rel=0.01
    )


def test_predators_multiply_by_the_weight_that_they_eat(living):
    values = {
        "predator_response": {"mortality": 1e-6, "kg_per_predator": 0.5},
        "years": 3,
        "run.keep_weeks": True,
    }
    results = SockeyeModel(living, **values).run()
    fry = results.weeks.query("stage == 'fry' and place == 'surface'").set_index(["year", "week"])
    eaten = results.weekly_deaths.query("cause == 'eaten: trout'").set_index(["year", "week"])["deaths"]
    born = (eaten * fry["mean_weight_g"]).sum() / 500
    # The table has weights as each week ends, and the predators eat fry as it begins.
    assert 0.85 * born < results.years["predator_response.predators"].iloc[-1] - 1000 < born


def test_pikeminnow_that_live_on_sockeye_dwindle_without_them(small):
    def large_fish(share, usual_kg=1000):
        values = {"enabled": True, "cannibalism": 0, "sockeye_share": share, "usual_sockeye_kg": usual_kg}
        model = SockeyeModel(small, max_agents=100, years=5, **{"changes.pikeminnow": values})
        return model.run().years["large_pikeminnow"].iloc[-1]

    assert large_fish(0.5, 1e9) < 0.5 * large_fish(0) < 0.5 * large_fish(0.5, 1) / 1.3


def test_boldness_is_inherited_and_falls_where_the_bold_are_eaten():
    values = {
        "years": 12,
        "habitat_choice.boldness": {"heritability": 0.8, "sd": 1},
        "ocean.size_exponent": 0,
    }
    years = experiments.run("living-lake", values, max_agents=1000).years
    assert years["traits.boldness.mean"].iloc[-4:].mean() < -0.5


def test_expected_numbers_follow_the_fish(living):
    fish = simulate_broods(living, [300, 3000], replicates=4, max_agents=1000).groupby("spawners").mean()
    expected = calibrate(living).expected([300, 3000])
    for column in ("smolts", "smolt_weight_g"):
        assert expected[column].tolist() == pytest.approx(fish[column].tolist(), rel=0.06)
    assert (fish["zooplankton.level"].diff().iloc[-1] < 0) and "zooplankton.level_year_2" in fish


@pytest.mark.slow
def test_a_living_lake_is_calibrated_to_another_curve(living):
    fit = ["spawning.egg_survival", "lake.winter_hazard", "lake.guilds.trout.ration"]
    found = calibrate(living.with_values({"curve.alpha": 4.2, "calibration.fit": fit}))
    fish = (
        simulate_broods(found.scenario, [300, 3000], replicates=8, max_agents=1000).groupby("spawners").mean()
    )
    assert fish["smolts"].tolist() == pytest.approx(
        found.scenario.curve.smolts(fish.index.to_numpy()), rel=0.1
    )


def test_a_habitat_takes_its_temperatures_from_a_table_beside_the_scenario(tmp_path):
    (tmp_path / "deep.csv").write_text("day,temperature_c\n1,4\n365,8\n")
    (tmp_path / "mine.toml").write_text(
        'base = "living-lake"\nlake.habitats.deep.temperature_c = { table = "deep.csv" }'
    )
    assert load_scenario(tmp_path / "mine.toml").lake.habitats["deep"].temperature_c[
        2010, 183
    ] == pytest.approx(6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lake.guilds.trout.zone": "surfce"}, 'trout.zone is "surfce".*surface'),
        ({"changes.lake.habitats.surfce.food": 0.5}, 'no habitat "surfce".*surface'),
        ({"habitat_choice.boldness.appears": "smolt"}, 'appears must be "fry"'),
        ({"pikeminnow.enabled": True, "pikeminnow.sockeye_share": 0.5}, "needs some guilds"),
        ({"hazard_in_lake": lambda self, fish, now: fish.habitat == "deep"}, "fish.habitat holds numbers"),
        ({"each_week": lambda self, fish, now: setattr(fish, "worms", 1)}, "No process declares it"),
        ({"lake.habitats.fry": {"food": 1}}, 'cannot be named "fry"'),
        ({"lake.habitats.deep.temperature_c": 45}, "deep.temperature_c: 45 is not in degrees C"),
        ({"predator_response.guilds": ["bass"]}, "'bass', which is not one of lake.guilds"),
        ({"choose_habitat": lambda self, fish, usual, now: "deep"}, "numbers, such as now.habitats.shallows"),
        ({"choose_habitat": lambda self, fish, usual, now: 3}, "from 0 to 2, not 3"),
        ({"choose_habitat": lambda self, fish, usual, now: 0.5}, "whole numbers"),
        (
            {"choose_habitat": lambda self, fish, usual, now: [[0.5, 0.4, 0]]},
            "add up to 1 for each fry, not 0.9",
        ),
        ({"choose_habitat": lambda self, fish, usual, now: now.habitats.dep}, "no habitat 'dep'.*deep"),
        ({"exposure_to_guild": lambda self, fish, guild, usual, now: -1}, "not -1"),
        (
            {"at_smolting": lambda self, fish, now: now.habitats.fry},
            "only in the hooks of a week in the lake",
        ),
    ],
)
def test_a_mistake_is_named(living, values, message):
    values = values if "." in next(iter(values)) else {"mechanisms.own": rule(**values)}
    with pytest.raises(InputError, match=message):
        SockeyeModel(living.with_values(values)).run()


def two_lakes(living, **values):
    return living.with_values({"years": 1, "stocks": {"a": {}, "b": {}}, "run.keep_weeks": True}).with_values(
        values
    )


def test_a_rule_for_several_lakes_knows_only_the_numbers_of_habitats_that_they_all_have(living):
    deep = rule(scope="all", choose_habitat=lambda self, fish, usual, now: now.habitats.deep)
    weeks = experiments.run(two_lakes(living), {"mechanisms.own": deep}).weeks
    assert weeks.query("week == 40")["place"].tolist() == ["deep", "deep"]
    other = two_lakes(living, **{"stocks.b.lake.habitats.bay": {"place": "inshore"}})
    with pytest.raises(InputError, match="habitats differ"):
        experiments.run(other, {"mechanisms.own": deep})
    counting = rule(scope="all", each_week=lambda self, fish, now: now.habitats.fry.fill(0) and None)
    with pytest.raises(InputError, match="each with its own fry"):
        experiments.run(two_lakes(living), {"mechanisms.own": counting})


def test_stocks_that_share_responding_predators_must_agree_on_their_number(living):
    with pytest.raises(InputError, match="same predators in each guild"):
        two_lakes(living, **{"lake.name": "L"}).with_changes({"stocks.b.lake.guilds.trout.predators": 0})


@pytest.mark.parametrize(("share", "is_said"), [(0.001, True), (0.5, False)])
def test_a_take_that_the_cap_leaves_short_is_announced(living, share, is_said):
    def each_week(self, fish, now):
        return Take(10 * (now.day > 200), preference=fish.habitat == now.habitats.shallows)

    herons = rule(each_week=each_week, choose_habitat=lambda self, fish, usual, now: [[share, 0, 1 - share]])
    results = experiments.run(living, {"years": 1, "mechanisms.herons": herons}, max_agents=100)
    assert (results.years["herons.deaths"].item() < 240) == is_said
    assert ("capped_takes" in set(results.limits["limit"])) == is_said
