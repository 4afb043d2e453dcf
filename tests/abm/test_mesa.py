"""Mesa's own tools work on the model, in whichever release of Mesa is installed."""

import mesa
import pytest

from abm import SockeyeModel
from abm.individual.mesa_versions import HAS_EVENTS

needs_events = pytest.mark.skipif(not HAS_EVENTS, reason="Mesa 3.3 has no clock or events")


def last_rows(small, **options):
    grid = {"scenario": [small], "years": 1} | options.pop("grid", {})
    return mesa.batch_run(SockeyeModel, grid, display_progress=False, **options)


def test_batch_run_gives_each_seed_its_own_fish_and_reports_the_last_week(small):
    rows = last_rows(small, grid={"seed": [1, 2]})
    alone = [SockeyeModel(small, years=1, seed=seed) for seed in (1, 2)]
    for model in alone:
        model.run_model()
    assert [row["fry_alive"] for row in rows] == [model.fry_alive for model in alone]
    assert rows[0]["fry_alive"] != rows[1]["fry_alive"]
    assert {(row["Step"], row["day"]) for row in rows} == {(alone[0].steps, alone[0].day)} == {(52, 365)}


@needs_events
def test_batch_runs_own_seeds_are_the_models(small):
    by_rng, by_seed = last_rows(small, rng=[1, 2]), last_rows(small, grid={"seed": [1, 2]})
    assert [row["fry_alive"] for row in by_rng] == [row["fry_alive"] for row in by_seed]


@needs_events
def test_the_clock_keeps_time_and_events_happen_however_the_model_is_run(small):
    model, seen = SockeyeModel(small, years=3), []

    def look():
        seen.append((model.year, model.week))

    model.run_year()
    model.step()
    assert (model.time, model.steps, model.week) == (53, 53, 1)
    model.schedule_event(look, at=60)
    results = model.run()
    assert (seen, model.time, model.steps) == ([(2007, 8)], 156, 156)
    assert results.years.equals(SockeyeModel(small, years=3).run().years)
