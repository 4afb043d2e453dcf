"""Tagged fish: rows of the column store that are also Mesa agents and keep a log."""

from collections.abc import Iterable, Sequence
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from agents.families import UNKNOWN, Families
from agents.fates import ALIVE, Origin, Place
from agents.fry import Fry, group_sizes
from agents.states import LARGEST, give_states
from agents.storage.cohort import Cohort, Event
from agents.storage.compiled import compiled

_WRITABLE = ("length_mm", "vigour_pct", "length_cm")
_BLOCK = 256


class TaggedFish(mesa.Agent):
    """One fish as a Mesa agent. Its attributes are the columns of its row, such as `length_mm`.

    Subclass it and override `step`, which is called every week of the fish's life, to give fish behaviour
    in plain Python. `step` may call `die` and may set `length_mm` and `vigour_pct` of a fry or `length_cm`
    of a spawner. Under the agent cap a tag follows one fish of a group, which gets a row of its own if it is changed.
    """

    def __init__(self, model: Any, cohort: Cohort, row: int) -> None:
        self._join(model)
        self.unique_id = int(cohort.id[row]) + model.tags.member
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

    def _join(self, model: Any) -> None:
        super().__init__(model)
        # Mesa 3.3 keeps a counter for each model that has had an agent, and so never frees the model.
        getattr(mesa.Agent, "_ids", {}).pop(model, None)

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
            self._leave_group()
            number = np.zeros(len(self._cohort), np.int64)
            number[self._row] = 1
            self._cohort.kill(number, self.model.fates.code(cause), self.model.day)
            self.model.notice_changed_fish()
            self._catch_up()

    def __getattr__(self, name: str) -> Any:
        cohort = self.__dict__.get("_cohort")
        if name in self.__dict__.get("_traits", ()):
            return self._traits[name]
        if name in ("id", "count"):
            return self.unique_id if name == "id" else 1
        if cohort is not None and name in cohort.declared:
            self._find_row()
            return getattr(cohort, name)[self._row].item()
        if cohort is not None and isinstance(getattr(type(cohort), name, None), property):
            return np.ravel(getattr(self._alone(), name))[0].item()
        raise AttributeError(f"A tagged {cohort.stage if cohort else 'fish'} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        cohort = self.__dict__.get("_cohort")
        if cohort is not None and name in cohort._added and not name.startswith("_"):
            self._write_state(name, value)
            return
        if cohort is not None and name in _WRITABLE and name not in cohort.declared:
            raise AttributeError(f"A tagged {cohort.stage} has no {name} to set.")
        if cohort is None or name == "fate" or not (hasattr(type(cohort), name) or name in self._traits):
            super().__setattr__(name, value)
        elif name not in _WRITABLE:
            raise AttributeError(f"{name} cannot be set. A tagged fish can set {', '.join(_WRITABLE)}.")
        elif not 0 < value <= 255:
            raise InputError(f"{name} of fish {self.unique_id} must be above 0 and at most 255, not {value}.")
        elif self.fate is None:
            self._leave_group()
            getattr(cohort, name)[self._row] = value
            self.model.notice_changed_fish()

    def _write_state(self, name: str, value: float) -> None:
        if not abs(value) <= LARGEST:
            raise InputError(f"{name} of fish {self.unique_id} must be a number, not {value}.")
        if self.fate is None:
            self._leave_group()
            getattr(self._cohort, name)[self._row] = value
            self.model.notice_changed_fish()

    def _alone(self) -> Cohort:
        self._find_row()
        return self._cohort.take(np.array([self._row]))

    def _is_in_row(self) -> bool:
        cohort, row = self._cohort, self._row
        return row < len(cohort) and 0 <= self.unique_id - cohort.id[row] < cohort.count[row]

    def _find_row(self) -> None:
        """Another tagged fish of its group may have left it this week."""
        if self.fate is None and self._cohort.grouped and not self._is_in_row():
            for row, _ in _rows_with(self._cohort.id, self._cohort.count, np.array([self.unique_id])):
                self._row = row

    def _leave_group(self) -> None:
        self._find_row()
        self._row = self._cohort.single_out(self._row, self.unique_id)

    def _moved_to(self, cohort: Cohort, row: int) -> None:
        registry, own = self.model.stocks[self.stock].registry, slice(row, row + 1)
        self._traits = {
            name: registry.genetics.values(name, cohort.id[own], registry.rows(cohort.family[own])).item()
            for name in registry.genetics.visible_at(cohort.stage)
        }
        give_states(cohort, registry.states)
        self._cohort, self._row = cohort, row
        if isinstance(cohort, Fry) and cohort.grouped and cohort._losses is None:
            cohort._losses = []
        self._to_come = [event for event in cohort.story(row, self.brood_year) if event not in self.log]

    def _catch_up(self) -> None:
        """Log what has happened up to today."""
        year, today = self.model.year, self.model.day
        fate, death_day = self._fate_in_group(today) or self._cohort.fate_of(self._row, today)
        until = (year, today if fate == ALIVE else death_day)
        while self._to_come and self._to_come[0][:2] <= until:
            self.log.append(self._to_come.pop(0))
        if fate != ALIVE:
            cause = self.model.fates.names[fate]
            where = Place(self._alone().place(year, death_day)[0])
            self._end(cause, Event(year, death_day, f"met its end: {cause}", where))

    def _fate_in_group(self, today: int) -> tuple[int, int] | None:
        """The cause of death of a fry that died within its group, drawn in proportion to that week's hazards."""
        if self._is_in_row():
            return None
        for first, end, fates, hazards in getattr(self._cohort, "_losses", None) or ():
            if len(rows := np.flatnonzero((first <= self.unique_id) & (self.unique_id < end))):
                shares = hazards[:, rows[0]].cumsum()
                draw = self.model.stocks[self.stock].streams["tags"].random() * shares[-1]
                self._row = min(rows[0], len(self._cohort) - 1)
                return int(fates[np.searchsorted(shares, draw)]), today
        return None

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
        self.member = 0
        """Which fish of its group is being tagged."""

    def add(
        self, model: Any, cohort: Cohort, rows: NDArray, members: NDArray, kind: type[TaggedFish]
    ) -> list[TaggedFish]:
        """Tag a living fish of each row, unless it has a tag already. `members` says which of a group's."""
        tagged = []
        for row, self.member in zip(rows.tolist(), members.tolist(), strict=True):
            if (fish_id := int(cohort.id[row]) + self.member) not in self.living:
                self.living[fish_id] = kind(model, cohort, row)
                self.everyone.append(self.living[fish_id])
            tagged.append(self.living[fish_id])
        self.member = 0
        return tagged

    def follow(self, cohorts: Iterable[Cohort]) -> None:
        """Find each fish again after its cohort has changed, and bring its log up to date."""
        if not self.living:
            return
        self.living = {number: fish for number, fish in self.living.items() if fish.fate is None}
        cohorts = list(cohorts)
        lost = [
            number
            for number, fish in self.living.items()
            if not (fish._cohort in cohorts and fish._is_in_row())
        ]
        for cohort in cohorts if lost else ():
            for row, number in _rows_with(cohort.id, group_sizes(cohort), np.sort(lost)):
                self.living[number]._moved_to(cohort, row)
        for fish in self.living.values():
            fish._catch_up()
        self.watch_groups(cohorts)

    def watch_groups(self, cohorts: Iterable[Cohort]) -> None:
        """Have the groups of fry that hold tagged fish note their losses from now on."""
        holding = {id(fish._cohort) for fish in self.living.values()}
        for cohort in cohorts:
            if isinstance(cohort, Fry):
                cohort._losses = [] if cohort.grouped and id(cohort) in holding else None

    def spawned(self, spawners: Cohort, grounds: Sequence[Families], year: int) -> None:
        """End the stories of the fish that lived to spawn, on any of some spawning grounds."""
        for fish in self.living.values():
            if fish.fate is None and fish._cohort is spawners:
                fish._end("spawned", Event(year, fish.spawn_day, _how_it_spawned(fish, grounds), Place.LAKE))


def _how_it_spawned(fish: TaggedFish, grounds: Sequence[Families]) -> str:
    for families in grounds:
        if len(
            own := np.flatnonzero((families.mother if fish.female else families.father) == fish.unique_id)
        ):
            break
    if (group := fish._cohort.count[fish._row]) > 1:
        return f"spawned, as did {group - 1:,} more of its group"
    if not len(own):
        return "reached the spawning ground, and left no young"
    if fish.female:
        return f"laid {families.eggs[own[0]]:,} eggs, fertilised by male {families.father[own[0]]:,}"
    return "spawned with female " + " and ".join(f"{mother:,}" for mother in families.mother[own])


@compiled
def _rows_with(ids: NDArray, count: NDArray, wanted: NDArray) -> list[tuple[int, int]]:
    """The row of each of some sorted ids that is there. A block of rows whose range holds none is passed over."""
    found = [(0, 0) for _ in range(0)]
    for start in range(0, len(ids), _BLOCK):
        block, low, high = ids[start : start + _BLOCK], ids[start], ids[start]
        for index in range(len(block)):
            low, high = min(low, block[index]), max(high, block[index])
        near = (
            wanted if len(count) else wanted[np.searchsorted(wanted, low) : np.searchsorted(wanted, high + 1)]
        )
        for row in range(start, start + len(block) if len(near) else start):
            end = ids[row] + (count[row] if len(count) else 1)
            for number in near[np.searchsorted(near, ids[row]) : np.searchsorted(near, end)]:
                found.append((row, number))
    return found
