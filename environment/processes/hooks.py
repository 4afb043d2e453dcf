"""A process as it acts in one trial: calling its hooks, and refusing an answer that would corrupt the run."""

import traceback
from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from agents.storage.chance import are_within
from agents.storage.columns import filled
from environment.books import CAUGHT
from environment.processes.declarations import DEATHS, hooks_of, is_hazard, results_of
from environment.processes.fish import WHERE_TO_WRITE
from environment.processes.process import Now, Process, Take
from environment.processes.series import GAPS_MET, SERIES_GAP
from environment.processes.states import writings

HABITAT_HOOKS = (
    "food_in_habitat",
    "predators_in_guild",
    "choose_habitat",
    "growth_in_lake",
    "exposure_to_guild",
)
NO_TAKE = "cannot return a Take. An undeclared hazard, each_week or at_spawning can."
# A user's class may be edited while it is loaded, so only the built-in ones are remembered.
_built_in = lru_cache(64)(lambda kind: (hooks_of(kind), results_of(kind)))


class FirstAsking(NamedTuple):
    """A process's state and results around the first call of a hook that a change in mid-year may call again."""

    year: int
    state: SimpleNamespace
    before: dict[str, float]
    after: dict[str, float]


class Results(dict[str, float]):
    """A process's results of this year. It also answers to `deaths`, which is not among its keys."""

    kills = 0

    def __missing__(self, name: str) -> float:
        if name != DEATHS:
            raise KeyError(name)
        return self.kills

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self or name == DEATHS else default


@dataclass(eq=False)
class Acting:
    """A process as it acts in one trial, on the stocks of one scope."""

    name: str
    process: Process
    is_own: bool
    """Whether it is the user's, and not built in."""
    stocks: list[Any]
    """The `Processes` of each, in the order of their names. The first lends its scenario and its random streams."""
    state: SimpleNamespace = field(default_factory=SimpleNamespace)
    results: Results = field(default_factory=Results)
    has_been_on: bool = False
    kills: int = 0
    """So far this year."""
    has_killed: bool = False
    first_askings: dict[tuple[str, str], FirstAsking] = field(default_factory=dict)
    """By hook and stock."""
    is_asked_again: bool = False

    def __post_init__(self) -> None:
        kind = type(self.process)
        hooks, self.declared = (hooks_of(kind), results_of(kind)) if self.is_own else _built_in(kind)
        self.hooks = [Hook(self, *each) for each in hooks if each[0] not in self.process._idle_hooks()]
        self.cause = CAUGHT + self.name if self.process.is_catch else self.process._cause or self.name
        self.stream = f"mechanism {self.name}" if self.is_own else self.name
        self.is_weekly = any(hook.needs_every_week for hook in self.hooks)

    def begin_year(self) -> None:
        self.results, self.kills = Results({name: each.default for name, each in self.declared.items()}), 0

    def reported(self, deaths: int) -> dict[str, float]:
        """This year's results, for a stock of which it killed so many."""
        values = {}
        for name, value in self.results.items():
            if name == DEATHS:
                raise InputError(
                    f"mechanisms.{self.name} sets the result deaths, which the model counts itself."
                )
            if name not in self.declared:
                raise InputError(
                    f"mechanisms.{self.name} sets the result {name}. Declare it, as in {name} = Result()."
                )
            try:
                values[name] = float(np.asarray(value, float).item())
            except (TypeError, ValueError):
                raise InputError(f"mechanisms.{self.name}: the result {name} must be one number.") from None
        kills = self.has_killed or any(is_hazard(hook.name) for hook in self.hooks)
        return values | {DEATHS: deaths} if kills and (self.is_own or self.process._cause) else values

    def once_a_year(self, key: tuple[str, str], now: Now, ask: Callable[[Now], Any]) -> Any:
        """Call a hook so that it counts once, however often a change has it called again.

        A later call finds a copy of the state that the first one found. Its results replace the first one's.
        """
        first, results = self.first_askings.get(key), self.results
        if first is None:
            state = _copied(self.state)
        else:
            state, now = first.state, replace(now, state=_copied(first.state))
            if first.year != now.year:
                return ask(replace(now, results=copy(results)))
            for name in first.before.keys() & first.after.keys() & results.keys():
                is_as_left = results[name] is first.after[name] or results[name] == first.after[name]
                added = 0 if is_as_left else np.nan_to_num(float(first.after[name]) - first.before[name])
                results[name] = first.before[name] if is_as_left else results[name] - added
        self.is_asked_again = first is not None
        before, answer = dict(results), ask(now)
        self.is_asked_again = False
        self.first_askings[key] = FirstAsking(now.year, state, before, dict(results))
        return answer


def _copied(state: SimpleNamespace) -> SimpleNamespace:
    try:
        return deepcopy(state)
    except TypeError:
        return SimpleNamespace(**vars(state))


class Hook:
    """One method of a process, as the answer to one of the model's questions."""

    def __init__(self, acting: Acting, name: str, method: str, days: float) -> None:
        self.acting, self.name, self.method = acting, name, method
        self.days = days
        """The days that a hazard from it is for."""
        function = getattr(type(acting.process), method)
        self.is_per_fish, self.is_steady = hasattr(function, "is_per_fish"), hasattr(function, "is_steady")
        self.is_declared = self.is_per_fish or self.is_steady
        is_weekly = name.startswith("hazard") or name in ("each_week", *HABITAT_HOOKS)
        self.needs_every_week = is_weekly and acting.is_own and not self.is_declared
        self.askings = 0
        """How often it has been evaluated once for a whole leg."""

    def fault(self, what: str) -> InputError:
        key = f"mechanisms.{self.acting.name}" if self.acting.is_own else self.acting.name
        return InputError(f"{key}: {type(self.acting.process).__name__}.{self.method} {what}")

    def __call__(self, *arguments: Any) -> Any:
        GAPS_MET.days = 0
        answer, stock = self._answer(arguments), self.acting.stocks[0]
        for each in self.acting.stocks if GAPS_MET.days else ():
            each.books.note_limit(SERIES_GAP, GAPS_MET.days)
        for writing in writings(self, arguments) if stock.registry.states else ():
            if self.name.startswith("hazard"):
                stock.late_writings.append(writing)
            elif self.acting.is_asked_again:
                stock.books.note_limit("states_asked_again", 2)
            else:
                writing.keep()
        return answer

    def _answer(self, arguments: tuple) -> Any:
        try:
            return getattr(self.acting.process, self.method)(*arguments)
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) and not self.acting.is_own:
                raise
            _, *frames = traceback.extract_tb(error.__traceback__)
            place = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
            message = f"failed{place}: {type(error).__name__}: {error}"
            if "read-only" in str(error):
                message += f". {WHERE_TO_WRITE}. For a sum of your own, copy the array."
            if "frozen" in str(error):
                message += ". Keep what changes in now.state."
            raise self.fault(message) from error

    def numbers(self, *arguments: Any, size: int, most: float = np.inf) -> NDArray:
        """Its answer, as a number from 0 to `most` for each of `size` fish."""
        return self.check(self.for_each(self(*arguments), size), most)

    def for_each(self, answer: Any, size: int, verb: str = "must return") -> NDArray:
        if isinstance(answer, Take):
            raise self.fault(NO_TAKE)
        if answer is None:
            raise self.fault(f"{verb} one number, or one for each fish, not None. Is a return missing?")
        try:
            values = np.asarray(answer, float)
            if values.shape not in ((size,), (), (1,)):
                raise TypeError
        except (TypeError, ValueError):
            raise self.fault(f"{verb} one number, or one for each of the {size:,} fish.") from None
        if values.shape != (size,):
            return filled(size, values.item())
        return values if values.flags.carray else values.copy()

    def check(self, values: NDArray, most: float = np.inf, verb: str = "must return") -> NDArray:
        if not are_within(values, float(most)):
            limit = "0 or more" if most == np.inf else f"from 0 to {most:g}"
            wrong = values[~((values >= 0) & (values <= most))][0]
            raise self.fault(f"{verb} numbers that are {limit}, not {wrong}.")
        return values

    def check_short_cut(self, quick: NDArray, full: NDArray) -> None:
        """Two hazards for the same fish, which are equal if the hook really is `per_fish` or `steady`."""
        if not np.allclose(quick, full, rtol=1e-5, atol=0):
            raise self.fault(
                "gave the same fish another hazard among other fish or on another day. "
                "Remove its @per_fish or @steady."
            )


class DeclaredNow:
    """The part of a `Now` that a `per_fish` or `steady` hazard may read."""

    def __init__(self, hook: Hook, year: int, day: int, surroundings: tuple, habitats: Any) -> None:
        self.year, (self.climate, self.scenario, self.described) = year, surroundings
        self._decorator = "@steady" if hook.is_steady else "@per_fish"
        if not hook.is_steady:
            self.day, self.habitats = day, habitats

    def __getattr__(self, name: str) -> Any:
        if name not in Now.__dataclass_fields__:
            raise AttributeError(f"now has no {name}")
        raise ValueError(
            f"a hazard that is declared {self._decorator} cannot use now.{name}. Remove that line."
        )
