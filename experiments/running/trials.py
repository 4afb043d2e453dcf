"""Running the trials of a scenario, side by side."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from abm.aggregate.engine import simulate_aggregate
from abm.aggregate.twins import Twins
from abm.aggregate.typical import showing_typical_trial
from abm.individual.trial import Trial, run_together
from abm.results.estimates import as_table, shortfall
from abm.results.files import warn_if_stored_with_other_draws
from abm.results.outcome import Outcome
from abm.results.tables import Results
from abm.scenarios.files import ScenarioLike, load_scenario
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.keys import replaced
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import ENSEMBLE_CAP
from abm.years.climate import check_river
from agents.errors import announce
from experiments.running.footprint import workers_that_fit
from experiments.running.interruptions import unwrapping_ctrl_c
from experiments.running.pilot import Pilot, run_pilot
from experiments.running.precision import Estimates, Precision
from experiments.running.workers import (
    LocalWorkers,
    Workers,
    check_one_kind_of_worker,
    local_or_cluster,
    map_on,
    results_of,
    usable_cores,
)

_LARGE_AGENTS = 100_000
_YEARS_IN_A_BATCH = 320
_AGENTS_TOGETHER, _MOST_TOGETHER = 5000, 10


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
    scheduler: Any = None,
    precision: float | None = None,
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
        scheduler: The address of a Dask scheduler, or a Dask client, to run on instead. It changes no result.
        precision: Run trials until the 95% interval of each headline chance is within this much either way. Any
            `trials` are then the most to run.
    """
    scenario = configured(scenario, values, trials=trials, seed=seed, engine=engine, max_agents=max_agents)
    scenario = scenario.with_changes(changes) if changes else scenario
    if precision is not None:
        scenario, until = for_precision(scenario, precision, trials)
    announce(setting_warnings([scenario]))
    if typical:
        scenario = showing_typical_trial(scenario)
    how: dict[str, Any] = {"workers": workers, "progress": progress, "scheduler": scheduler}
    if precision is None:
        (outcome,) = simulate_all([scenario], **how)
        results = outcome.tabulate(scenario)
    else:
        (scenario,), (outcome,), (found,) = simulate_until([scenario], until, **how)
        results = replace(outcome.tabulate(scenario), estimates=as_table(found, precision))
        announce(shortfall(results.estimates))
    if any(member.changed.habitat.productivity > 1 for member in scenario.members):
        announce(warning for warning in results.limit_warnings if "habitat.productivity" in warning)
    return results


def simulate_all(
    scenarios: Sequence[Scenario], *, workers: int | None, progress: bool, scheduler: Any = None
) -> Iterator[Outcome]:
    """All the trials of each scenario in turn, with one pool of workers and one progress bar."""
    with _simulator(scenarios, workers, progress, scheduler) as simulator:
        for scenario in scenarios:
            yield simulator.run(scenario, scenario.run.trial_numbers)


def simulate_until(
    scenarios: Sequence[Scenario],
    precision: Precision,
    *,
    workers: int | None,
    progress: bool,
    scheduler: Any,
) -> tuple[list[Scenario], list[Outcome], list[Estimates]]:
    """The same trials of each scenario, until their chances are known. The scenarios come back with that many."""
    check_one_kind_of_worker(workers, scheduler)
    if scheduler is None:
        precision.check_time(scenarios, usable_cores(workers))
    parts: list[list[Outcome]] = [[] for _ in scenarios]
    with _simulator(scenarios, workers, progress, scheduler) as simulator:
        precision.check_time(scenarios, simulator.pool.count, partial(pilot_on, simulator.pool))

        def run_trials(trials: range) -> list[pd.DataFrame]:
            for scenario, own in zip(scenarios, parts, strict=True):
                own.append(simulator.run(scenario, trials))
            return [own[-1].scores(scenario) for scenario, own in zip(scenarios, parts, strict=True)]

        def report(trials: int, width: float) -> None:
            simulator.bar.total = trials * sum(scenario.years for scenario in scenarios)
            if not math.isnan(width):
                simulator.bar.set_postfix_str(f"within {width:.3f}, of {precision.wanted:g}")

        engine, pool = scenarios[0].run.engine, simulator.pool
        twins: Iterable[Twins] = (Twins(scenario, precision.attainable) for scenario in scenarios)
        if pool.count > 1 and engine == "individual":
            twins = results_of(
                pool, [pool.submit(Twins, scenario, precision.attainable) for scenario in scenarios]
            )
        found = precision.reach(engine, twins, run_trials, report)
    outcomes = [Outcome.join(own) for own in parts]
    trials = len(set(outcomes[0].trials))
    return [replaced(scenario, ["run", "trials"], trials) for scenario in scenarios], outcomes, found


def for_precision(scenario: Scenario, wanted: float, trials: int | None) -> tuple[Scenario, Precision]:
    """A scenario with the trials of a first round. Any `trials` that were given are the most that are to be run."""
    precision = Precision(wanted, trials)
    return replaced(scenario, ["run", "trials"], precision.first_round(scenario.run.engine)), precision


@dataclass
class _Simulator:
    pool: Workers
    bar: tqdm
    cores: int

    def run(self, scenario: Scenario, trials: range) -> Outcome:
        outcomes, size = [], len(trials)
        is_first = trials[0] == scenario.run.trial_numbers[0]
        if is_first and isinstance(self.pool, LocalWorkers) and scenario.run.engine == "individual":
            # The first trial runs here. It shows the years going by, and compiles the kernels once for all.
            outcomes, trials = [_simulate_one(scenario, trials[0], self.cores, self.bar.update)], trials[1:]
        batches = [(scenario, batch) for batch in _batches(scenario, trials, size // (2 * self.pool.count))]
        for outcome in map_on(self.pool, simulate, batches):
            outcomes.append(outcome)
            self.bar.update(len(set(outcome.trials)) * scenario.years)
        return Outcome.join(outcomes)


@contextmanager
def _simulator(
    scenarios: Sequence[Scenario], workers: int | None, progress: bool, scheduler: Any
) -> Iterator[_Simulator]:
    for scenario in scenarios:
        check_river(scenario)
    check_one_kind_of_worker(workers, scheduler)
    cores = usable_cores(workers)
    processes = (
        min(workers_that_fit(scenario, cores) for scenario in scenarios) if scheduler is None else cores
    )
    total = sum(scenario.run.trials * scenario.years for scenario in scenarios)
    with (
        local_or_cluster(processes, scheduler) as pool,
        tqdm(total=total, desc="Simulating", unit=" years", disable=not progress, leave=False) as bar,
    ):
        yield _Simulator(pool, bar, cores)


def configured(scenario: ScenarioLike, values: Mapping[str, Any] | None, **settings: Any) -> Scenario:
    """A scenario with values set, and with those `run` settings that are not None."""
    given = {f"run.{name}": value for name, value in settings.items() if value is not None}
    if not isinstance(scenario, Scenario):
        warn_if_stored_with_other_draws(Path(scenario))
    return load_scenario(scenario, {**(values or {}), **given})


def as_ensemble(scenario: Scenario) -> Scenario:
    """With the usual cap of several trials if it has none, even at one trial. That counts as no value of the user's."""
    if scenario.run.max_agents is not None:
        return scenario
    return replaced(scenario, ["run", "max_agents"], ENSEMBLE_CAP)


@unwrapping_ctrl_c()
def simulate(scenario: Scenario, trials: range) -> Outcome:
    """Some of a scenario's trials, in this process."""
    if scenario.run.engine == "aggregate":
        return simulate_aggregate(scenario, trials)
    at_once = _AGENTS_TOGETHER // (scenario.run.cap * len(scenario.members) or _LARGE_AGENTS)
    if at_once < 2:
        return Outcome.join([_simulate_one(scenario, trial) for trial in trials])
    outcomes, at_once = [], min(at_once, _MOST_TOGETHER)
    for first in range(0, len(trials), at_once):
        outcomes += run_together(scenario, trials[first : first + at_once])
    return Outcome.join(outcomes)


def pilot_on(pool: Workers, scenarios: Sequence[Scenario], quick_enough: float) -> Pilot:
    """In this process, or on one worker of a cluster."""
    (found,) = map_on(pool, run_pilot, [(simulate, scenarios, quick_enough)])
    return found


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


def _batches(scenario: Scenario, trials: range, most: int) -> list[range]:
    """Some trials, in batches that are worth sending to a worker."""
    if scenario.run.engine == "aggregate":
        return [trials]
    size = 1
    if 0 < scenario.run.cap < _LARGE_AGENTS:
        years = scenario.years * len(scenario.members)
        size = max(1, min(_YEARS_IN_A_BATCH // years, most))
    return [trials[first : first + size] for first in range(0, len(trials), size)]
