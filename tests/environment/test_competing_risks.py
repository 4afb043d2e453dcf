"""A user's predator is as good as a built-in one. `tests/judge` tries them in combination."""

import numpy as np
import pytest

import experiments
from abm import InputError, SockeyeModel
from agents import Place
from environment import DailySeries, Process, Result, Take
from tests.environment.rules import CAPS, FISH, constant, deaths, lived, rule


def test_two_constant_hazards_on_adults_run_in_several_trials(one_run):
    rules = {"a": rule(hazard_in_strait=constant(0.01)), "b": rule(hazard_holding=constant(0.002))}
    years = experiments.run(one_run, {"mechanisms": rules}, trials=2, workers=1).years
    assert (years[["a.deaths", "b.deaths"]] > 1000).all(axis=None)


class Heat(Process):
    temp: DailySeries = {"Sep 20": 0, "Sep 21": 0.1}
    daily: bool = True
    spelling: int = 0

    def __call__(self, when):
        return self.temp[when]

    def hazard_in_river(self, fish, now):
        day = now
        ways = self.temp[now], self.temp[day], self.temp[now if self.daily else now.year], self(now)
        return ways[self.spelling]


def test_the_spelling_of_a_rule_changes_nothing(one_run):
    (kills,) = {deaths(lived(one_run, 50, heat=Heat(spelling=way)))["heat"] for way in range(4)}
    assert kills > FISH / 5


def test_a_rule_that_is_edited_while_it_is_loaded_acts_as_it_now_reads(one_run):
    seals = rule(hazard_in_river=lambda self, fish, now: 0)
    assert "seals" not in deaths(lived(one_run, 50, seals=seals))
    type(seals).hazard_in_river = lambda self, fish, now: 0.1 * (now.day > 260)
    type(seals).hazard_holding = lambda self, fish, now: 1e3
    year = lived(one_run, 50, seals=seals).years.iloc[0]
    assert year["en_route_deaths"] > FISH / 5 and year["spawners"] == 0


@CAPS
def test_equal_predators_kill_equally_whether_or_not_they_are_built_in(one_brood, cap):
    own = rule(hazard_in_lake=lambda self, fish, now: 0.1 * (fish.place == Place.INSHORE))
    guild = {"zone": "inshore", "response": 1, "predators": 0.7, "ration": 1, "half_saturation": 1}
    guild |= {"half_risk_length_mm": 1e6}
    dead = deaths(lived(one_brood, cap, {"lake.guilds": {"c": guild, "d": guild}}, a=own, b=own))
    kills = dead[["a", "b", "eaten: c", "eaten: d"]]
    assert kills.to_numpy() == pytest.approx(kills.mean(), abs=4 * kills.mean() ** 0.5)


def test_a_rule_and_a_fishery_that_strike_on_one_day_share_the_dead_equally(one_run):
    openings = dict.fromkeys(one_run.fishery.openings, False) | {"line": {"where": "boundary"}}
    seals = rule(hazard_in_approach=lambda self, fish, now: 2.0 * (fish.arrival_day == now.day))
    dead = deaths(
        lived(one_run, 0, {"fishery": {"harvest_rate": 1 - np.exp(-2), "openings": openings}}, seals=seals)
    )
    assert dead[["seals", "caught: line"]].to_numpy() / FISH == pytest.approx((1 - np.exp(-4)) / 2, abs=0.014)


def test_equal_eaters_of_eggs_kill_equally(one_brood):
    sculpins = rule(chance_of_egg_loss=lambda *_: 0.5)
    dead = deaths(results := lived(one_brood, 100, a=sculpins, b=sculpins))
    assert dead["a"] == pytest.approx(dead["b"], rel=0.02)
    assert dead["a"] + dead["b"] == pytest.approx(
        3 * (dead["died in the gravel"] + results.years["fry"][0]), rel=0.03
    )


def test_dead_yearlings_stop_eating(frozen):
    loons = rule(hazard_for_yearlings=lambda self, fish, now: 100)

    def smolt_weight(earlier_spawners, **own):
        start = {"spawners": {2004: earlier_spawners, 2005: 300}, "smolts": {}}
        values = {"years": 2, "start": start, "hatchery.enabled": False, "lake.holdover_share": 0.5}
        return lived(frozen, 500, values, **own).years["smolt_weight_g"][1]

    assert smolt_weight(20_000, loons=loons) == pytest.approx(none := smolt_weight(0), rel=0.02)
    assert smolt_weight(20_000) < 0.85 * none


def test_no_hook_reads_a_fate_that_is_to_come(one_run):
    def look(self, fish, now):
        assert not (fish.death_day.any() or fish.fate.any()) and fish.spared.all()
        assert 0 <= now.state.week_ends - now.day < 8
        return 0

    seer = rule(
        hazard_in_strait=look, each_week=lambda self, fish, now: setattr(now.state, "week_ends", now.day)
    )
    assert deaths(lived(one_run, 50, {"fishery.harvest_rate": 0.5}, seer=seer)).sum() > 0.4 * FISH


@pytest.mark.parametrize("where", ["results", "state"])
def test_a_change_does_not_count_an_asking_twice(one_run, where):
    def rate_of_harvest(self, forecast, usual, now):
        now.state.calls = getattr(now.state, "calls", 0) + 1
        now.results["calls"] += 1 if where == "results" else now.state.calls
        return usual / 2

    manager = rule(calls=Result(), rate_of_harvest=rate_of_harvest)
    model = SockeyeModel(one_run, max_agents=50, mechanisms={"manager": manager})
    for _ in range(20):
        model.step()
    for rate in (0.2, 0.4, 0.8):
        model.change({"fishery.harvest_rate": rate})
    year = model.run().years.iloc[0]
    assert year["manager.calls"] == 1
    assert year["catch"] / FISH == pytest.approx(0.4, abs=0.015)


def test_a_result_that_the_second_asking_does_not_write_is_blank_again(one_run, tmp_path):
    def rate_of_harvest(self, forecast, usual, now):
        if not usual:
            now.results["spared"] = forecast
        return usual

    manager = rule(spared=Result(default=np.nan), rate_of_harvest=rate_of_harvest)
    model = SockeyeModel(one_run, max_agents=50, mechanisms={"manager": manager})
    for _ in range(20):
        model.step()
    for each in (model, SockeyeModel.load(model.save(tmp_path / "a.model"))):
        assert each.branch({}).run().years["manager.spared"].item() > 0
        assert each.branch({"fishery.harvest_rate": 0.2}).run().years["manager.spared"].isna().all()


@CAPS
def test_a_rule_reads_its_own_kills_and_last_weeks_deaths_in_every_week(small, cap):
    def each_week(self, fish, now):
        now.results["weeks"] += 1
        now.results["young"] += fish.yearling.any() and not fish.yearling.all()
        now.results["eaten"] += now.deaths_last_week["eaten: shore"]
        now.results["caught"] += sum(
            dead for cause, dead in now.deaths_last_week.items() if "caught" in cause
        )

    def at_year_end(self, now):
        now.results["seen"] = now.results["deaths"]

    members = dict.fromkeys(("weeks", "young", "eaten", "caught", "seen"), Result())
    members |= dict.fromkeys(("hazard_in_lake", "hazard_downstream", "hazard_holding"), lambda *_: 0.001)
    found = lived(small, cap, {"years": 2}, own=rule(each_week=each_week, at_year_end=at_year_end, **members))
    years, dead = found.years, deaths(found)
    assert years["own.weeks"].tolist() == [52, 52] and years["own.young"].all()
    assert years["own.seen"].equals(years["own.deaths"].astype(float))
    assert years["own.eaten"].sum() == dead["eaten: shore"]
    assert years["own.caught"].sum() == dead.filter(like="caught").sum() > 0


def test_each_week_is_called_in_an_empty_lake(one_run):
    def each_week(self, fish, now):
        now.results["weeks"] += 1 + fish.total + fish.count @ fish.weight_g

    assert lived(one_run, 50, own=rule(weeks=Result(), each_week=each_week)).years["own.weeks"].item() == 52


@CAPS
@pytest.mark.parametrize("max_take", [250, FISH])
def test_the_hatchery_keeps_to_its_limits_and_its_season_when_a_rule_kills_on_the_way(one_run, max_take, cap):
    hatchery = {"enabled": True, "max_take": max_take, "take_share": 0.1, "fecundity": 1}
    values = {
        "hatchery": hatchery,
        "start": {"hatchery_smolts": {}, "hatchery_fry": {}},
        "run.keep_adults": True,
    }
    results = lived(one_run, cap, values, heat=rule(hazard_in_river=constant(0.15)))
    year, adults = results.years.iloc[0], results.adults.query("fate != 'heat'")
    assert year["broodstock"] == pytest.approx(min(max_take, 0.1 * year["escapement"]), abs=2)
    taken = adults.query("fate == 'taken as broodstock'")
    dates = [np.average(fish["fence_day"], weights=fish["count"]) for fish in (taken, adults)]
    assert dates[0] == pytest.approx(dates[1], abs=4 * 16 / 250**0.5)


def test_a_change_that_changes_nothing_keeps_the_deaths_before_spawning(one_run):
    """The rule takes the early fish, which are the likeliest to die in the lake."""
    net = rule(hazard_in_river=lambda self, fish, now: 1.0 * (fish.entry_day < 255))
    model = SockeyeModel(one_run, mechanisms={"net": net}, **{"drivers.prespawn_mortality.2006": 0.3})
    while model.week < 38:
        model.step()
    changed, usual = (
        each.run().years["prespawn_deaths"].item()
        for each in (model.branch({"fishery.max_rate": 0.9}), model)
    )
    assert changed == pytest.approx(usual, abs=4 * (2 * usual) ** 0.5)


def test_a_rule_that_is_removed_in_mid_year_keeps_that_years_results(one_run):
    net = rule(days=Result(default=3), hazard_in_river=lambda *_: 0.1)
    model = SockeyeModel(one_run, max_agents=50, mechanisms={"net": net})
    while model.week < 38:
        model.step()
    model.change({"mechanisms.net": False})
    results = model.run()
    assert results.years[["net.deaths", "net.days"]].iloc[0].tolist() == [deaths(results)["net"], 3]


def test_a_case_can_remove_a_rule_that_came_as_a_change(one_run):
    hunted = one_run.with_changes({"mechanisms.net": rule(hazard_in_river=constant(1))})
    assert hunted.with_changes({"mechanisms.net": False}).changed.mechanisms == {}


@pytest.mark.parametrize(
    ("hook", "method", "message"),
    [
        (
            "each_week",
            lambda self, fish, now: now.deaths_last_week["eaten: shoer"],
            "Did you mean eaten: shore",
        ),
        ("each_week", lambda self, fish, now: now.results.update(deaths=5), "counts itself"),
        ("at_spawning", lambda *_: 50, "return a Take"),
        ("at_return", lambda *_: Take(1), "cannot return a Take"),
        ("at_spawning", lambda self, fish, now: Take(fish.count), "one number of fish"),
        ("at_spawning", lambda *_: Take(np.nan), "one number of fish"),
        ("at_spawning", lambda *_: Take(1, preference=-1), "a preference of numbers that are"),
    ],
)
def test_a_mistake_is_named(one_run, hook, method, message):
    with pytest.raises(InputError, match=message):
        lived(one_run, 20, own=rule(**{hook: method}))


def test_a_count_in_spring_that_misses_later_kills_is_announced(one_run):
    crowding = rule(chance_of_prespawn_death=lambda self, fish, usual, now: fish.total / 1e5)
    for more, is_said in (({}, False), ({"seals": rule(hazard_in_strait=constant(0.01))}, True)):
        assert (
            "counted_in_spring" in set(lived(one_run, 50, own=crowding, **more).limits["limit"])
        ) == is_said


def test_a_rate_that_a_rule_replaces_is_not_said_to_have_killed_every_adult(one_run):
    values = {"spawning": {"prespawn_mortality": 1, "prespawn_sd": 0.1}}
    mild = rule(chance_of_prespawn_death=lambda self, fish, usual, now: 0.2)
    seeds = [values | {"seed": seed} for seed in range(4)]
    assert any(len(lived(one_run, 20, each).limits) for each in seeds)
    assert not any(len(lived(one_run, 20, each, own=mild).limits) for each in seeds)
