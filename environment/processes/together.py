"""Asking a process about the fish of all the stocks in its scope at once."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from agents.storage.columns import filled
from environment.processes.asking import ALL, Processes
from environment.processes.declarations import may_kill, says_its_scope
from environment.processes.edits import apply_edits
from environment.processes.fish import WRITABLE, Fish, split, together
from environment.processes.hooks import NO_TAKE, Hook
from environment.processes.process import Now, Take

_IN_THE_LAKE = (
    *("each_week", "growth_in_lake", "hazard_in_lake", "hazard_for_yearlings", "hazard_holding"),
    *(
        "choose_habitat",
        "exposure_to_guild",
        "chance_of_early_smolting",
        "chance_of_smolting",
        "chance_of_prespawn_death",
    ),
)
_BEFORE_THE_FENCE = (
    *("hazard_for_adults", "hazard_at_sea", "hazard_in_approach", "hazard_in_strait"),
    *("hazard_at_river_mouth", "hazard_in_river"),
)
_ON_THE_WAY = ("hazard", "chance_of_returning", "exposure_to_fishing", "chance_of_en_route_death")


def hooks_among(stocks: Collection[Processes], name: str) -> Sequence[Hook]:
    """The hooks of one name that some stocks have, each once, in the order of the processes."""
    if len(stocks) == 1:
        return next(iter(stocks))[name]
    in_order = [(hook.acting.is_own, at, hook) for stock in stocks for at, hook in _numbered(stock, name)]
    return list(dict.fromkeys(hook for *_, hook in sorted(in_order, key=lambda each: each[:2])))


def _numbered(stock: Processes, name: str) -> Iterator[tuple[int, Hook]]:
    """A stock may lack a built-in process that another has, but all end with the same ones of the user's."""
    streams = list(stock.acting) if stock[name] else []
    return ((streams.index(hook.acting.stream) - len(streams), hook) for hook in stock[name])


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


def ask_together(hook: Hook, parts: list[Fish], day: int, *more: Any, now: Now | None = None) -> Any:
    """Call a hook on the fish of its scope. Warn if a user's process counts one stock in a shared place."""
    fish, acting = together(parts), hook.acting
    stock = acting.stocks[0]
    vars(fish)["_were_counted"] = False
    answer = hook(fish, *more, now or stock.now(hook, day))
    if acting.is_own and (fish._were_counted or isinstance(answer, Take)) and not hook.is_per_fish:
        if hook.name in _IN_THE_LAKE:
            is_shared = stock.shares_lake
        else:
            is_shared = stock.shares_sea and hook.name.startswith(_ON_THE_WAY)
        if is_shared and not says_its_scope(type(acting.process)):
            stock.books.note_limit("one_stock_counted", 2)
        if hook.name == "chance_of_prespawn_death" and stock.have(_BEFORE_THE_FENCE):
            for counted in acting.stocks:
                if any(part._stock == counted.stock for part in parts):
                    counted.books.note_limit("counted_in_spring", 2)
    return answer


class Question(NamedTuple):
    """Some rows of one stock's cohort, and the usual answer for them: one for all, or one for each."""

    stock: Processes
    cohort: Any
    usual: Any
    rows: NDArray | slice = ALL
    stage: str = ""


def decide(name: str, day: int, questions: Sequence[Question], *more: Any, most: float = 1) -> list[Any]:
    """The answer to each question, as changed in turn by each process, which sees all the fish in its scope."""
    answers = {each.stock: each.usual for each in questions}
    if not (hooks := hooks_among(answers, name)):
        return list(answers.values())
    seen = {each.stock: each.stock.view(each.cohort, day, each.rows, each.stage) for each in questions}
    for hook in hooks:
        if stocks := [stock for stock in hook.acting.stocks if stock in seen and seen[stock]._size]:
            parts = [seen[stock] for stock in stocks]
            given = [_for_each(answers[stock], seen[stock]._size) for stock in stocks]
            usual = given[0] if len(given) == 1 else np.concatenate(given)

            def ask(now: Now, hook: Hook = hook, parts: list[Fish] = parts, usual: NDArray = usual) -> Any:
                return hook.for_each(ask_together(hook, parts, day, *more, usual, now=now), len(usual))

            answer = hook.check(hook.acting.stocks[0].ask(hook, day, ask), most)
            answers.update(zip(stocks, split(answer, parts), strict=True))
    return list(answers.values())


def _for_each(usual: Any, size: int) -> NDArray:
    """An array that a hook may write to."""
    if not isinstance(usual, np.ndarray):
        return filled(size, usual)
    return usual if usual.flags.writeable else usual.copy()


def hazard_of(hook: Hook, parts: list[Fish], day: int) -> Answer:
    answer = ask_together(hook, [fish := together(parts)], day)
    if isinstance(answer, Take) and not hook.is_declared:
        return as_take(hook, parts, answer)
    hazard = hook.check(hook.for_each(answer, fish._size))
    return Answer(hook, parts, split(hazard, parts), is_by_numbers=fish._were_counted)


def unread(hook: Hook, answer: object) -> InputError:
    if isinstance(answer, Take):
        return hook.fault(NO_TAKE)
    hint = " To kill so many fish, return a Take." if may_kill(hook.name) else ""
    return hook.fault(f"returns a value, and nothing would read it.{hint}")


def as_take(hook: Hook, parts: list[Fish], take: Take) -> Answer:
    if parts[0]._cohort.count.dtype.kind == "f":
        raise hook.fault("returns a Take of whole fish, and calibration works on expected numbers.")
    if not (np.ndim(take.number) == 0 and isinstance(take.number, Real | np.ndarray) and take.number < 1e15):
        raise hook.fault(
            f"must give a Take one number of fish, not {take.number!r}. Only its preference is for each."
        )
    number, verb = max(float(take.number), 0), "must give a Take a preference of"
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
            raise unread(hook, answer)
    return takes


def _keep_edits(hook: Hook, stock: Processes, cohort: Any, edits: dict[str, NDArray], day: int) -> None:
    if any(
        name.endswith("_day") and (values != getattr(cohort, name)).any() for name, values in edits.items()
    ):
        stock.written_dates.add(cohort.stage)
    try:
        stock.books.note_limit("written_dates", 1 + apply_edits(cohort, edits, day))
    except ValueError as error:
        raise hook.fault(f"wrote a value that cannot be: {error}.") from None
