"""Running a search's candidates on sets of futures, and keeping every batch that is finished."""

import hashlib
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pyarrow as pa

from abm.scenarios.identity import identity_of
from abm.scenarios.keys import replaced
from abm.scenarios.scenario import Scenario
from abm.years.climate import check_river
from agents.errors import InputError, announce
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
        self, space: Space, pool: Workers, journal: Journal, advance: Callable[[int], object]
    ) -> None:
        self.space, self._pool, self._journal, self._advance = space, pool, journal, advance
        self.runs: dict[tuple[int, Numbers], pd.DataFrame] = {}
        """By set of futures and candidate, each trial's measures."""
        self.refused: dict[Numbers, str] = {}
        """Those that are no scenario, with the reason."""
        self._has_compiled = False

    def run(self, wanted: Sequence[Numbers], futures: int = SEARCHED) -> dict[Numbers, pd.DataFrame]:
        """Each one's trials, leaving out any that are refused."""
        parts: dict[Numbers, dict[range, pd.DataFrame | None]] = {}
        tasks, owners = [], []
        for numbers in dict.fromkeys(wanted):
            if (futures, numbers) in self.runs or not (scenario := self._scenario(numbers)):
                continue
            name = self._journal.name_for(scenario) if self._journal.folder else ""
            parts[numbers] = {trials: self._journal.read(name, trials) for trials in self._batches(futures)}
            for trials in (trials for trials, kept in parts[numbers].items() if kept is None):
                tasks.append((scenario, trials))
                owners.append((numbers, name, trials))
        # The first batch runs here, and compiles the kernels once for all.
        here = int(isinstance(self._pool, LocalWorkers) and not self._has_compiled)
        for some in (slice(here), slice(here, None)):
            results = map_on(self._pool, scores_of, tasks[some])
            for (numbers, name, trials), scores in zip(owners[some], results, strict=True):
                self._journal.write(name, trials, scores)
                parts[numbers][trials], self._has_compiled = scores, True
                self._advance(len(trials))
        for numbers, batches in parts.items():
            self.runs[futures, numbers] = pd.concat(batches.values(), ignore_index=True)
        return {numbers: self.runs[futures, numbers] for numbers in wanted if numbers not in self.refused}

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

    def _batches(self, futures: int) -> list[range]:
        run = self.space.base.run
        trials, size = range(futures * run.trials, (futures + 1) * run.trials), _IN_A_BATCH[run.engine]
        return [trials[first : first + size] for first in range(0, len(trials), size)]
