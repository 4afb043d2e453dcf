"""Fish as a process sees them."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.errors import nearest
from agents.families import Families, Registry
from agents.fates import Place
from agents.storage.cohort import Cohort
from agents.storage.columns import filled
from agents.traits import Genetics

OF_THE_FAMILY = ("brood_year", "mother", "father", "origin", "clipped_parents")
WRITABLE = {
    "at_emergence": ("emergence_day", "length_mm", "vigour_pct", "female"),
    "at_smolting": ("smolt_day", "smolt_weight_g"),
    "at_return": ("arrival_day", "entry_day", "fence_day", "spawn_day", "northern", "length_cm"),
}
"""The hooks in which a fish can be changed, and what each may change."""
WHERE_TO_WRITE = "A fish can be changed only in " + "; ".join(
    f"{hook} ({', '.join(names)})" for hook, names in WRITABLE.items()
)


class Fish:
    """Some living fish of one stage: a NumPy array for each attribute and each trait.

    Writing to one either changes the fish, in the hooks that allow it, or raises. Under the agent cap an element may
    stand for several fish, so weigh by `count`, or use `total`, wherever numbers matter.
    """

    _cohort: Any
    _date: tuple[int, int]
    _rows: Any
    _registry: Registry | None
    _writable: Collection[str]
    _stage: str
    _copies = True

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
    ) -> None:
        vars(self).update(
            _cohort=cohort,
            _date=(year, day),
            _rows=rows,
            _registry=registry,
            _writable=writable,
            _stage=stage or getattr(cohort, "stage", "redd"),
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

    def _in(self, place: Place) -> "Fish":
        """The same fish, as they will be when all are in one place."""
        there = object.__new__(type(self))
        vars(there).update(vars(self), _place=_read_only(filled(len(self), place, np.int8)))
        return there

    @property
    def total(self) -> int:
        """How many fish there are."""
        return int(self.count.sum()) if self._cohort.grouped else len(self)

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
        return float(np.average(np.asarray(values), weights=self.count if self._cohort.grouped else None))

    def for_all_rows(self, values: NDArray) -> NDArray:
        """Spread a value for each of these fish over the cohort's rows, with 0 for the others."""
        spread = np.zeros(len(self._cohort), values.dtype)
        spread[self._rows] = values
        return spread

    def __len__(self) -> int:
        return len(self._cohort) if isinstance(self._rows, slice) else len(self._rows)

    def __getattr__(self, name: str) -> NDArray:
        if name.startswith("_"):
            raise AttributeError(name)
        registry, column = self._registry, getattr(self._cohort, name, None)
        if isinstance(column, np.ndarray):
            values = column.copy() if self._copies and isinstance(self._rows, slice) else column[self._rows]
        elif registry and name in OF_THE_FAMILY:
            values = getattr(registry.families, name)[self._family_rows()]
        elif registry and name in self._visible_traits():
            values = self.trait(name)
        else:
            raise self._lacks(name)
        if name in self._writable:
            vars(self)[name] = values if values.dtype == bool else values.astype(float)
        else:
            vars(self)[name] = _read_only(values)
        return vars(self)[name]

    def __setattr__(self, name: str, values: Any) -> None:
        if name not in self._writable:
            raise AttributeError(f"{name} cannot be set here. {WHERE_TO_WRITE}.")
        if getattr(self._cohort, name).dtype == bool:
            if not np.isin(values, (0, 1)).all():
                raise ValueError(f"{name} must be true or false for each fish")
        elif name not in vars(self) and np.shape(values) == (len(self),) and _are_floats(values):
            # The old values of a large brood are not worth copying, only to be replaced.
            vars(self)[name] = values.copy()
            return
        getattr(self, name)[:] = values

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
        return AttributeError(f"A {stage} has no {name!r}.{nearest(name, known)} It has {', '.join(known)}.")


def _are_floats(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "f"


class SharedFish(Fish):
    """Fish whose arrays are the cohort's own, and not copies, for a process that is known to keep none."""

    _copies = False


def _read_only(values: NDArray) -> NDArray:
    values.flags.writeable = False
    return values
