"""Asking the processes of a stock, alone or together with the other stocks in their scopes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.errors import nearest
from agents.families import Registry
from agents.fates import Fates
from agents.storage.columns import filled
from environment.books import Books
from environment.processes.declarations import DEATHS, says_its_scope, scope_of
from environment.processes.edits import apply_edits
from environment.processes.fish import WRITABLE, Fish, split, together
from environment.processes.hooks import Acting, DeclaredNow, Hook
from environment.processes.process import Now, Process, Take

ALL = slice(None)
ASKED_OF_A_RUN = (
    "rate_of_harvest",
    "exposure_to_fishing",
    "chance_of_en_route_death",
    "chance_of_prespawn_death",
)
_ASKED_AGAIN = (*ASKED_OF_A_RUN, "lake_for_brood")
"""The hooks whose answers a change in mid-year may outdate."""
_IN_THE_LAKE = ("each_week", "growth_in_lake", "hazard_in_lake", "hazard_for_yearlings", "hazard_holding")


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
        self.written_dates: set[str] = set()
        """The stages whose dates a process has changed."""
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

    def now(self, hook: Hook, day: int) -> Any:
        surroundings = self.climate, self.scenario, self.described
        if hook.is_declared:
            return DeclaredNow(hook, self.year, day, surroundings)
        own = hook.acting
        if own.may_kill:
            own.results[DEATHS] = own.kills
        rng = own.stocks[0].streams[own.stream]
        return Now(self.year, day, rng, own.state, own.results, *surroundings, _LastWeek(own))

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
        return kind(
            cohort, self.year, day, rows=rows, registry=self.registry, stage=stage, stock=self.stock, **more
        )

    def ask(self, hook: Hook, day: int, question: Callable[[Now], Any]) -> Any:
        now = self.now(hook, day)
        if hook.acting.is_own and hook.name in _ASKED_AGAIN:
            return hook.acting.once_a_year((hook.name, self.stock), now, question)
        return question(now)

    def decide(self, name: str, day: int, fish: Fish, *more: Any, usual: Any, most: float = 1) -> Any:
        """The `usual` answer for some fish of this stock, once each process has had its say."""
        for hook in self[name] if (size := fish._size) else ():
            given = usual if isinstance(usual, np.ndarray) else filled(size, usual)
            given = given if given.flags.writeable else given.copy()

            def question(now: Now, hook: Hook = hook, given: NDArray = given) -> NDArray:
                return hook.numbers(fish, *more, given, now, size=size, most=most)

            usual = self.ask(hook, day, question)
        return usual

    def begin_year(self, year: int, climate: dict[str, float]) -> None:
        self.year, self.climate = year, climate
        for acting in self.acting.values():
            acting.begin_year()

    def forget_askings(self, hooks: Sequence[str]) -> None:
        """The next time that these are asked is about new fish."""
        for acting in self.acting.values():
            for hook in hooks if acting.first_askings else ():
                acting.first_askings.pop((hook, self.stock), None)

    def results(self) -> dict[str, float]:
        """This year's results by column, each with its process's name in front."""
        found: dict[str, float] = {}
        for own in self.acting.values():
            if own.process._has_plain_columns:
                found |= own.results
            elif own.has_been_on:
                dead = (dead for (_, cause), dead in self.books.deaths.items() if cause == own.cause)
                values = own.reported(sum(dead) if own.is_own else 0)
                found |= {f"{own.name}.{name}": value for name, value in values.items()}
        return found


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
                        _carry_on(acting, old, is_taken=old in carried_on)
                        carried_on.add(old)
                    else:
                        acting.begin_year()
                        new.append(acting)
                    acting.has_been_on |= process._is_on()
                stock.acting[acting.stream] = acting
                for hook in acting.hooks if acting.has_been_on else ():
                    hooks[hook.name].append(hook)
        stock._hooks, stock.is_weekly = dict(hooks), any(each.is_weekly for each in stock.acting.values())
        owners = (each.process for each in stock.acting.values())
        traits = {name: trait for owner in owners for name, trait in owner._traits(stock.scenario).items()}
        stock.registry.genetics.declare(traits, len(stock.registry.families), stock.streams)
    for start in (hook for acting in new for hook in acting.hooks if hook.name == "at_start"):
        start(start.acting.stocks[0].now(start, day))


def _carry_on(acting: Acting, old: Acting, *, is_taken: bool) -> None:
    """If a change parts stocks that shared a process, each part has its own copy of the past."""
    for name in ("state", "results", "has_been_on", "kills", "has_killed", "first_askings"):
        setattr(acting, name, deepcopy(getattr(old, name)) if is_taken else getattr(old, name))
    acting.results = {name: result.default for name, result in acting.declared.items()} | acting.results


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
        deaths, known = self._counted(), self._acting.stocks[0].books.fates.names[1:]
        if cause not in known and any(name.endswith(f": {cause}") for name in known):
            raise KeyError(f"No cause is named {cause}.{nearest(f'eaten: {cause}', known)}")
        return deaths[cause]

    def __contains__(self, cause: object) -> bool:
        return cause in self._counted()

    def __iter__(self) -> Iterator[str]:
        return iter(self._counted())

    def __len__(self) -> int:
        return len(self._counted())


def hooks_among(stocks: Collection[Processes], name: str) -> Sequence[Hook]:
    """The hooks of one name that some stocks have, each once, in the order of the processes."""
    if len(stocks) == 1:
        return next(iter(stocks))[name]
    in_order = [(hook.acting.is_own, at, hook) for stock in stocks for at, hook in _numbered(stock, name)]
    return list(dict.fromkeys(hook for *_, hook in sorted(in_order, key=lambda each: each[:2])))


def _numbered(stock: Processes, name: str) -> Iterator[tuple[int, Hook]]:
    """A stock may lack a built-in process that another has, but all have the same ones of the user's."""
    streams = list(stock.acting) if stock[name] else []
    return ((streams.index(hook.acting.stream), hook) for hook in stock[name])


class Answer(NamedTuple):
    """What a hook said of the fish in its scope."""

    hook: Hook
    parts: list[Fish]
    """The fish that it was asked about, by stock and cohort."""
    values: list[NDArray]
    """A number for each fish of each part: its hazard or, in a fixed take, the preference for it."""
    take: float | None = None
    is_by_numbers: bool = True
    """Whether it may depend on how many fish there are."""


def ask_together(hook: Hook, parts: list[Fish], day: int, *more: Any) -> Any:
    """Call a hook on the fish of its scope. A user's rule that counts only some of a shared place's is noted."""
    fish, acting = together(parts), hook.acting
    stock = acting.stocks[0]
    vars(fish)["_were_counted"] = False
    answer = hook(fish, *more, stock.now(hook, day))
    if fish._were_counted and acting.is_own and not hook.is_per_fish:
        is_shared = stock.shares_lake if hook.name in _IN_THE_LAKE else stock.shares_sea
        is_of_a_place = hook.name in _IN_THE_LAKE or hook.name.startswith("hazard")
        if is_shared and is_of_a_place and not says_its_scope(type(acting.process)):
            stock.books.note_clipped("one_stock_counted", 2)
    return answer


def hazard_of(hook: Hook, parts: list[Fish], day: int) -> Answer:
    answer = ask_together(hook, [fish := together(parts)], day)
    if isinstance(answer, Take) and not hook.is_declared:
        return as_take(hook, parts, answer)
    hazard = hook.check(hook.for_each(answer, fish._size))
    return Answer(hook, parts, split(hazard, parts), is_by_numbers=fish._were_counted)


def as_take(hook: Hook, parts: list[Fish], take: Take) -> Answer:
    verb = "must give a Take"
    (number,) = hook.check(hook.for_each(take.number, 1, verb), 1e15, verb)
    weights = hook.check(hook.for_each(take.preference, sum(part._size for part in parts), verb), 1e300, verb)
    hook.acting.has_killed = True
    return Answer(hook, parts, split(weights, parts), number)


def tell(name: str, day: int, cohorts: Mapping[Processes, Any]) -> list[Answer]:
    """Call a hook that decides nothing, with each stock's cohort if it has one. Returns any fixed takes.

    Whatever it writes to the fish is kept.
    """
    takes, writable = [], WRITABLE.get(name, ())
    for hook in hooks_among(cohorts, name):
        stocks = [stock for stock in hook.acting.stocks if stock in cohorts]
        if cohorts[stocks[0]] is None:
            answer = hook(stocks[0].now(hook, day))
        elif stocks := [stock for stock in stocks if len(cohorts[stock])]:
            parts = [stock.view(cohorts[stock], day, writable=writable) for stock in stocks]
            answer = ask_together(hook, [fish := together(parts)], day)
            for stock, (cohort, edits) in zip(stocks, fish._edits(), strict=True):
                _keep_edits(hook, stock, cohort, edits, day)
        else:
            continue
        if isinstance(answer, Take) and name == "at_spawning":
            takes.append(as_take(hook, parts, answer))
        elif answer is not None:
            raise hook.fault("returns a value, and nothing would read it.")
    return takes


def _keep_edits(hook: Hook, stock: Processes, cohort: Any, edits: dict[str, NDArray], day: int) -> None:
    if any(
        name.endswith("_day") and (values != getattr(cohort, name)).any() for name, values in edits.items()
    ):
        stock.written_dates.add(cohort.stage)
    try:
        stock.books.note_clipped("written_dates", 1 + apply_edits(cohort, edits, day))
    except ValueError as error:
        raise hook.fault(f"wrote a value that cannot be: {error}.") from None


NO_PROCESSES = Processes.alone()
"""For a place whose own rules are tried alone."""
