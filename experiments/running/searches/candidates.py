"""Running a search's candidates on sets of futures, and keeping every batch that is finished."""

import hashlib
import uuid
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from tqdm import tqdm

from abm.aggregate.twins import Twins
from abm.results.estimates import as_table, best_known
from abm.results.intervals import Z
from abm.results.measures import of_each_trial
from abm.scenarios.identity import identity_of
from abm.scenarios.keys import replaced
from abm.scenarios.scenario import Scenario
from abm.years.climate import check_river
from agents.errors import InputError, announce
from experiments.running.precision import Precision
from experiments.running.searches.space import Numbers, Space
from experiments.running.sweeps.work import worst_excesses
from experiments.running.trials import simulate
from experiments.running.workers import LocalWorkers, Workers, map_on

SEARCHED, RACED, FRESH = range(3)
"""The sets of futures: on which candidates are found, the best of them are told apart, and the answer is confirmed."""
AS_IT_IS: Numbers = ()
_IN_A_BATCH = {"individual": 10, "aggregate": 5000}


def scores_of(scenario: Scenario, trials: range) -> pd.DataFrame:
    outcome = simulate(scenario, trials)
    return outcome.scores(scenario).assign(**worst_excesses(outcome, scenario))


class Journal:
    """A file for each batch, named for all that decides it. So no search can take up another's results."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self._used = folder, set[Path]()

    def name_for(self, scenario: Scenario) -> str:
        of_any_size = replaced(scenario, ["run", "trials"], 1)
        return hashlib.sha256(version("sockeye-abm").encode() + identity_of(of_any_size)).hexdigest()[:32]

    def read(self, name: str, trials: range) -> pd.DataFrame | None:
        with suppress(OSError, pa.ArrowException):
            return pd.read_parquet(self._file(self.folder, name, trials)) if self.folder else None
        return None

    def write(self, name: str, trials: range, scores: pd.DataFrame) -> None:
        if self.folder is None:
            return
        aside = self.folder / f".unfinished-{uuid.uuid4().hex}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                scores.to_parquet(aside)
                aside.replace(self._file(self.folder, name, trials))
            finally:
                aside.unlink(missing_ok=True)
        except OSError as error:
            announce(
                [f"The search cannot be resumed if it stops, since {self.folder} cannot be written: {error}."]
            )
            self.folder = None

    def clear(self) -> None:
        """Remove this search's files, and the folder if it holds no others."""
        with suppress(OSError):
            for file in self._used:
                file.unlink(missing_ok=True)
            if self.folder:
                self.folder.rmdir()

    def _file(self, folder: Path, name: str, trials: range) -> Path:
        self._used.add(file := folder / f"{name}-{trials.start}-{trials.stop}.parquet")
        return file


class Candidates:
    """Trial n has the same draws and climate in every candidate."""

    def __init__(
        self, space: Space, pool: Workers, journal: Journal, bar: tqdm, precision: Precision | None
    ) -> None:
        self.space, self._pool, self._journal, self._bar, self._precision = (
            space,
            pool,
            journal,
            bar,
            precision,
        )
        self.runs: dict[tuple[int, Numbers], pd.DataFrame] = {}
        """By set of futures and candidate, each trial's measures."""
        self.estimates: dict[tuple[int, Numbers], pd.DataFrame] = {}
        """By set of futures and candidate, the headline chances, if a precision was asked for."""
        self.refused: dict[Numbers, str] = {}
        """Those that are no scenario, with the reason."""
        self._has_compiled = False

    def run(self, wanted: Sequence[Numbers], futures: int = SEARCHED) -> dict[Numbers, pd.DataFrame]:
        """Each one's trials, leaving out any that are refused. Only the fresh ones go on until they are precise."""
        new = [numbers for numbers in dict.fromkeys(wanted) if (futures, numbers) not in self.runs]
        scenarios = {numbers: scenario for numbers in new if (scenario := self._scenario(numbers))}
        size, precision = self.space.base.run.trials, self._precision

        def run_trials(trials: range) -> list[pd.DataFrame]:
            found = self._scores(list(scenarios.values()), trials)
            for numbers, scores in zip(scenarios, found, strict=True):
                self.runs[futures, numbers] = pd.concat(
                    [self.runs.get((futures, numbers)), scores], ignore_index=True
                )
            return found

        def report(trials: int, width: float) -> None:
            self._bar.set_postfix_str("" if np.isnan(width) else f"confirming, within {width:.3f}")

        if precision is None:
            run_trials(range(futures * size, (futures + 1) * size))
        elif scenarios:
            # A first round is seldom nearer than twice the precision, so fewer twins serve it.
            wide = precision.attainable * (1 if futures == FRESH else 2)
            twins = list(map_on(self._pool, Twins, [(scenario, wide) for scenario in scenarios.values()]))
            until = precision if futures == FRESH else Precision(precision.wanted, size)
            for numbers, own in zip(
                scenarios,
                until.reach(self.space.base.run.engine, twins, run_trials, report, futures * size),
                strict=True,
            ):
                self.estimates[futures, numbers] = as_table(own, precision.wanted)
        return {numbers: self.runs[futures, numbers] for numbers in wanted if numbers not in self.refused}

    def known(self, numbers: Numbers, measure: str, futures: int = SEARCHED) -> dict[str, float]:
        """A measure of a candidate that has been run, as `describe` gives it, with its standard `error`."""
        runs, estimates = self.runs[futures, numbers], self.estimates.get((futures, numbers))
        found, values = best_known(runs, measure, self.space.base, estimates), of_each_trial(runs, measure)
        plain = values.sem() if values.count() > 1 else 0
        return found | {"error": np.fmin(plain, (found["high"] - found["low"]) / (2 * Z))}

    def _scores(self, scenarios: list[Scenario], trials: range) -> list[pd.DataFrame]:
        size, journal = _IN_A_BATCH[self.space.base.run.engine], self._journal
        batches = [trials[first : first + size] for first in range(0, len(trials), size)]
        names = [journal.name_for(scenario) if journal.folder else "" for scenario in scenarios]
        parts = [{batch: journal.read(name, batch) for batch in batches} for name in names]
        left = [
            (place, batch) for place, own in enumerate(parts) for batch, kept in own.items() if kept is None
        ]
        # The first batch runs here, and compiles the kernels once for all.
        here = int(isinstance(self._pool, LocalWorkers) and not self._has_compiled)
        for some in (left[:here], left[here:]):
            results = map_on(self._pool, scores_of, [(scenarios[place], batch) for place, batch in some])
            for (place, batch), scores in zip(some, results, strict=True):
                journal.write(names[place], batch, scores)
                parts[place][batch], self._has_compiled = scores, True
                self._bar.update(len(batch))
        return [pd.concat(own.values(), ignore_index=True) for own in parts]

    @property
    def searched(self) -> dict[Numbers, pd.DataFrame]:
        """In the order in which they were tried."""
        return {numbers: runs for (futures, numbers), runs in self.runs.items() if futures == SEARCHED}

    def _scenario(self, numbers: Numbers) -> Scenario | None:
        try:
            scenario = self.space.scenario(numbers) if numbers else self.space.base
            check_river(scenario)
        except InputError as error:
            self.refused[numbers] = str(error)
            return None
        return scenario
