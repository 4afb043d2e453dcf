"""What a sweep is to run: the sweep file, and the combinations that it makes."""

import hashlib
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, ValidationError, model_validator

from abm.results.measures import check_name, names_of
from abm.scenarios.errors import explain
from abm.scenarios.files import beside, is_built_in, read_toml
from abm.scenarios.identity import identity_of
from abm.scenarios.idle.warnings import IdleKeys
from abm.scenarios.ranges import Range
from abm.scenarios.scenario import Scenario
from abm.years.climate import check_river
from agents.errors import InputError, announce, option
from agents.parameters import Parameters, parameter
from experiments.running.sweeps.designs import draw_points
from experiments.running.trials import as_ensemble, configured, for_precision

MOST_COMBINATIONS = 200_000
SweepLike = Mapping[str, Any] | str | os.PathLike[str]


class SweepFile(Parameters):
    """The keys of a sweep file."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    format_version: Literal[1] = 1
    scenario: str | Path | Scenario = "cultus"
    trials: int = parameter(100, "Replicates of each combination.", ge=1, le=1_000_000)
    seed: int | None = parameter(None, "Seed of the trials and of the design.", ge=0, lt=2**63)
    engine: Literal["individual", "aggregate"] | None = None
    max_agents: int | None = parameter(None, "The agent cap.", ge=0)
    set: dict[str, Any] = {}
    changes: dict[str, Any] = {}
    grid: dict[str, Any] = {}
    ranges: dict[str, Any] = {}
    design: Literal["latin", "morris", "sobol"] = "latin"
    samples: int = parameter(0, "Points, trajectories or base samples.", ge=0, le=MOST_COMBINATIONS)
    keep_years: bool = False
    measures: dict[str, Any] = {}
    show: tuple[str, ...] = ()
    precision: float | None = parameter(None, "Of the headline chances in each combination.", gt=0, lt=0.5)

    @model_validator(mode="after")
    def _varies_something(self) -> "SweepFile":
        if not (self.grid or self.ranges):
            raise ValueError('a sweep needs a [grid], such as "fishery.harvest_rate" = [0, 0.2], or [ranges]')
        if bool(self.ranges) != (self.samples > 1):
            raise ValueError("[ranges] and samples, of at least 2, go together")
        if self.design != "latin" and (self.grid or not self.ranges):
            raise ValueError(f"a {self.design} design takes [ranges] and no [grid]")
        return self


@dataclass(frozen=True)
class Batch:
    """Some trials of one combination: the unit of work that is saved whole or not at all."""

    combination: int
    trials: range


class Plan:
    """A sweep's combinations, numbered from 0. Making a plan checks every one of them."""

    def __init__(self, sweep: SweepLike, precision: float | None = None) -> None:
        self.source = "The sweep" if isinstance(sweep, Mapping) else os.fspath(sweep)
        self.file = _read(sweep, self.source)
        try:
            settings = self.file.model_dump(include={"trials", "seed", "engine", "max_agents"})
            if "trials" not in self.file.model_fields_set and "run.trials" in _dotted(self._fixed, ()):
                del settings["trials"]
            base = configured(self.file.scenario, self._fixed, **settings)
            announce(
                f"{self.source}: run.{name} in [set] has no effect, since {name} is given at the top."
                for name, value in settings.items()
                if value is not None and _dotted(self._fixed, ()).get(f"run.{name}", value) != value
            )
            self.base = as_ensemble(base)
            self.precision, self.trials = None, dict[int, int]()
            """Under a precision, each combination's trials, once they are known."""
            if None not in (precision, self.file.precision) and precision != self.file.precision:
                raise InputError(
                    f"It has precision = {self.file.precision:g}, so leave out {option('precision')}."
                )
            if (wanted := self.file.precision if precision is None else precision) is not None:
                is_limited = "trials" in self.file.model_fields_set or "trials" not in settings
                self.base, self.precision = for_precision(
                    self.base, wanted, base.run.trials if is_limited else None
                )
            self.grid = {key: _levels(key, values) for key, values in _dotted(self.file.grid, ()).items()}
            self.ranges = {
                key: Range.of(key, v, self.base)
                for key, v in _dotted(self.file.ranges, ("low", "high")).items()
            }
            self._check_keys()
            seed, self._shape = self.base.run.seed, [len(levels) for levels in self.grid.values()]
            self.points = draw_points(
                self.file.design, self.ranges, self.file.samples, seed, self._check_size
            )
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None
        self._check_shown()

    def __len__(self) -> int:
        return math.prod(self._shape) * len(self.points)

    @property
    def keys(self) -> list[str]:
        return [*self.grid, *self.ranges]

    def values(self, combination: int) -> dict[str, Any]:
        """The varied keys of one combination."""
        *levels, point = np.unravel_index(combination, [*self._shape, len(self.points)])
        on_grid = {key: self.grid[key][level] for key, level in zip(self.grid, levels, strict=True)}
        return on_grid | {
            key: span.at(share)
            for (key, span), share in zip(self.ranges.items(), self.points[point], strict=True)
        }

    def scenario(self, combination: int) -> Scenario:
        try:
            return self.base.with_values(self.values(combination))
        except InputError as error:
            raise InputError(f"{self.source}: with {in_words(self.values(combination))}: {error}") from None

    @property
    def fingerprint(self) -> str:
        """A digest of every combination's scenario, and of the code of a user's processes."""
        return self._survey[0]

    @property
    def warnings(self) -> list[str]:
        """The values that do not act, each with its remedy."""
        return self._survey[1]

    @cached_property
    def _survey(self) -> tuple[str, list[str]]:
        digest, idle = (
            hashlib.sha256(repr((self.keys, self.file.design, self.file.keep_years)).encode()),
            IdleKeys(),
        )
        if self.precision:
            digest.update(repr(self.precision).encode())
        for combination in range(len(self)):
            scenario = self.scenario(combination)
            check_river(scenario)
            idle.add(scenario)
            digest.update(identity_of(scenario))
        return digest.hexdigest(), idle.sentences()

    @property
    def _fixed(self) -> dict[str, Any]:
        changes = {f"changes.{key}": value for key, value in self.file.changes.items()}
        return (
            self.file.set | changes | {f"measures.{name}": each for name, each in self.file.measures.items()}
        )

    def batches(self, combination: int) -> Iterator[Batch]:
        """A few seconds of work each. They depend on the sweep alone, so that any workers can resume it."""
        run, values = self.base.run, self.values(combination)
        is_light = 0 < values.get("run.max_agents", run.cap) <= 10_000
        size = 1000 if values.get("run.engine", run.engine) == "aggregate" else 10 if is_light else 1
        trials = self.trials.get(combination, run.trials)
        for first in range(0, trials, size):
            yield Batch(combination, range(first, min(first + size, trials)))

    def _check_keys(self) -> None:
        if twice := [
            key for key in self.keys if self.keys.count(key) + (key in _dotted(self._fixed, ())) > 1
        ]:
            raise InputError(f"{twice[0]} may be in only one of [set], [changes], [grid] and [ranges].")
        if self.precision and {"run.engine", "changes.run.engine"} & set(self.keys):
            raise InputError(
                "run.engine cannot be varied with a precision. Give each engine a sweep of its own."
            )
        if {"run.trials", "changes.run.trials"} & set(self.keys):
            raise InputError("run.trials cannot be varied: every combination has the sweep's trials.")

    def _check_shown(self) -> None:
        known = names_of([self.scenario(0), self.scenario(len(self) - 1)]) if self.file.show else []
        try:
            for measure in self.file.show:
                check_name(measure, known)
        except InputError as error:
            raise InputError(f"{self.source}: show: {error}") from None

    def _check_size(self, points: int) -> None:
        if (size := math.prod(self._shape) * points) > MOST_COMBINATIONS:
            raise InputError(f"{size:,} combinations are more than the limit of {MOST_COMBINATIONS:,}.")


def in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in values.items()
    )


def _read(sweep: SweepLike, source: str) -> SweepFile:
    table = dict(sweep) if isinstance(sweep, Mapping) else read_toml(Path(sweep))
    if not isinstance(sweep, Mapping):
        folder, scenario = Path(sweep).parent, table.get("scenario")
        table |= {name: beside(folder, table[name]) for name in ("set", "changes", "grid") if name in table}
        if isinstance(scenario, str) and not is_built_in(scenario):
            table["scenario"] = str(folder / scenario)
    if not isinstance(table.get("scenario", ""), str | Path | Scenario):
        raise InputError(f"{source}: scenario must be the name of a built-in scenario or of a file.")
    try:
        return SweepFile.model_validate(table)
    except ValidationError as error:
        raise InputError(explain(error, table, source, SweepFile)) from None


def _dotted(table: Mapping[str, Any], leaf_keys: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
    """The same keys whether or not they were quoted."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping) and value and not any(key in value for key in leaf_keys):
            flat |= _dotted(value, leaf_keys, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _levels(key: str, values: Any) -> list[Any]:
    levels = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(levels, list | tuple | range) or not len(levels):
        raise InputError(f"[grid] {key} must be a list of one value or more, such as [0, 0.2].")
    if len(set(map(repr, levels))) < len(levels):
        raise InputError(f"[grid] {key} lists a value twice.")
    return list(levels)
