"""What fish of every stage have in common, and how one agent stands for several of them."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from agents.fates import Place
from agents.storage.columns import Columns, column, same_for_all
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key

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

    An agent is one fish unless the agent cap has grouped it with others. It is then `count` like fish,
    whose ids run on from its `id`, and who each take their own chance of everything that befalls it.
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
        return self._size > 0 and self.count.strides != (0,)

    @property
    def total(self) -> int:
        """How many fish the rows stand for, living or not."""
        return int(self.count.sum()) if self.grouped else len(self)

    def fish_in(self, mask: NDArray[np.bool_]) -> int:
        """How many fish some of the rows stand for."""
        return int(self.count.dot(mask) if self.grouped else np.count_nonzero(mask))

    def draw(self, chance: NDArray | float, rng: np.random.Generator) -> NDArray:
        """How many of each agent's fish meet with something that has this chance."""
        if not self.grouped:
            return rng.random(self._size) < chance
        chances = (
            chance.astype(float, copy=False)
            if isinstance(chance, np.ndarray)
            else np.full(self._size, float(chance))
        )
        return binomials(self.count, chances, new_key(rng))

    def set_apart(self, number: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Give `number` of each agent's fish rows of their own.

        Returns those rows, and the rows that they came from. A group that is divided keeps its row and
        its id for the fish that are left.
        """
        sources = number.nonzero()[0]
        if not self.grouped:
            return sources, sources
        rows, divided = _divide(self.count, number.astype(np.int64, copy=False), sources)
        if len(divided):
            size, old = self._size, np.concatenate((np.arange(self._size), divided))
            vars(self).update({name: values[old] for name, values in self.arrays().items()}, _size=len(old))
            self.count[size:] = number[divided]
            self.id[size:] += self.count[divided]
        return rows, sources

    def resolved(self, max_agents: int) -> Self:
        """The same fish with an agent each, if they are now few enough or the cap is 0."""
        if not self.grouped or self.total > max_agents > 0:
            return self
        rows = np.repeat(np.arange(len(self)), self.count)
        fish = self.take(rows)
        fish.id += np.arange(len(rows)) - (np.cumsum(self.count) - self.count)[rows]
        fish.count = _ONES[: len(rows)]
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
        return {name: values for name, values in self.arrays().items() if name in stage.declared}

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
def _divide(count: NDArray, number: NDArray, sources: NDArray) -> tuple[NDArray, NDArray]:
    """Take `number` out of the groups that have more. Returns where each number now belongs, and those groups."""
    rows, divided, parts = sources.copy(), np.empty_like(sources), 0
    for index, source in enumerate(sources):
        if number[source] < count[source]:
            count[source] -= number[source]
            rows[index], divided[parts] = len(count) + parts, source
            parts += 1
    return rows, divided[:parts]
