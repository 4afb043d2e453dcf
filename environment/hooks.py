"""Asking a stock's processes, and refusing an answer that would corrupt the run."""

import traceback
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from agents.families import Registry
from agents.fates import Fates
from agents.storage.chance import are_within
from agents.storage.columns import filled
from environment.books import CAUGHT, Books
from environment.declarations import DEATHS, hooks_of, kills, results_of
from environment.edits import apply_edits
from environment.fish import WHERE_TO_WRITE, WRITABLE, Fish, SharedFish
from environment.process import Now, Process
from environment.reading import Reading, reading_of

ALL = slice(None)


@dataclass
class Acting:
    """A process as it acts on one stock in one trial."""

    name: str
    process: Process
    is_own: bool
    """Whether it is the user's, and not built in."""
    state: SimpleNamespace = field(default_factory=SimpleNamespace)
    results: dict[str, float] = field(default_factory=dict)
    has_been_on: bool = False
    results_by_day: dict[int, dict[str, float]] = field(default_factory=dict)
    """As they stood before each day of this year's journey home, which is settled ahead, and after its last."""

    @property
    def cause(self) -> str:
        return CAUGHT * bool(self.process.is_catch) + self.name

    @property
    def stream(self) -> str:
        return "mechanism " * self.is_own + self.name

    def begin_year(self) -> None:
        self.results = {name: result.default for name, result in results_of(type(self.process)).items()}
        self.results_by_day = {}

    def take_back_results(self, from_day: int) -> None:
        """Forget what the days of the journey added to the results, from a day on."""
        if days := sorted(day for day in self.results_by_day if day >= from_day):
            before, after = self.results_by_day[days[0]], self.results_by_day[days[-1]]
            for name in before.keys() & after.keys():
                self.results[name] -= after[name] - before[name]
            self.results_by_day = {day: then for day, then in self.results_by_day.items() if day < from_day}


class Hook(NamedTuple):
    """One method of a process."""

    acting: Acting
    method: str
    days: float
    """The days that a hazard from it is for."""

    @property
    def reading(self) -> Reading:
        return reading_of(type(self.acting.process), self.method)

    def fault(self, what: str) -> InputError:
        name, kind = self.acting.name, type(self.acting.process).__name__
        return InputError(f"{'mechanisms.' * self.acting.is_own}{name}: {kind}.{self.method} {what}")

    def __call__(self, *arguments: Any) -> Any:
        try:
            return getattr(self.acting.process, self.method)(*arguments)
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) and not self.acting.is_own:
                raise
            _, *frames = traceback.extract_tb(error.__traceback__)
            place = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
            advice = f". {WHERE_TO_WRITE}. For a sum of your own, copy the array." * (
                "read-only" in str(error)
            )
            advice += ". Keep what changes in now.state." * ("frozen" in str(error))
            raise self.fault(f"failed{place}: {type(error).__name__}: {error}{advice}") from error

    def numbers(self, *arguments: Any, size: int, most: float = np.inf) -> NDArray:
        """Its answer, as a number from 0 to `most` for each of `size` fish."""
        return self.check(self.unchecked_numbers(*arguments, size=size), most)

    def unchecked_numbers(self, *arguments: Any, size: int) -> NDArray:
        answer = self(*arguments)
        try:
            values = np.asarray(answer, float)
            if answer is None or values.shape not in ((size,), (), (1,)):
                raise TypeError
        except (TypeError, ValueError):
            raise self.fault(f"must return one number, or one for each of the {size:,} fish.") from None
        if values.shape != (size,):
            return filled(size, values.item())
        return values if values.flags.carray else values.copy()

    def check(self, values: NDArray, most: float = np.inf) -> NDArray:
        if not are_within(values, float(most)):
            limit = "0 or more" if most == np.inf else f"from 0 to {most:g}"
            wrong = values[~((values >= 0) & (values <= most))][0]
            raise self.fault(f"must return numbers that are {limit}, not {wrong}.")
        return values


class Processes:
    """The processes of one stock. The built-in ones are asked first, and each passes its answer on to the next."""

    def __init__(self, streams: Mapping[str, np.random.Generator], registry: Registry, books: Books) -> None:
        self.streams, self.registry, self.books = streams, registry, books
        self.year, self.climate = 0, dict[str, float]()
        self.scenario: Any = None
        self.described: Any = None
        self.acting: dict[str, Acting] = {}
        """By the name of each one's random stream."""
        self._hooks: dict[str, list[Hook]] = {}

    @classmethod
    def alone(cls, *built_in: Process, seed: int = 0) -> "Processes":
        """Some processes outside any model, in an ordinary year."""
        processes = cls(defaultdict(lambda: np.random.default_rng(seed)), Registry(), Books(Fates()))
        processes.climate = {"prespawn_factor": 1}
        processes.adopt({type(process).__name__: process for process in built_in}, {})
        return processes

    def adopt(self, built_in: Mapping[str, Process], own: Mapping[str, Process], day: int = 1) -> None:
        """Follow these from now on. One that only has new parameters keeps its state."""
        before, self.acting, hooks = self.acting, {}, defaultdict(list)
        for is_own, processes in enumerate((built_in, own)):
            for name, process in processes.items():
                acting = Acting(name, process, bool(is_own))
                old = before.get(acting.stream)
                if old and type(old.process).__qualname__ == type(process).__qualname__:
                    acting.state, acting.results, acting.has_been_on = old.state, old.results, old.has_been_on
                    acting.results_by_day = old.results_by_day
                else:
                    before.pop(acting.stream, None)
                    acting.begin_year()
                self.acting[acting.stream] = acting
                acting.has_been_on |= process._is_on()
                for hook, method, days in hooks_of(type(process)):
                    if acting.has_been_on or hook == "at_start":
                        hooks[hook].append(Hook(acting, method, days))
        self._hooks = dict(hooks)
        traits = {
            name: trait
            for each in self.acting.values()
            for name, trait in each.process._traits(self.scenario).items()
        }
        self.registry.genetics.declare(traits, len(self.registry.families), self.streams)
        for start in self["at_start"]:
            if start.acting.stream not in before:
                start(self.now(start, day))

    def __getitem__(self, hook: str) -> Sequence[Hook]:
        return self._hooks.get(hook, ())

    def have(self, hooks: Iterable[str]) -> bool:
        return not self._hooks.keys().isdisjoint(hooks)

    def now(self, hook: Hook, day: int) -> Now:
        own = hook.acting
        rng = self.streams[own.stream]
        return Now(self.year, day, rng, own.state, own.results, self.climate, self.scenario, self.described)

    def view(
        self,
        cohort: Any,
        day: int,
        rows: NDArray | slice = ALL,
        stage: str = "",
        *,
        shares_memory: bool = False,
    ) -> Fish:
        """Some rows as a process sees them. Its arrays are copies, unless the process is known to keep none."""
        kind = SharedFish if shares_memory else Fish
        return kind(cohort, self.year, day, rows=rows, registry=self.registry, stage=stage)

    def tell(self, name: str, day: int, cohort: Any = None) -> None:
        """Call a hook that decides nothing, and keep whatever it writes to the fish."""
        writable = WRITABLE.get(name, ())
        for hook in self[name] if cohort is None or len(cohort) else ():
            if cohort is None:
                answer = hook(self.now(hook, day))
            else:
                fish = Fish(cohort, self.year, day, rows=ALL, registry=self.registry, writable=writable)
                answer = hook(fish, self.now(hook, day))
                edits = {column: vars(fish)[column] for column in writable if column in vars(fish)}
                try:
                    self.books.note_clipped("written_dates", 1 + apply_edits(cohort, edits, day))
                except ValueError as error:
                    raise hook.fault(f"wrote a value that cannot be: {error}.") from None
            if answer is not None:
                raise hook.fault("returns a value, and nothing would read it.")

    def decide(self, name: str, day: int, fish: Fish, *more: Any, usual: Any, most: float = 1) -> Any:
        """The `usual` answer for some fish, once each process has had its say."""
        for hook in self[name] if len(fish) else ():
            given = usual if isinstance(usual, np.ndarray) else filled(len(fish), usual)
            given = given if given.flags.writeable else given.copy()
            usual = hook.numbers(fish, *more, given, self.now(hook, day), size=len(fish), most=most)
        return usual

    def hazard(self, hook: Hook, fish: Fish, day: int, days: float) -> NDArray:
        """What one process puts on each fish over so many days."""
        return hook.numbers(fish, self.now(hook, day), size=len(fish)) * (days / hook.days)

    def begin_year(self, year: int, climate: dict[str, float]) -> None:
        self.year, self.climate = year, climate
        for acting in self.acting.values():
            acting.begin_year()

    def results(self) -> dict[str, float]:
        """This year's results by column, each with its process's name in front."""
        found: dict[str, float] = {}
        for own in self.acting.values():
            if own.process._has_plain_columns:
                found |= own.results
            elif own.has_been_on:
                values = _checked_results(own)
                if own.is_own and kills(type(own.process)):
                    values[DEATHS] = sum(
                        dead for (_, cause), dead in self.books.deaths.items() if cause == own.cause
                    )
                found |= {f"{own.name}.{name}": value for name, value in values.items()}
        return found


def _checked_results(own: Acting) -> dict[str, float]:
    declared, values = results_of(type(own.process)), {}
    for name, value in own.results.items():
        if name not in declared:
            raise InputError(
                f"mechanisms.{own.name} sets the result {name}. Declare it, as in {name} = Result()."
            )
        try:
            values[name] = float(np.asarray(value, float).item())
        except (TypeError, ValueError):
            raise InputError(f"mechanisms.{own.name}: the result {name} must be one number.") from None
    return values


NO_PROCESSES = Processes.alone()
"""For a place whose own rules are tried alone."""
