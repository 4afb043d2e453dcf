import numpy as np
import pytest

import experiments
from agents import Smolt, Spawner
from agents.dates import day_of
from agents.fates import Fates
from environment.books import Books
from environment.fishery.harvest import Fishery, Opening

FISH = 50_000
ERROR = 4 * np.sqrt(0.25 / FISH)


def fished(scenario, fishery, rate):
    rng, books = np.random.default_rng(0), Books(Fates())
    fish = Smolt(FISH, ocean_age=2)
    run = scenario.migration.turn_for_home(fish, 0.45, scenario.ocean, scenario.spawning, rng)
    fishery.fish(run, rate, books, rng)
    return run, np.array(books.fates.names)[run.fate]


@pytest.mark.parametrize(
    ("rule", "run", "forecast", "rate"),
    [
        ({"harvest_rate": 0.3}, 1000, 5000, 0.3),
        ({"harvest_rate": 0.3, "reading": "quota"}, 1000, 2000, 0.6),
        ({"harvest_rate": 0.3, "reading": "quota"}, 1000, 5000, 1),
        ({"harvest_rate": 1, "escapement_floor": 500, "max_rate": 0.65}, 1000, 400, 0),
        ({"harvest_rate": 1, "escapement_floor": 500, "max_rate": 0.65}, 9000, 1000, 0.5),
        ({"harvest_rate": 1, "escapement_floor": 500, "max_rate": 0.65}, 1000, 9000, 0.65),
        ({"harvest_rate": 0, "escapement_floor": -200, "reading": "quota"}, 1000, 4000, 0.2),
        ({"harvest_rate": 0.3}, 0, 0, 0),
    ],
)
def test_the_rule_follows_equations_5_to_7(rule, run, forecast, rate):
    assert min(Fishery(**rule).wanted_rate(run, forecast), 1) == pytest.approx(rate)


@pytest.mark.parametrize("rate", [0.3, 0.9, 1])
def test_open_fisheries_take_the_planned_rate(cultus, rate):
    run, _ = fished(cultus, cultus.fishery, rate)
    assert 1 - run.spared.mean() == pytest.approx(rate, abs=ERROR if rate < 1 else 0)


def test_a_fish_is_caught_only_where_and_when_it_passes(cultus):
    run, fate = fished(cultus, cultus.fishery, 0.6)
    assert run.northern[fate == "caught: johnstone_strait"].all()
    assert not run.northern[fate == "caught: juan_de_fuca"].any()
    for name, arrives, leaves in [
        ("juan_de_fuca", run.arrival_day, run.strait_day),
        ("strait_of_georgia", run.strait_day, run.entry_day),
        ("fraser_river", run.entry_day, run.fence_day),
    ]:
        caught = fate == f"caught: {name}"
        assert caught.any()
        assert ((arrives <= run.death_day) & (run.death_day < leaves))[caught].all()


def test_a_late_opening_spares_the_early_fish(cultus):
    opens = day_of("Aug 27")
    run, _ = fished(cultus, Fishery(openings={"sea": Opening(where="marine", opens="Aug 27")}), 0.5)
    assert run.spared[run.strait_day <= opens].all()
    assert run.spared[run.arrival_day >= opens].mean() == pytest.approx(0.5, abs=2 * ERROR)
    assert run.death_day[~run.spared].min() == opens


def in_the_strait(days):
    return Spawner(len(days), arrival_day=200, entry_day=205 + days, fence_day=300, ocean_age=2)


def test_four_times_the_days_in_a_fishery_give_four_times_the_hazard():
    days = np.repeat([5, 20], FISH)
    run, fishery = in_the_strait(days), Fishery(openings={"nets": Opening(where="strait")})
    fishery.fish(run, 0.7, Books(Fates()), np.random.default_rng(0))
    short, long = (-np.log(run.spared[days == stay].mean()) for stay in (5, 20))
    assert long / short == pytest.approx(4, rel=0.04)
    assert run.spared.mean() == pytest.approx(0.3, abs=ERROR)


def test_a_fishery_that_is_open_for_part_of_a_stay_takes_that_part_of_the_hazard():
    run, books = in_the_strait(np.full(FISH, 4)), Books(Fates())
    Fishery(openings={"nets": Opening(where="strait", opens=206, closes=207)}).fish(
        run, 0.75, books, np.random.default_rng(0)
    )
    assert run.spared.mean() == pytest.approx(0.5, abs=ERROR)
    assert set(run.death_day[~run.spared]) == {206, 207}


def test_fisheries_divide_the_hazard_by_their_shares_however_long_the_fish_stay(cultus):
    openings = {"sea": Opening(where="boundary", share=1), "strait": Opening(where="strait", share=3)}
    run = in_the_strait(np.full(FISH, 30))
    Fishery(openings=openings).fish(run, 1 - np.exp(-2), books := Books(Fates()), np.random.default_rng(0))
    caught = [(run.fate == books.fates.code(f"caught: {name}")).mean() for name in openings]
    assert caught == pytest.approx([1 - np.exp(-0.5), np.exp(-0.5) - np.exp(-2)], abs=ERROR)
    assert set(run.death_day[run.fate == books.fates.code("caught: sea")]) == {200}


@pytest.mark.parametrize("engine", ["individual", "aggregate"])
def test_a_quota_set_on_a_forecast_errs_as_the_forecast_does(cultus, engine):
    values = {"years": 2, "fishery": {"reading": "quota", "harvest_rate": 0.1, "forecast_sd": 0.5}}
    scenario = cultus.with_values(values | {"run.max_agents": 10}).as_description()
    years = experiments.run(scenario, engine=engine, trials=50, workers=1).years
    errors = np.log(years["catch"] / years["returns"] / 0.1)
    assert errors.std() == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(200))
    assert errors.mean() == pytest.approx(-0.125, abs=4 * 0.05)


def test_the_rate_holds_for_the_vanishing_runs_of_the_aggregate_engine():
    runs = np.array([0, 1e-40, 1000])
    assert Fishery(harvest_rate=0.3).wanted_rate(runs, runs) == pytest.approx([0, 0.3, 0.3])


def test_a_depensatory_fishery_doubles_the_odds_of_capture_in_its_stated_run():
    runs = np.array([250, 500, 1e12])
    rates = Fishery(harvest_rate=0.2, depensation=500).wanted_rate(runs, runs)
    assert rates / (1 - rates) == pytest.approx([0.75, 0.5, 0.25])


def test_the_days_that_are_opened_are_the_first_ones_of_the_windows():
    opening, week = Opening(where="marine", windows=[[198, 201], [204, 210]]), range(200, 207)
    assert [opening.first_days_among(week, days) for days in (0, 2, 3, 7)] == [
        [],
        [(200, 201)],
        [(200, 201), (204, 204)],
        [(200, 201), (204, 206)],
    ]
