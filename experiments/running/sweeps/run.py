"""Running a sweep from beginning to end, or from wherever it stopped."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm.aggregate.twins import Twins
from abm.results.csv_files import as_csv
from abm.results.estimates import as_table, shortfall
from abm.scenarios.earlier import earlier_built_ins
from abm.scenarios.files import scenario_as_files
from abm.scenarios.scenario import Scenario
from abm.tables.text import duration
from agents.errors import InputError, announce, option
from experiments.output.page import as_png
from experiments.running.footprint import workers_that_fit
from experiments.running.pilot import Pilot, run_pilot
from experiments.running.sweeps.designs import sensitivity
from experiments.running.sweeps.plan import Batch, Plan, SweepLike
from experiments.running.sweeps.report import sweep_report
from experiments.running.sweeps.results import LimitTally, SweepResults, load_sweep, summarised
from experiments.running.sweeps.store import SweepFolder
from experiments.running.sweeps.work import Tables, run_batch, work_through
from experiments.running.trials import simulate
from experiments.running.workers import Workers, local_or_cluster, map_on, results_of, usable_cores

_PROBES = 3


def sweep(
    definition: SweepLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    precision: float | None = None,
) -> SweepResults:
    """Run a sweep into the folder `out`. If it is partly there already, run what is left.

    Args:
        definition: A sweep file, or a dictionary with the same keys.
        out: The sweep's folder.
        workers: Local processes, all cores by default.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on instead.
        progress: Whether to draw a progress bar on standard error.
        precision: The same as that key of the sweep file.
    """
    plan, folder = _plan_for(definition, out, precision)
    processes = _check(plan, folder, workers, is_local=scheduler is None)
    if scheduler is not None and workers is not None:
        announce([f"{option('workers')} has no effect, since a cluster has its own workers."])
    total, left = len(plan) * plan.base.run.trials, sum(len(batch.trials) for batch in _left(plan, folder))
    estimates: dict[int, pd.DataFrame] = {}
    if not left:
        folder.warn_of_changed_runs()
    if left or plan.precision:
        with (
            local_or_cluster(processes, scheduler) as pool,
            tqdm(
                total=total,
                initial=total - left,
                desc="Sweeping",
                unit=" runs",
                smoothing=0,
                disable=not progress,
                leave=False,
            ) as bar,
        ):
            if plan.precision and left:
                probes = list(map(plan.scenario, _probes(plan)))
                plan.precision.check_time(probes, pool.count, partial(_pilot, pool), len(plan) / len(probes))
            _begin(plan, folder)

            def keep(batch: Batch, tables: Tables) -> None:
                folder.save(batch, tables)
                bar.update(len(batch.trials))

            work_through(plan, _left(plan, folder), pool, keep)
            estimates = _until_precise(plan, folder, pool, keep, bar)
    _finish(plan, folder, estimates)
    return replace(load_sweep(out), _shown=list(plan.file.show))


def _pilot(pool: Workers, scenarios: Sequence[Scenario], quick_enough: float) -> Pilot:
    """On a worker, since a trial that kills its process must not end a sweep."""
    try:
        (found,) = results_of(pool, [pool.submit(run_pilot, simulate, scenarios, quick_enough)])
    except InputError:
        return Pilot()
    return found


def _until_precise(
    plan: Plan, folder: SweepFolder, pool: Workers, keep: Callable, bar: tqdm
) -> dict[int, pd.DataFrame]:
    """Add trials to each combination in turn, and give its estimates. A resumed sweep takes the same rounds."""
    if plan.precision is None:
        return {}

    def run_trials(combination: int, trials: range) -> list[pd.DataFrame]:
        plan.trials[combination] = trials.stop
        batches = [batch for batch in plan.batches(combination) if batch.trials.start >= trials.start]
        left = [batch for batch in batches if trials.start and not folder.has(batch)]
        bar.total = (bar.total or 0) + sum(len(batch.trials) for batch in left)
        work_through(plan, iter(left), pool, keep)
        runs = pd.concat(map(folder.runs, batches))
        return [runs[runs["error"].isna()]]

    estimates, wanted = {}, plan.precision.wanted
    for first in range(0, len(plan), pool.count):
        some = range(first, min(first + pool.count, len(plan)))
        every = list(
            map_on(
                pool, Twins, [(plan.scenario(combination), plan.precision.attainable) for combination in some]
            )
        )
        for combination, twins in zip(some, every, strict=True):
            (found,) = plan.precision.reach(plan.base.run.engine, [twins], partial(run_trials, combination))
            estimates[combination] = as_table(found, wanted)
    return estimates


def _plan_for(
    definition: SweepLike, out: str | os.PathLike[str], precision: float | None
) -> tuple[Plan, SweepFolder]:
    """A sweep that was begun on a built-in scenario which has since changed goes on with that scenario as it was."""
    plan = Plan(definition, precision)
    folder = SweepFolder(Path(out), keeps_years=plan.file.keep_years)
    if (begun := folder.fingerprint()) and begun != plan.fingerprint:
        with earlier_built_ins():
            if (earlier := Plan(definition, precision)).fingerprint == begun:
                return earlier, folder
    return plan, folder


def dry_run(
    definition: SweepLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    precision: float | None = None,
) -> str:
    """The size of a sweep, and its cost as judged from timing a few of its runs. Writes nothing."""
    plan, folder = _plan_for(definition, out, precision)
    processes, trials = _check(plan, folder, workers, is_local=True), plan.base.run.trials
    batches = [len(batch.trials) for batch in _left(plan, folder)]
    seconds = []
    for combination in [0, *_probes(plan)]:
        some = next(plan.batches(combination)).trials
        probe, start = Batch(combination, some if len(some) > 10 else some[:3]), time.perf_counter()
        run_batch(plan.scenario(combination), probe, plan.file.keep_years, version("sockeye-abm"))
        seconds.append((time.perf_counter() - start) / len(probe.trials))
    # The first probe pays for compiling and for the posterior, which a worker does only once.
    cost = np.mean(seconds[1:]) * sum(batches)
    disk = 9e3 * len(batches) + sum(batches) * (100 + plan.file.keep_years * 120 * plan.base.years)
    first = (
        "This is only the first round of a precision, which often takes three times as many.\n"
        if plan.precision
        else ""
    )
    return (
        f"{first}{len(plan):,} combinations x {trials:,} trials = {len(plan) * trials:,} runs, "
        f"of which {sum(batches):,} are left.\n"
        f"They would take about {duration(cost)} of processor time, or {duration(cost / processes)} on "
        f"{processes} worker{'s' if processes > 1 else ''}, and {max(disk / 1e6, 0.1):,.1f} MB of disk."
    )


def _check(plan: Plan, folder: SweepFolder, workers: int | None, *, is_local: bool) -> int:
    """Check every combination and the folder. Returns how many local workers have room."""
    cores = usable_cores(workers)
    announce(plan.warnings)
    folder.check(plan)
    probes = [plan.scenario(combination).with_values({"run.trials": 1}) for combination in _probes(plan)]
    return min(workers_that_fit(scenario, cores) for scenario in probes) if is_local else cores


def _probes(plan: Plan) -> list[int]:
    return np.unique(np.linspace(0, len(plan) - 1, _PROBES).astype(int)).tolist()


def _begin(plan: Plan, folder: SweepFolder) -> None:
    folder.begin(plan)
    if (began_with := folder.manifest()["sockeye_abm"]) != version("sockeye-abm"):
        raise InputError(
            f"{folder.path} was begun with sockeye-abm {began_with}, whose numbers may differ from this release's. "
            f"Finish it with that release, or choose another folder with {option('out')}."
        )


def _left(plan: Plan, folder: SweepFolder) -> Iterator[Batch]:
    every = (batch for combination in range(len(plan)) for batch in plan.batches(combination))
    return (batch for batch in every if not folder.has(batch))


def _finish(plan: Plan, folder: SweepFolder, estimates: dict[int, pd.DataFrame]) -> None:
    """Write the tables and the report. `summary.csv` comes last, and marks a finished sweep."""
    rows, failures, limits = [], [], LimitTally()
    for row, failed in summarised(plan, folder, limits, estimates):
        rows.append(row)
        failures += failed
    tables = {
        "summary": pd.DataFrame(rows),
        "failures": pd.DataFrame(failures),
        "sensitivity": pd.DataFrame(),
    }
    if plan.file.design != "latin":
        means = tables["summary"][[name for name in rows[0] if f"{name}_low" in rows[0]]]
        tables["sensitivity"] = sensitivity(
            plan.file.design, plan.keys, plan.points, means, plan.base.run.seed
        )
    tables["estimates"] = (
        pd.concat(estimates, names=["combination"]).reset_index(0).reset_index(drop=True)
        if estimates
        else pd.DataFrame()
    )
    warnings = plan.warnings + limits.sentences() + shortfall(tables["estimates"] if estimates else None)
    report = sweep_report(plan, SweepResults(folder.path, plan.keys, **tables, warnings=warnings))
    tables["warnings"] = pd.DataFrame([{"warning": warning} for warning in warnings])
    files = scenario_as_files(plan.base) | {
        f"{name}.png": as_png(own) for name, own in report.figures.items()
    }
    files["report.html"] = report.html().encode()
    for name in ("sensitivity", "failures", "warnings", "estimates", "summary"):
        files[f"{name}.csv"] = as_csv(tables[name]) if len(tables[name].columns) else b""
    folder.publish(files)
