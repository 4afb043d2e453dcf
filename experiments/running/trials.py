"""Running the trials of a scenario, side by side."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from tqdm.auto import tqdm

from abm.aggregate.engine import simulate_aggregate
from abm.aggregate.typical import showing_typical_trial
from abm.individual.model import Trial
from abm.results.outcome import Outcome
from abm.results.tables import Results
from abm.scenarios.files import ScenarioLike, load_scenario
from abm.scenarios.idle.warnings import announce, setting_warnings
from abm.scenarios.scenario import Scenario
from abm.years.climate import check_river
from agents.errors import InputError
from agents.storage.memory import cap_advice
from experiments.running.footprint import workers_that_fit
from experiments.running.workers import LocalWorkers, usable_cores

_LARGE_AGENTS = 100_000
_YEARS_IN_A_BATCH = 320


def run(
    scenario: ScenarioLike = "cultus",
    values: Mapping[str, Any] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    max_agents: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    typical: bool = False,
) -> Results:
    """Simulate a scenario.

    Args:
        scenario: A built-in name, a TOML file or a `Scenario`.
        values: Values to set in it by dotted key, such as `{"years": 12}`. The lake is calibrated after them.
        changes: Values that act after calibration, such as `{"lake.guilds.shore.predators": 2500}`, and perhaps
            a `from_year`. This is the way to experiment.
        trials: How many independent futures. Like the next three, it replaces the scenario's `run` setting.
        seed: Seed of all the random streams.
        engine: "individual" for fish, or "aggregate" for the reports' equations.
        max_agents: Groups that a larger brood is cut into, or 0 for one agent per fish.
        workers: Processor cores to use, all by default. They change no result.
        progress: Whether to draw a progress bar on standard error.
        typical: Whether to show the trial that `typical_trial` picks, in place of the first.
    """
    scenario = configured(scenario, values, trials=trials, seed=seed, engine=engine, max_agents=max_agents)
    scenario = scenario.with_changes(changes) if changes else scenario
    announce(setting_warnings([scenario]))
    if typical:
        scenario = showing_typical_trial(scenario)
    (outcome,) = simulate_all([scenario], workers=workers, progress=progress)
    results = outcome.tabulate(scenario)
    if any(member.changed.habitat.productivity > 1 for member in scenario.members):
        announce(warning for warning in results.limit_warnings if "habitat.productivity" in warning)
    return results


def simulate_all(scenarios: Sequence[Scenario], *, workers: int | None, progress: bool) -> Iterator[Outcome]:
    """All the trials of each scenario in turn, with one pool of workers and one progress bar."""
    for scenario in scenarios:
        check_river(scenario)
    workers = usable_cores(workers)
    processes = min(workers_that_fit(scenario, workers) for scenario in scenarios)
    total = sum(scenario.run.trials * scenario.years for scenario in scenarios)
    with tqdm(total=total, desc="Simulating", unit=" years", disable=not progress, leave=False) as bar:
        for scenario in scenarios:
            if scenario.run.engine == "aggregate":
                yield simulate(scenario, scenario.run.trial_numbers)
                bar.update(scenario.run.trials * scenario.years)
                continue
            # The first trial runs here. It shows the years going by, and compiles the kernels once for all.
            outcomes = [_simulate_one(scenario, scenario.run.trial_numbers[0], workers, bar.update)]
            for outcome in _simulate_the_rest(scenario, processes):
                outcomes.append(outcome)
                bar.update(len(set(outcome.trials)) * scenario.years)
            yield Outcome.join(outcomes)


def configured(scenario: ScenarioLike, values: Mapping[str, Any] | None, **settings: Any) -> Scenario:
    """A scenario with values set, and with those `run` settings that are not None."""
    given = {f"run.{name}": value for name, value in settings.items() if value is not None}
    return load_scenario(scenario, {**(values or {}), **given})


def simulate(scenario: Scenario, trials: range) -> Outcome:
    """Some of a scenario's trials, one after another in this process."""
    if scenario.run.engine == "aggregate":
        return simulate_aggregate(scenario, trials)
    return Outcome.join([_simulate_one(scenario, trial) for trial in trials])


def _simulate_the_rest(scenario: Scenario, processes: int) -> Iterator[Outcome]:
    batches = _batches(scenario, processes)
    if processes == 1 or len(batches) < 2:
        yield from (simulate(scenario, batch) for batch in batches)
        return
    pool = LocalWorkers(processes)
    futures = [pool.submit(simulate, scenario, batch) for batch in batches]
    try:
        yield from (future.result() for future in futures)
    except BrokenExecutor:
        raise InputError(
            f"A worker died, perhaps for lack of memory. Use fewer workers. {cap_advice()}"
        ) from None
    finally:
        if not all(future.done() for future in futures):
            pool.abandon(futures)


def _simulate_one(
    scenario: Scenario, trial: int, threads: int = 1, each_year: Callable[[], object] = lambda: None
) -> Outcome:
    model = Trial(scenario, trial=trial, threads=threads)
    while model.running:
        model.run_year()
        each_year()
    outcome, is_large = (
        model.outcome(),
        sum(len(stock.lake.fry) for stock in model.stocks.values()) > _LARGE_AGENTS,
    )
    del model
    if is_large:
        # A Mesa model refers to itself, so its fish would otherwise linger into the next trial.
        gc.collect()
    return outcome


def _batches(scenario: Scenario, workers: int) -> list[range]:
    """The trials after the first, in batches that are worth sending to a worker."""
    trials, is_light = scenario.run.trials, 0 < scenario.run.cap < _LARGE_AGENTS
    size = (
        max(1, min(_YEARS_IN_A_BATCH // (scenario.years * len(scenario.members)), trials // (2 * workers)))
        if is_light
        else 1
    )
    return [range(first, min(first + size, trials)) for first in range(1, trials, size)]
