"""Tagged fish: rows of the column store that are also Mesa agents and keep a log."""

from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from agents.families import UNKNOWN, Families
from agents.fates import ALIVE, Origin, Place
from agents.storage.cohort import Cohort, Event
from agents.storage.compiled import compiled

_WRITABLE = ("length_mm", "vigour_pct", "length_cm")
_BLOCK = 256


class TaggedFish(mesa.Agent):
    """One fish as a Mesa agent. Its attributes are the columns of its row, such as `length_mm`.

    Subclass it and override `step`, which is called every week of the fish's life, to give fish behaviour
    in plain Python. `step` may call `die` and may set `length_mm` and `vigour_pct` of a fry or `length_cm`
    of a spawner. Under the agent cap a tag follows a whole group, until the last of its fish has died.
    """

    def __init__(self, model: Any, cohort: Cohort, row: int) -> None:
        super().__init__(model)
        # Mesa 3.3 keeps a counter for each model that has had an agent, and so never frees the model.
        getattr(mesa.Agent, "_ids", {}).pop(model, None)
        self.unique_id = int(cohort.id[row])
        home = model.home_of(cohort)
        families, family = home.registry.families, home.registry.rows(cohort.family[row])
        self.stock: str = home.scenario.stock
        self.brood_year = int(families.brood_year[family])
        self.mother, self.father = int(families.mother[family]), int(families.father[family])
        self.origin = Origin(families.origin[family])
        self.sex = "female" if cohort.female[row] else "male"
        self.fate: str | None = None
        """The cause of death, or "spawned". None while the fish lives."""
        self.log: list[Event] = []
        if self.mother != UNKNOWN:
            where = " in the hatchery" if self.origin == Origin.HATCHERY else ""
            parents = f"was spawned{where} by female {self.mother:,} and male {self.father:,}"
            self.log.append(
                Event(
                    self.brood_year,
                    int(families.spawn_day[family]),
                    parents,
                    Place.HATCHERY if where else Place.GRAVEL,
                )
            )
        self._moved_to(cohort, row)
        self._catch_up()

    def step(self) -> None:
        """What the fish does each week besides the model's own rules: nothing, unless overridden."""

    @property
    def stage(self) -> str:
        return self._cohort.stage

    @property
    def place(self) -> Place:
        return Place(self._alone().place(self.model.year, self.model.day)[0])

    def die(self, cause: str) -> None:
        """Die today. The cause goes into the books under this name, unless the fish has already spawned."""
        if self.fate is None and self._alone().at_risk(self.model.day)[0]:
            number = np.zeros(len(self._cohort), np.int64)
            number[self._row] = self._cohort.count[self._row]
            self._cohort.kill(number, self.model.fates.code(cause), self.model.day)
            self.model.notice_changed_fish()
            self._catch_up()

    def __getattr__(self, name: str) -> Any:
        cohort = self.__dict__.get("_cohort")
        if name in self.__dict__.get("_traits", ()):
            return self._traits[name]
        if cohort is not None and name in cohort.declared:
            return getattr(cohort, name)[self._row].item()
        if cohort is not None and isinstance(getattr(type(cohort), name, None), property):
            return np.ravel(getattr(self._alone(), name))[0].item()
        raise AttributeError(f"A tagged {cohort.stage if cohort else 'fish'} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        cohort = self.__dict__.get("_cohort")
        if cohort is not None and name in _WRITABLE and name not in cohort.declared:
            raise AttributeError(f"A tagged {cohort.stage} has no {name} to set.")
        if cohort is None or name == "fate" or not (hasattr(type(cohort), name) or name in self._traits):
            super().__setattr__(name, value)
        elif name not in _WRITABLE:
            raise AttributeError(f"{name} cannot be set. A tagged fish can set {', '.join(_WRITABLE)}.")
        elif not 0 < value <= 255:
            raise InputError(f"{name} of fish {self.unique_id} must be above 0 and at most 255, not {value}.")
        elif self.fate is None:
            getattr(cohort, name)[self._row] = value
            self.model.notice_changed_fish()

    def _alone(self) -> Cohort:
        return self._cohort.take(np.array([self._row]))

    def _moved_to(self, cohort: Cohort, row: int) -> None:
        registry, own = self.model.stocks[self.stock].registry, slice(row, row + 1)
        self._traits = {
            name: registry.genetics.values(name, cohort.id[own], registry.rows(cohort.family[own])).item()
            for name in registry.genetics.visible_at(cohort.stage)
        }
        self._cohort, self._row = cohort, row
        self._to_come = [event for event in cohort.story(row, self.brood_year) if event not in self.log]

    def _catch_up(self) -> None:
        """Log what has happened up to today."""
        year, today = self.model.year, self.model.day
        fate, death_day = self._cohort.fate_of(self._row, today)
        until = (year, today if fate == ALIVE else death_day)
        while self._to_come and self._to_come[0][:2] <= until:
            self.log.append(self._to_come.pop(0))
        if fate != ALIVE:
            cause = self.model.fates.names[fate]
            where = Place(self._alone().place(year, death_day)[0])
            self._end(cause, Event(year, death_day, f"met its end: {cause}", where))

    def _end(self, fate: str, event: Event) -> None:
        self.fate = fate
        self.log.append(event)
        self._cohort, self._row = self._alone(), 0
        self.remove()


class Tags:
    """All the tagged fish of a model, and the work of keeping each beside its row."""

    def __init__(self) -> None:
        self.everyone: list[TaggedFish] = []
        self.living: dict[int, TaggedFish] = {}

    def add(self, model: Any, cohort: Cohort, row: int, kind: type[TaggedFish]) -> TaggedFish:
        """Tag a living fish, unless it has a tag already."""
        fish_id = int(cohort.id[row])
        if fish_id not in self.living:
            self.living[fish_id] = kind(model, cohort, row)
            self.everyone.append(self.living[fish_id])
        return self.living[fish_id]

    def follow(self, cohorts: Iterable[Cohort]) -> None:
        """Find each fish again after its cohort has changed, and bring its log up to date."""
        if not self.living:
            return
        self.living = {number: fish for number, fish in self.living.items() if fish.fate is None}
        cohorts = list(cohorts)
        lost = [number for number, fish in self.living.items() if not _is_at_its_row(fish, cohorts)]
        for cohort in cohorts if lost else ():
            for row in _rows_with(cohort.id, np.sort(lost)):
                self.living[int(cohort.id[row])]._moved_to(cohort, int(row))
        for fish in self.living.values():
            fish._catch_up()

    def spawned(self, spawners: Cohort, families: Families, year: int) -> None:
        """End the stories of the fish that lived to spawn."""
        for fish in self.living.values():
            if fish.fate is None and fish._cohort is spawners:
                fish._end("spawned", Event(year, fish.spawn_day, _how_it_spawned(fish, families), Place.LAKE))


def _how_it_spawned(fish: TaggedFish, families: Families) -> str:
    own = np.flatnonzero((families.mother if fish.female else families.father) == fish.unique_id)
    if fish.count > 1:
        return f"spawned, as did {fish.count - 1:,} more of its group"
    if not len(own):
        return "reached the spawning ground, and left no young"
    if fish.female:
        return f"laid {families.eggs[own[0]]:,} eggs, fertilised by male {families.father[own[0]]:,}"
    return "spawned with female " + " and ".join(f"{mother:,}" for mother in families.mother[own])


def _is_at_its_row(fish: TaggedFish, cohorts: list[Cohort]) -> bool:
    cohort, row = fish._cohort, fish._row
    return cohort in cohorts and row < len(cohort) and cohort.id[row] == fish.unique_id


@compiled
def _rows_with(ids: NDArray, wanted: NDArray) -> list[int]:
    """The rows that have any of some sorted ids. A block of rows whose range holds none is passed over."""
    rows = [0 for _ in range(0)]
    for start in range(0, len(ids), _BLOCK):
        block, low, high = ids[start : start + _BLOCK], ids[start], ids[start]
        for index in range(len(block)):
            low, high = min(low, block[index]), max(high, block[index])
        near = wanted[np.searchsorted(wanted, low) : np.searchsorted(wanted, high + 1)]
        for index in range(len(block) if len(near) else 0):
            if near[min(np.searchsorted(near, block[index]), len(near) - 1)] == block[index]:
                rows.append(start + index)
    return rows
