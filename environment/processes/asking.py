"""The processes of a stock, and how stocks come to share one."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.errors import nearest
from agents.families import Registry
from agents.fates import Fates
from agents.states import give_states
from agents.storage.cohort import Cohort
from environment.books import CAUGHT, EATEN, WEEKLY_CAUSES, Books
from environment.processes.declarations import DEATHS, scope_of
from environment.processes.fish import Fish
from environment.processes.hooks import Acting, DeclaredNow, Hook
from environment.processes.process import Now, Process
from environment.processes.states import Writing

ALL = slice(None)
ASKED_OF_A_RUN = (
    "rate_of_harvest",
    "exposure_to_fishing",
    "chance_of_en_route_death",
    "chance_of_prespawn_death",
)
_ASKED_AGAIN = (*ASKED_OF_A_RUN, "lake_for_brood")
"""The hooks whose answers a change in mid-year may outdate."""
_ASKED_OF_EACH_STOCK = ("food_in_habitat", "predators_in_guild")


class _OutsideTheLake:
    def __reduce__(self) -> str:
        """It is known by its identity, which a copy of a model must keep."""
        return "OUTSIDE_THE_LAKE"

    def __getattr__(self, name: str) -> Any:
        raise AttributeError("now.habitats is there only in the hooks of a week in the lake.")


class _NotCounting:
    def __getattr__(self, name: str) -> Any:
        raise AttributeError("now.counts is there only in rate_of_harvest and days_open.")


OUTSIDE_THE_LAKE, _NOT_COUNTING = _OutsideTheLake(), _NotCounting()


class _AcrossLakes:
    """`now.habitats` for the fish of several lakes, which can have only the habitats' numbers in common."""

    def __init__(self, first: Any, *, are_alike: bool) -> None:
        self._first, self._are_alike = first, are_alike

    def __getattr__(self, name: str) -> Any:
        if not self._are_alike or hasattr(type(self._first), name):
            what = f"own {name}" if self._are_alike else "own habitats"
            raise ValueError(f'these fish are in several lakes, each with its {what}. Give scope = "lake".')
        return getattr(self._first, name)

    def __getitem__(self, name: str) -> int:
        return getattr(self, name)

    def __len__(self) -> int:
        return len(self.names)


class Processes:
    """The processes of one stock. The built-in ones are asked first, and each passes its answer on to the next."""

    def __init__(
        self,
        streams: Mapping[str, np.random.Generator],
        registry: Registry,
        books: Books,
        stock: str = "",
        lake: str = "",
    ) -> None:
        self.streams, self.registry, self.books, self.stock, self.lake = streams, registry, books, stock, lake
        self.year, self.climate = 0, dict[str, float]()
        self.scenario: Any = None
        self.described: Any = None
        self.acting: dict[str, Acting] = {}
        """By the name of each one's random stream."""
        self.deaths_last_week: Callable[[], Counter[str]] = Counter
        self.shares_lake = self.shares_sea = self.is_weekly = False
        self.removed: dict[str, tuple[str, dict[str, float]]] = {}
        """By name, the cause and the results of each of the user's processes that a change ended in this year."""
        self.written_dates: set[str] = set()
        """The stages whose dates a process has changed."""
        self.habitats: Any = OUTSIDE_THE_LAKE
        self.late_writings: list[Writing] = []
        """What hazards have written to states in the present step."""
        self._hooks: dict[str, list[Hook]] = {}

    @classmethod
    def alone(cls, *built_in: Process, seed: int = 0) -> "Processes":
        """Some processes outside any model, in an ordinary year."""
        processes = cls(defaultdict(lambda: np.random.default_rng(seed)), Registry(), Books(Fates()))
        processes.climate = {"prespawn_factor": 1}
        adopt({processes: ({type(process).__name__: process for process in built_in}, {})})
        return processes

    def __getitem__(self, hook: str) -> Sequence[Hook]:
        return self._hooks.get(hook, ())

    def have(self, hooks: Iterable[str]) -> bool:
        return not self._hooks.keys().isdisjoint(hooks)

    def now(self, hook: Hook, day: int, counts: Any = _NOT_COUNTING) -> Any:
        surroundings = self.climate, self.scenario, self.described
        own, habitats = hook.acting, self.habitats
        if len(own.stocks) > 1 and habitats is not OUTSIDE_THE_LAKE and hook.name not in _ASKED_OF_EACH_STOCK:
            habitats = _habitats_of_all(own.stocks)
        if hook.is_declared:
            return DeclaredNow(hook, self.year, day, surroundings, habitats)
        own.results.kills = own.kills
        rng = own.stocks[0].streams[own.stream]
        return Now(
            self.year, day, rng, own.state, own.results, *surroundings, _LastWeek(own), habitats, counts
        )

    def view(
        self,
        cohort: Any,
        day: int,
        rows: NDArray | slice = ALL,
        stage: str = "",
        kind: Any = Fish,
        **more: Any,
    ) -> Fish:
        """Some rows as a process sees them."""
        fish = kind(
            cohort, self.year, day, rows=rows, registry=self.registry, stage=stage, stock=self.stock, **more
        )
        if self.registry.states and isinstance(cohort, Cohort):
            give_states(cohort, self.registry.states)
            vars(fish)["_states"] = self.registry.states
        return fish

    def ask(self, hook: Hook, day: int, question: Callable[[Now], Any], counts: Any = _NOT_COUNTING) -> Any:
        now = self.now(hook, day, counts)
        if hook.acting.is_own and hook.name in _ASKED_AGAIN:
            return hook.acting.once_a_year((hook.name, self.stock), now, question)
        return question(now)

    def decide(self, name: str, day: int, fish: Fish, *more: Any, usual: Any, most: float = 1) -> Any:
        """The `usual` answer, as changed by each process in turn, for fish that never meet another stock's."""
        for hook in self[name] if (size := fish._size) else ():
            given = np.array(np.broadcast_to(usual, size), float)
            usual = hook.numbers(fish, *more, given, self.now(hook, day), size=size, most=most)
        return usual

    def begin_year(self, year: int, climate: dict[str, float]) -> None:
        self.year, self.climate, self.removed = year, climate, {}
        for acting in self.acting.values():
            acting.begin_year()

    def forget_askings(self, hooks: Sequence[str]) -> None:
        """The next call of these hooks is for new fish, and so is no repeat of the last."""
        for acting in self.acting.values():
            for hook in hooks if acting.first_askings else ():
                acting.first_askings.pop((hook, self.stock), None)

    def results(self) -> dict[str, float]:
        """This year's results by column, each with its process's name in front."""
        found: dict[str, float] = {}
        for name, (cause, values) in self.removed.items():
            values = values | {DEATHS: self._killed_by(cause)} if DEATHS in values else values
            found |= {f"{name}.{result}": value for result, value in values.items()}
        for own in self.acting.values():
            if own.process._has_plain_columns:
                found |= own.results
            elif own.has_been_on:
                values = own.reported(self._killed_by(own.cause) if own.is_own or own.process._cause else 0)
                found |= {f"{own.name}.{name}": value for name, value in values.items()}
        return found

    def _killed_by(self, cause: str) -> int:
        return sum(dead for (_, booked), dead in self.books.deaths.items() if booked == cause)


def _habitats_of_all(stocks: Sequence[Processes]) -> Any:
    first = stocks[0]
    if first.lake and all(stock.lake == first.lake for stock in stocks):
        return first.habitats
    return _AcrossLakes(first.habitats, are_alike=len({stock.habitats.names for stock in stocks}) == 1)


def adopt(wanted: Mapping[Processes, Sequence[Mapping[str, Process]]], day: int = 1) -> None:
    """Have all of a model's stocks follow their built-in processes and their own from now on.

    Stocks share a process that is the same for them within its scope. One that only has new parameters keeps its state.
    """
    shared: dict[tuple, list[Acting]] = defaultdict(list)
    carried_on, new = set(), []
    for stock in sorted(wanted, key=lambda stock: stock.stock):
        before, stock.acting, hooks = stock.acting, {}, defaultdict(list)
        stock.shares_sea = len(wanted) > 1
        stock.shares_lake = bool(stock.lake) and sum(other.lake == stock.lake for other in wanted) > 1
        for is_own, processes in zip((False, True), wanted[stock], strict=True):
            for name, process in processes.items():
                scope = scope_of(process)
                is_shared = scope == "all" or (scope == "lake" and stock.shares_lake)
                others = shared[is_own, name, scope == "all" or stock.lake] if is_shared else []
                if acting := next((other for other in others if is_own or other.process == process), None):
                    acting.stocks.append(stock)
                else:
                    others.append(acting := Acting(name, process, is_own, [stock]))
                    old = before.get(acting.stream)
                    if old and type(old.process).__qualname__ == type(process).__qualname__:
                        _inherit_state(acting, old, is_taken=old in carried_on)
                        carried_on.add(old)
                    else:
                        acting.begin_year()
                        new.append(acting)
                    acting.has_been_on |= process._is_on()
                stock.acting[acting.stream] = acting
                for hook in acting.hooks if acting.has_been_on else ():
                    hooks[hook.name].append(hook)
        stock._hooks, stock.is_weekly = dict(hooks), any(each.is_weekly for each in stock.acting.values())
        for old in before.values() if day > 1 else ():
            if old.stream not in stock.acting:
                stock.removed[old.name] = old.cause, old.reported(0)
        owners = [each.process for each in stock.acting.values()]
        stock.registry.states = {name: state for owner in owners for name, state in owner._states().items()}
        traits = {name: trait for owner in owners for name, trait in owner._traits(stock.scenario).items()}
        stock.registry.genetics.declare(traits, len(stock.registry.families), stock.streams)
    for start in (hook for acting in new for hook in acting.hooks if hook.name == "at_start"):
        start(start.acting.stocks[0].now(start, day))


def _inherit_state(acting: Acting, old: Acting, *, is_taken: bool) -> None:
    """If a change separates stocks that shared a process, each gets its own copy of its state and results."""
    for name in ("state", "results", "has_been_on", "kills", "has_killed", "first_askings"):
        setattr(acting, name, deepcopy(getattr(old, name)) if is_taken else getattr(old, name))
    for name, result in acting.declared.items():
        acting.results.setdefault(name, result.default)


def _weekly_causes(stock: Processes) -> Iterator[str]:
    yield from (
        *WEEKLY_CAUSES,
        *(own.cause for own in stock.acting.values() if own.is_own or own.process._cause),
    )
    for scenario in (stock.described, stock.scenario):
        yield from (EATEN + name for name in scenario.lake.guilds)
        yield from (CAUGHT + name for name in scenario.fishery.openings)


class _LastWeek(Mapping[str, int]):
    """`now.deaths_last_week`, which is counted only if it is read."""

    def __init__(self, acting: Acting) -> None:
        self._acting = acting

    def _counted(self) -> Counter[str]:
        if not self._acting.is_weekly:
            raise ValueError(
                "now.deaths_last_week is kept only for a process that has each_week or a hazard."
            )
        return sum((stock.deaths_last_week() for stock in self._acting.stocks), Counter())

    def __getitem__(self, cause: str) -> int:
        if cause in (deaths := self._counted()):
            return deaths[cause]
        known = {name for stock in self._acting.stocks for name in _weekly_causes(stock)}
        if cause not in known:
            hint = nearest(cause, known) or f" Those that can are {', '.join(sorted(known))}."
            raise KeyError(
                f"No cause named {cause} can kill in a week.{hint} Use .get(cause, 0) if it may be absent."
            )
        return 0

    def __contains__(self, cause: object) -> bool:
        return cause in self._counted()

    def __iter__(self) -> Iterator[str]:
        return iter(self._counted())

    def __len__(self) -> int:
        return len(self._counted())


NO_PROCESSES = Processes.alone()
"""For a place whose own rules are tried alone."""
