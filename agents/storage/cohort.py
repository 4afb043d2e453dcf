"""What fish of every stage have in common, and how one agent stands for several of them."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from agents.fates import Place
from agents.storage.columns import Columns, column, filled, same_for_all, with_copies
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key, position_of, uniform

PIECE = 200_000
_ONES = same_for_all(1, 2**50, np.int64)


class Event(NamedTuple):
    """A line in the life of a fish."""

    year: int
    day: int
    what: str
    place: Place
    """Where the fish then was, or went."""


class Cohort(Columns):
    """Fish at one stage of life. A row is an agent.

    An agent is one fish unless the agent cap has grouped it with others. It is then a group, or
    super-individual: `count` like fish, whose ids run on from its `id`, and whose fates are drawn independently.
    """

    stage: ClassVar[str]

    id: NDArray[np.int64] = column(np.int64)
    count: NDArray[np.int64] = column(np.int64, 1)
    family: NDArray[np.int32] = column(np.int32)
    female: NDArray[np.bool_] = column(np.bool_)
    emergence_day: NDArray[np.int16] = column(np.int16)

    def __init__(self, size: int = 0, **values: Any) -> None:
        if size:
            values.setdefault("count", _ONES[:size])
        super().__init__(size, **values)

    @property
    def grouped(self) -> bool:
        """Whether an agent may stand for more than one fish."""
        return self._size > 0 and self.count.strides[0] != 0

    @property
    def total(self) -> int:
        """How many fish the rows stand for, living or not."""
        return _total(self.count) if self.grouped else self._size

    def fish_in(self, mask: NDArray[np.bool_]) -> int:
        """How many fish some of the rows stand for."""
        return _total_of(self.count, mask) if self.grouped else int(np.count_nonzero(mask))

    def draw(self, chance: NDArray | float, rng: np.random.Generator) -> NDArray:
        """A binomial draw: how many of each agent's fish have an event with this probability."""
        chances = (
            chance.astype(float, copy=False) if isinstance(chance, np.ndarray) else filled(self._size, chance)
        )
        if self.grouped:
            return binomials(self.count, chances, new_key(rng))
        return _bernoulli_draws(chances, new_key(rng))

    def set_apart(self, number: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Give `number` of each agent's fish rows of their own.

        Returns those rows, and the rows that they came from. A group that is divided keeps its row and
        its id for the fish that are left.
        """
        if not self.grouped:
            sources = number.nonzero()[0]
            return sources, sources
        rows, sources, divided, count, ids = _divide(self.count, self.id, number.astype(np.int64, copy=False))
        self.add_groups(divided, count, ids)
        return rows, sources

    def single_out(self, row: int, fish_id: int) -> int:
        """Give one fish of a group a row of its own, and return that row."""
        number, place = np.zeros(self._size, np.int64), fish_id - self.id[row]
        number[row] = self.count[row] - 1 - place
        self.set_apart(number)
        number = np.zeros(self._size, np.int64)
        number[row] = 1
        return int(self.set_apart(number)[0][0]) if self.grouped else row

    def add_groups(self, divided: NDArray, count: NDArray, ids: NDArray) -> None:
        """Add a row like each of the `divided`. Every row, old and new, then has the `count` and the id given."""
        columns = vars(self)
        for name in self.declared if len(divided) else ():
            if name != "id" and name != "count":
                columns[name] = with_copies(columns[name], divided)
        self.id, self.count, self._size = ids, count, len(count)

    def resolved(self, max_agents: int) -> Self:
        """The same fish with an agent each, if they are now few enough or the cap is 0."""
        if not self.grouped or self.total > max_agents > 0:
            return self
        rows, ids = _one_each(self.count, self.id)
        fish = self.take(rows)
        fish.id, fish.count = ids, _ONES[: len(rows)]
        return fish

    def in_pieces(
        self,
        work: Callable[[slice, np.random.Generator], object],
        rng: np.random.Generator,
        pool: Executor | None,
    ) -> None:
        """Do some work on all the rows: at once, or for a great many single fish, a piece at a time.

        Pieces keep the work's own arrays small, and threads can share them. Each has its own random stream,
        and their size is fixed, so the result does not depend on the threads.
        """
        if self.grouped or self._size <= PIECE:
            work(slice(None), rng)
            return
        pieces = [slice(start, start + PIECE) for start in range(0, self._size, PIECE)]
        list((pool.map if pool else map)(work, pieces, rng.spawn(len(pieces))))

    def piece(self, rows: slice) -> Self:
        return self if rows == slice(None) else super().piece(rows)

    def inherited_by(self, stage: type["Cohort"]) -> dict[str, NDArray]:
        """The columns that these fish carry with them into their next stage."""
        columns = vars(self)
        return {name: columns[name] for name in type(self).declared if name in stage.declared}

    def alive(self, day: int = 0) -> NDArray[np.bool_]:
        """Which agents are alive at the end of a day of this year: all, in a stage that keeps no dead rows."""
        return np.ones(len(self), bool)

    def at_risk(self, day: int) -> NDArray[np.bool_]:
        """Which agents could still die on a day, to any effect: the living, unless they have spawned."""
        return self.alive(day)

    def fate_of(self, row: int, day: int) -> tuple[int, int]:
        """One agent's fate as it stands on a day of this year, and the day on which it was met."""
        raise NotImplementedError

    def place(self, year: int, day: int) -> NDArray:
        """The `Place` of each agent, if it is alive."""
        raise NotImplementedError

    def kill(self, number: NDArray, fate: int, day: NDArray | int) -> None:
        """End the lives of `number` of each agent's fish."""
        raise NotImplementedError

    def story(self, row: int, brood_year: int) -> list[Event]:
        """What one agent has done so far, and will do in this stage if it lives."""
        return [Event(brood_year + 1, int(self.emergence_day[row]), "began to swim and feed", Place.INSHORE)]


@compiled
def _total(count: NDArray) -> int:
    return count.sum()


@compiled
def _total_of(count: NDArray, mask: NDArray) -> int:
    fish = 0
    for row in range(len(count)):
        fish += count[row] * mask[row]
    return fish


@compiled
def _bernoulli_draws(chances: NDArray, key: np.uint64) -> NDArray[np.bool_]:
    happens = np.empty(len(chances), np.bool_)
    for row in range(len(chances)):
        happens[row] = uniform(position_of(key, row)) < chances[row]
    return happens


@compiled
def _one_each(count: NDArray, first_ids: NDArray) -> tuple[NDArray, NDArray]:
    """The row and the id of every fish in some groups."""
    rows, ids, fish = np.empty(count.sum(), np.intp), np.empty(count.sum(), np.int64), 0
    for row in range(len(count)):
        for member in range(count[row]):
            rows[fish], ids[fish] = row, first_ids[row] + member
            fish += 1
    return rows, ids


@compiled
def _divide(count: NDArray, ids: NDArray, number: NDArray) -> tuple[NDArray, ...]:
    """Take `number` out of the groups that have more, into rows at the end.

    Returns where each number above 0 now is and where it was, the rows that were divided, and every row's count and id.
    """
    size = len(count)
    rows, sources = np.empty(size + 1, np.intp), np.empty(size + 1, np.intp)
    old, new_count, new_ids = (
        np.empty(2 * size + 1, np.intp),
        np.empty(2 * size + 1, np.int64),
        np.empty(2 * size + 1, np.int64),
    )
    found, end = np.uintp(0), np.uintp(size)
    for row in range(size):
        left = count[row] - number[row]
        divides = (number[row] > 0) & (left > 0)
        new_count[row], new_ids[row] = (left if divides else count[row]), ids[row]
        old[end], new_count[end], new_ids[end] = row, number[row], ids[row] + left
        rows[found], sources[found] = (np.intp(end) if divides else row), row
        found, end = found + np.uintp(number[row] > 0), end + np.uintp(divides)
    return rows[:found], sources[:found], old[size:end], new_count[:end], new_ids[:end]
