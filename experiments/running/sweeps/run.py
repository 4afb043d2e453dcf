"""Running a sweep from beginning to end, or from wherever it stopped."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm.results.csv_files import as_csv
from abm.scenarios.earlier import earlier_built_ins
from agents.errors import InputError, announce, option
from experiments.output.page import as_png
from experiments.running.footprint import workers_that_fit
from experiments.running.sweeps.designs import sensitivity
from experiments.running.sweeps.plan import Batch, Plan, SweepLike
from experiments.running.sweeps.report import sweep_report
from experiments.running.sweeps.results import LimitTally, SweepResults, load_sweep, summarised
from experiments.running.sweeps.store import SweepFolder
from experiments.running.sweeps.work import Tables, run_batch, work_through
from experiments.running.workers import local_or_cluster, usable_cores

_PROBES = 3


def sweep(
    definition: SweepLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> SweepResults:
    """Run a sweep into the folder `out`. If it is partly there already, run what is left.

    Args:
        definition: A sweep file, or a dictionary with the same keys.
        out: The sweep's folder.
        workers: Local processes, all cores by default.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on instead.
        progress: Whether to draw a progress bar on standard error.
    """
    plan, folder = _plan_for(definition, out)
    processes = _check(plan, folder, workers, is_local=scheduler is None)
    if scheduler is not None and workers is not None:
        announce([f"{option('workers')} has no effect, since a cluster has its own workers."])
    total, left = len(plan) * plan.base.run.trials, sum(len(batch.trials) for batch in _left(plan, folder))
    if left:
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
            _begin(plan, folder)

            def keep(batch: Batch, tables: Tables) -> None:
                folder.save(batch, tables)
                bar.update(len(batch.trials))

            work_through(plan, _left(plan, folder), pool, keep)
    _finish(plan, folder)
    return replace(load_sweep(out), _shown=list(plan.file.show))


def _plan_for(definition: SweepLike, out: str | os.PathLike[str]) -> tuple[Plan, SweepFolder]:
    """A sweep that was begun on a built-in scenario which has since changed goes on with that scenario as it was."""
    plan, folder = Plan(definition), SweepFolder(Path(out))
    if (begun := folder.fingerprint()) and begun != plan.fingerprint:
        with earlier_built_ins():
            if (earlier := Plan(definition)).fingerprint == begun:
                return earlier, folder
    return plan, folder


def dry_run(definition: SweepLike, out: str | os.PathLike[str], *, workers: int | None = None) -> str:
    """The size of a sweep, and its cost as judged from timing a few of its runs. Writes nothing."""
    plan, folder = _plan_for(definition, out)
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
    return (
        f"{len(plan):,} combinations x {trials:,} trials = {len(plan) * trials:,} runs, "
        f"of which {sum(batches):,} are left.\n"
        f"They would take about {_duration(cost)} of processor time, or {_duration(cost / processes)} on "
        f"{processes} worker{'s' * (processes > 1)}, and {max(disk / 1e6, 0.1):,.1f} MB of disk."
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
    return (batch for batch in every if not folder.has(batch, with_years=plan.file.keep_years))


def _finish(plan: Plan, folder: SweepFolder) -> None:
    """Write the tables and the report. `summary.csv` comes last, and marks a finished sweep."""
    rows, failures, limits = [], [], LimitTally()
    for row, failed in summarised(plan, folder, limits):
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
    warnings = plan.warnings + limits.sentences()
    report = sweep_report(plan, SweepResults(folder.path, plan.keys, **tables, warnings=warnings))
    tables["warnings"] = pd.DataFrame([{"warning": warning} for warning in warnings])
    for name, figure in report.figures.items():
        folder.write(f"{name}.png", as_png(figure))
    folder.write("report.html", report.html().encode())
    for name in ("sensitivity", "failures", "warnings", "summary"):
        if len(tables[name].columns):
            folder.write(f"{name}.csv", as_csv(tables[name]))
        else:
            (folder.path / f"{name}.csv").unlink(missing_ok=True)


def _duration(seconds: float) -> str:
    for size, unit in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
