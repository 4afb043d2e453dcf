"""Fish as a process sees them."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.errors import nearest
from agents.families import Families, Registry
from agents.fates import Place
from agents.fry import Fry, Yearlings
from agents.storage.cohort import Cohort
from agents.storage.columns import filled
from agents.traits import Genetics

OF_THE_FAMILY = ("brood_year", "mother", "father", "origin", "clipped_parents")
_WHILE_ALIVE = {"fate": 0, "death_day": 0, "spared": True, "escapes": True, "hazard_budget": 1}
"""What a hook reads of the columns that hold a scheduled death: the same for all that live."""
_OF_A_FRY = {
    "habitat": lambda fry, day: fry._habitats_on(day),
    "condition": lambda fry, _: fry._conditions(),
    "reserves": lambda fry, _: fry._reserves(),
}
"""These give way to a trait or a state of the same name."""
WRITABLE = {
    "at_emergence": ("emergence_day", "length_mm", "vigour_pct", "female"),
    "at_smolting": ("smolt_day", "smolt_weight_g"),
    "at_return": ("arrival_day", "entry_day", "fence_day", "spawn_day", "northern", "length_cm"),
}
"""The hooks in which a fish can be changed, and what each may change."""
WHERE_TO_WRITE = "Apart from its states, a fish can be changed only in " + "; ".join(
    f"{hook} ({', '.join(names)})" for hook, names in WRITABLE.items()
)


class _HabitatNumbers(np.ndarray):
    """NumPy would find a name unequal to every number, and say nothing."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        arrays = [np.asarray(each) for each in inputs]
        if any(each.dtype.kind == "U" for each in arrays):
            raise ValueError("fish.habitat holds numbers. Compare it with one such as now.habitats.offshore.")
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        return getattr(ufunc, method)(*arrays, **options)


class Fish:
    """Some living fish of one stage: a NumPy array for each attribute, trait and state.

    Writing to one either changes the fish, in the hooks that allow it, or raises. Under the agent cap an element may
    stand for several fish, so weigh by `count`, or use `total`, wherever numbers matter.
    """

    _cohort: Any
    _date: tuple[int, int]
    _rows: Any
    _registry: Registry | None
    _writable: Collection[str]
    _stage: str
    _stock = ""
    _states: Collection[str] = ()
    _copies = True
    _were_counted = False
    """Whether anything has been read that depends on how many fish there are."""

    def __init__(
        self,
        cohort: Cohort | Families,
        year: int,
        day: int,
        *,
        rows: NDArray | slice | None = None,
        registry: Registry | None = None,
        writable: Collection[str] = (),
        stage: str = "",
        stock: str = "",
    ) -> None:
        vars(self).update(
            _cohort=cohort,
            _date=(year, day),
            _rows=rows,
            _registry=registry,
            _writable=writable,
            _stage=stage or getattr(cohort, "stage", "redd"),
            _stock=stock,
        )
        if rows is None:
            place = self._cohort.place(year, day)
            exposed = self._cohort.at_risk(day) & (place != Place.GRAVEL) & (place != Place.HATCHERY)
            if self._cohort.stage == "smolt":
                exposed &= place != Place.OFFSHORE
            vars(self).update(_rows=exposed.nonzero()[0], _place=_read_only(place[exposed]))

    @property
    def place(self) -> NDArray:
        """The `Place` of each fish."""
        own = vars(self)
        if "_place" not in own:
            own["_place"] = _read_only(self._cohort.place(*self._date)[self._rows])
        return own["_place"]

    @property
    def count(self) -> NDArray:
        """How many fish each element stands for."""
        own = vars(self)
        if "_count" not in own:
            own["_count"] = self._values("count")
        own["_were_counted"] = True
        return own["_count"]

    @property
    def total(self) -> int:
        """How many fish there are."""
        return self.count.sum().item() if self._cohort.grouped else len(self)

    @property
    def inbreeding(self) -> NDArray:
        """Each fish's inbreeding coefficient, F."""
        if not (self._registry and (kinship := self._registry.genetics.kinship)):
            raise ValueError("Inbreeding is not tracked. Give inbreeding.tracked = true.")
        return kinship.inbreeding[self._family_rows()]

    def trait(self, name: str) -> NDArray:
        """Each fish's phenotype. `fish.NAME` is the same, except for a date, which the season may have moved."""
        return self._genetics(name).values(name, self._cohort.id[self._rows], self._family_rows())

    def breeding_value(self, trait: str) -> NDArray:
        """The inherited part of a trait, as a difference from its starting mean."""
        return self._genetics(trait).breeding_values(trait, self._cohort.id[self._rows], self._family_rows())

    def mean(self, values: ArrayLike) -> float:
        """The mean of a value over all the fish that these agents stand for."""
        if not len(self):
            return np.nan
        return float(np.average(np.asarray(values), weights=self.count if self._cohort.grouped else None))

    def for_all_rows(self, values: NDArray) -> NDArray:
        """Spread a value for each of these fish over the cohort's rows, with 0 for the others."""
        spread = np.zeros(len(self._cohort), values.dtype)
        spread[self._rows] = values
        return spread

    def __len__(self) -> int:
        vars(self)["_were_counted"] = True
        return self._size

    @property
    def _size(self) -> int:
        return len(self._cohort) if isinstance(self._rows, slice) else len(self._rows)

    def __getattr__(self, name: str) -> NDArray:
        if name.startswith("_"):
            raise AttributeError(name)
        vars(self)[name] = self._values(name)
        return vars(self)[name]

    def _values(self, name: str) -> NDArray:
        registry, column = self._registry, getattr(self._cohort, name, None)
        if name in _WHILE_ALIVE and column is not None:
            values = filled(self._size, _WHILE_ALIVE[name], column.dtype)
        elif isinstance(column, np.ndarray):
            values = column.copy() if self._copies and isinstance(self._rows, slice) else column[self._rows]
        elif registry and name in OF_THE_FAMILY:
            values = getattr(registry.families, name)[self._family_rows()]
        elif registry and name in self._visible_traits():
            values = self.trait(name)
        elif name == "stock":
            values = np.broadcast_to(self._stock, self._size)
        elif name == "yearling" and self._stage == "fry":
            values = filled(self._size, isinstance(self._cohort, Yearlings), bool)
        elif name in _OF_A_FRY and isinstance(self._cohort, Fry):
            values = self._of_fry(name).view(_HabitatNumbers) if name == "habitat" else self._of_fry(name)
        else:
            raise self._lacks(name)
        if name in self._writable or (name in self._states and self._copies):
            return values if values.dtype == bool else values.astype(float)
        return _read_only(values.astype(float) if name in self._states else values)

    def _edits(self) -> list[tuple[Any, dict[str, NDArray]]]:
        """Each cohort, with the columns that may have been written."""
        return [(self._cohort, {name: vars(self)[name] for name in self._writable if name in vars(self)})]

    def _take_states(self) -> list[tuple["Fish", str, NDArray]]:
        """The states that have been read or written since this was last called, each with the fish that it is of."""
        return [(self, name, vars(self).pop(name)) for name in self._states if name in vars(self)]

    def __setattr__(self, name: str, values: Any) -> None:
        if name not in self._writable and name not in self._states:
            hint = (
                ""
                if hasattr(self, name)
                else f" No process declares it, as in {name}: State = State(start=0)."
            )
            raise AttributeError(f"{name} cannot be set here. {WHERE_TO_WRITE}.{hint}")
        if name in ("female", "northern"):
            if not np.isin(values, (0, 1)).all():
                raise ValueError(f"{name} must be true or false for each fish")
        elif name not in vars(self) and np.shape(values) == (self._size,) and _are_floats(values):
            # The old values of a large brood are not worth copying, only to be replaced.
            vars(self)[name] = values.copy()
            return
        getattr(self, name)[:] = values

    def _of_fry(self, name: str) -> NDArray:
        return _OF_A_FRY[name](self._cohort, self._date[1])[self._rows]

    def _family_rows(self) -> NDArray:
        assert self._registry
        return self._registry.rows(
            (self._cohort.number if self._stage == "redd" else self._cohort.family)[self._rows]
        )

    def _genetics(self, trait: str) -> Genetics:
        if not (self._registry and trait in self._visible_traits()):
            raise self._lacks(trait)
        return self._registry.genetics

    def _visible_traits(self) -> list[str]:
        return (
            self._registry.genetics.visible_at(self._stage)
            if self._registry and self._stage != "redd"
            else []
        )

    def _lacks(self, name: str) -> AttributeError:
        stage, traits = self._stage, self._registry and self._registry.genetics.traits
        if traits and name in traits:
            return AttributeError(
                f"The trait {name} appears in a {traits[name].appears}, and this is a {stage}."
            )
        known = list(dict.fromkeys([*self._cohort.declared, *OF_THE_FAMILY, *self._visible_traits()]))
        known += list(_OF_A_FRY) if stage == "fry" else []
        known = [each for each in known if each not in _WHILE_ALIVE and each[0] != "_"]
        return AttributeError(f"A {stage} has no {name!r}.{nearest(name, known)} It has {', '.join(known)}.")


def _are_floats(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "f"


class SomeFish(Fish):
    """Any rows, in the cohort's own arrays, for a `per_fish` hazard. They may all be put in one place."""

    _copies = False
    _all_in: Place | None = None

    @property
    def count(self) -> Any:
        raise ValueError("a hazard that is declared @per_fish cannot count the fish. Remove that line.")

    total = count

    def mean(self, values: ArrayLike) -> float:
        return self.count

    @property
    def place(self) -> NDArray:
        if self._all_in is not None and "_place" not in vars(self):
            vars(self)["_place"] = _read_only(filled(self._size, self._all_in, np.int8))
        return super().place


class FishTogether(Fish):
    """The fish of several cohorts, one after another."""

    _parts: Sequence[Fish]

    def __init__(self, parts: Sequence[Fish]) -> None:
        vars(self).update(_parts=parts, _writable=parts[0]._writable)
        if states := parts[0]._states:
            vars(self)["_states"] = [name for name in states if all(name in part._states for part in parts)]

    @property
    def place(self) -> NDArray:
        return self._joined(lambda part: part.place)

    @property
    def total(self) -> int:
        return self.count.sum().item()

    @property
    def inbreeding(self) -> NDArray:
        return self._joined(lambda part: part.inbreeding)

    def trait(self, name: str) -> NDArray:
        return self._joined(lambda part: part.trait(name))

    def breeding_value(self, trait: str) -> NDArray:
        return self._joined(lambda part: part.breeding_value(trait))

    def mean(self, values: ArrayLike) -> float:
        return float(np.average(np.asarray(values), weights=self.count))

    def for_all_rows(self, values: NDArray) -> NDArray:
        raise ValueError("These fish are of several cohorts, so they have no one set of rows.")

    @property
    def _size(self) -> int:
        return sum(part._size for part in self._parts)

    def _values(self, name: str) -> NDArray:
        own = [part._values(name) for part in self._parts]
        values = np.concatenate(own).view(type(own[0]))
        return values if name in self._writable or name in self._states else _read_only(values)

    def _take_states(self) -> list[tuple[Fish, str, NDArray]]:
        return [
            (part, name, own)
            for _, name, values in super()._take_states()
            for part, own in zip(self._parts, split(values, self._parts), strict=True)
        ]

    def _edits(self) -> list[tuple[Any, dict[str, NDArray]]]:
        written = {
            name: split(vars(self)[name], self._parts) for name in self._writable if name in vars(self)
        }
        return [
            (part._cohort, {name: values[at] for name, values in written.items()})
            for at, part in enumerate(self._parts)
        ]

    def _of_fry(self, name: str) -> NDArray:
        return self._joined(lambda part: part._of_fry(name))

    def _joined(self, read: Callable[[Fish], NDArray]) -> NDArray:
        return _read_only(np.concatenate([read(part) for part in self._parts]))


def together(parts: Sequence[Fish]) -> Fish:
    return parts[0] if len(parts) == 1 else FishTogether(parts)


def split(values: NDArray, parts: Sequence[Fish]) -> list[NDArray]:
    """A value for each fish of `together(parts)`, as an array for each part."""
    return [values] if len(parts) == 1 else np.split(values, np.cumsum([part._size for part in parts[:-1]]))


def _read_only(values: NDArray) -> NDArray:
    values.flags.writeable = False
    return values
