"""`sockeye calibrate`: fitting keys to a table of observations."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from abm.patterns.best_fit import Problem
from abm.patterns.emulation import Emulated, emulate
from abm.patterns.likelihood import Posterior
from abm.patterns.sampling import FEWEST_DRAWS, Chains, sample
from abm.scenarios.files import ScenarioLike
from abm.tables.sheets import TableLike
from agents.errors import InputError, option
from experiments.running.pattern_fit import PatternFit
from experiments.running.trials import configured
from experiments.running.workers import check_one_kind_of_worker, local_or_cluster, map_on, usable_cores

MOST_STEPS = 20_000
_CHECKS_WITH_FISH = 4


def calibrate(
    scenario: ScenarioLike,
    to: TableLike,
    fit: Mapping[str, Any],
    *,
    fish: bool = False,
    steps: int = MOST_STEPS,
    seed: int | None = None,
    max_agents: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **reading: Any,
) -> PatternFit:
    """Fit some keys to observations of broods. It is `abm.calibrate` that fits a lake to its curve.

    Args:
        scenario: A built-in name, a TOML file or a `Scenario`. Its lake is calibrated to its curve first.
        to: A file or DataFrame with `brood_year`, `spawners`, `quantity`, `value`, `cv` and perhaps `date`.
        fit: The keys, which act as changes, each with its range: `(low, high)`, or `(low, high, "log")`.
        fish: Whether to simulate the fish themselves even if expected numbers would do.
        steps: The most that each walker of the sampler may take.
        seed: Seed of the sampler and the fish.
        max_agents: The agent cap for any fish, which is 500 unless the scenario has one.
        workers: Processor cores to use, all by default. They change no result.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on instead.
        progress: Whether to show progress on standard error.
        **reading: The options that say how to read a table. `stock` also picks one of a scenario's stocks.
    """
    check_one_kind_of_worker(workers, scheduler)
    if not 10 <= steps <= 10 * MOST_STEPS:
        raise InputError(f"{option('steps')} must be from 10 to {10 * MOST_STEPS:,}, not {steps}.")
    problem = Problem.of(
        configured(scenario, None, seed=seed, max_agents=max_agents), to, fit, reading, fish=fish
    )
    simulator, seeds = problem.simulator, np.random.SeedSequence(problem.lake.run.seed)
    with (
        local_or_cluster(usable_cores(workers), scheduler) as pool,
        tqdm(
            desc="Starting",
            disable=not progress,
            leave=False,
            bar_format="{desc} [{n} tasks, {elapsed}]",
            mininterval=0.5 if sys.stderr.isatty() else 10,
        ) as bar,
    ):
        say = partial(bar.set_description_str, refresh=sys.stderr.isatty())

        def mapper(function: Callable, tasks: Sequence[tuple]) -> Iterator:
            for result in map_on(pool, function, tasks):
                bar.update()
                yield result

        if simulator.has_fish or not simulator.broods.are_quick:
            found = emulate(simulator, seeds, steps, mapper, say)
        else:
            posterior = Posterior(simulator, simulator.priors, simulator.seen)
            chains = sample(posterior, seeds, steps, mapper, lambda so_far: say(_in_words(so_far)))
            found = Emulated(posterior, chains, 0, "")
        gaps = None
        if found.chains.converged and not (found.doubt or simulator.has_fish):
            say("Checking the expected numbers against fish")
            best, of_fish = (
                found.chains.points[[found.chains.densities.argmax()]],
                replace(simulator, has_fish=True),
            )
            checks = mapper(of_fish, [(best, number) for number in range(_CHECKS_WITH_FISH)])
            gaps = np.vstack(list(checks)) - simulator(best)
    return PatternFit(problem, found, gaps)


def _in_words(chains: Chains) -> str:
    return (
        f"Sampling: {chains.steps:,} steps, {chains.effective_draws.min():,.0f} of {FEWEST_DRAWS} effective draws, "
        f"R-hat {chains.r_hat.max():.2f}"
    )
