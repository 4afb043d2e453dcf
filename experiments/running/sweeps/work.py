"""Running a sweep's batches on workers, any of which may fail or die."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from importlib.metadata import version
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from abm.results.intervals import is_own_result
from abm.results.limits import CALIBRATION_MISS, LIMIT_COLUMNS, calibration_misses
from abm.results.outcome import Outcome
from abm.scenarios.measures import BUILT_IN
from abm.scenarios.objectives import MEASURES
from abm.scenarios.scenario import Scenario
from agents.errors import InputError
from experiments.running.sweeps.plan import Batch, Plan
from experiments.running.trials import simulate
from experiments.running.workers import Workers

Tables = dict[str, pd.DataFrame]
_ATTEMPTS = 2


def run_batch(scenario: Scenario, batch: Batch, keep_years: bool, release: str) -> Tables:
    """A batch's rows. A trial that raises gets a row with its error, and the others go on."""
    if version("sockeye-abm") != release:
        raise InputError(
            f"A worker has sockeye-abm {version('sockeye-abm')}, and this machine has {release}."
        )
    parts = [batch.trials] if scenario.run.engine == "aggregate" else [range(t, t + 1) for t in batch.trials]
    rows = []
    for trials in parts:
        try:
            outcome = simulate(scenario, trials)
            tables = {
                "runs": outcome.scores(scenario).assign(**worst_excesses(outcome, scenario), error=None)
            }
            if keep_years:
                tables["years"] = outcome.year_table(scenario)
            if outcome.adults:
                tables["adults"] = outcome.adults.to_pandas()
            rows.append(
                tables | outcome.surveys | {name: kept.to_pandas() for name, kept in outcome.weekly.items()}
            )
        except Exception as error:
            rows.append(_failure(trials, str(error) if isinstance(error, InputError) else repr(error)))
    return _together(rows, batch)


def work_through(
    plan: Plan, batches: Iterator[Batch], workers: Workers, keep: Callable[[Batch, Tables], None]
) -> None:
    """Run `batches`, a few at a time so that memory stays flat, and hand each one's tables to `keep`."""
    running: dict[Future, Batch] = {}

    def submit(batch: Batch) -> Future:
        return workers.submit(
            run_batch, plan.scenario(batch.combination), batch, plan.file.keep_years, version("sockeye-abm")
        )

    def alone(batch: Batch) -> Tables | None:
        for _ in range(_ATTEMPTS):
            if (tables := _result(submit(batch))) is not None:
                return tables
        return None

    def rescue(batch: Batch) -> Tables:
        """With nothing else running, find out which trials, if any, are what kills the workers."""
        if (tables := _result(submit(batch))) is not None:
            return tables
        singles = [Batch(batch.combination, range(trial, trial + 1)) for trial in batch.trials]
        died = "The worker died each time that it ran this trial, perhaps for lack of memory."
        return _together([alone(single) or _failure(single.trials, died) for single in singles], batch)

    try:
        while True:
            running |= {
                submit(batch): batch for batch in islice(batches, max(2 * workers.count - len(running), 0))
            }
            if not running:
                return
            done, orphans = wait(running, timeout=1, return_when=FIRST_COMPLETED).done, []
            if any(_result(future) is None for future in done):
                done = wait(running).done
            for future in done:
                if (tables := _result(future)) is None:
                    orphans.append(running[future])
                else:
                    keep(running[future], tables)
                del running[future]
            for batch in orphans:
                keep(batch, rescue(batch))
    except KeyboardInterrupt:
        for future, batch in running.items():
            if future.done() and not future.exception():
                keep(batch, future.result())
        raise
    finally:
        if running:
            workers.abandon(running)


def worst_excesses(outcome: Outcome, scenario: Scenario) -> dict[str, Any]:
    """For each limit and run: how far past it the worst year went, or 0 if none did."""
    worst = {limit: excess.max(axis=1) for limit, excess in outcome.excesses(scenario).items()}
    past = {limit: excess * (excess > 1) for limit, excess in worst.items()}
    past[CALIBRATION_MISS] = calibration_misses(outcome.parameter_table(), scenario)
    return {column: past.get(limit, 0.0) for column, limit in LIMIT_COLUMNS.items()}


def _result(future: Future) -> Tables | None:
    """A future's tables, or None if its worker died."""
    try:
        return future.result()
    except (BrokenExecutor, CancelledError, SystemExit):
        return None
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            return None
        if isinstance(error, ConnectionError):
            raise
        raise InputError(
            f"The workers could not run the sweep: {error}. The same command resumes it."
        ) from error


def _failure(trials: range, error: str) -> Tables:
    return {"runs": pd.DataFrame({"trial": trials, "error": error})}


def _together(rows: list[Tables], batch: Batch) -> Tables:
    tables = {}
    for kind in {kind for row in rows for kind in row}:
        table = pd.concat([row[kind] for row in rows if kind in row], ignore_index=True)
        tables[kind] = table.assign(combination=np.int64(batch.combination))
    numbers = [*MEASURES, *filter(is_own_result, tables["runs"]), *LIMIT_COLUMNS, *BUILT_IN, *tables["runs"]]
    numbers = [
        name for name in dict.fromkeys(numbers) if name not in ("combination", "trial", "stock", "error")
    ]
    runs = tables["runs"].reindex(columns=["combination", "trial", "stock", *numbers, "error"])
    return tables | {
        "runs": runs.astype({"stock": "string", "error": "string"} | dict.fromkeys(numbers, float))
    }
