"""The three ways to add a rule of your own: mortality, growth and harvest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.errors import InputError
from agents.fates import Place
from agents.parameters import Parameters
from agents.storage.cohort import Cohort


@dataclass(frozen=True)
class Now:
    """The moment at which a mechanism is asked."""

    year: int
    day: int
    """Day of the year. For fry, who are asked about weekly, it is the last of the week."""
    rng: np.random.Generator
    """The mechanism's own random stream."""


class Fish:
    """The living fish of one stage, as a mechanism sees them: a NumPy array for each attribute.

    The arrays are copies, so changing one changes no fish. Under the agent cap an element may stand for
    several fish, so weigh by `count`, or use `total`, wherever numbers matter.
    """

    def __init__(self, cohort: Cohort, year: int, day: int, *, rows: NDArray | None = None) -> None:
        self._cohort, self._date = cohort, (year, day)
        if rows is None:
            place = cohort.place(year, day)
            exposed = cohort.at_risk(day) & (place != Place.GRAVEL) & (place != Place.HATCHERY)
            if cohort.stage == "smolt":
                exposed &= place != Place.OFFSHORE
            rows = exposed.nonzero()[0]
            self.place = place[rows]
        self._rows: NDArray = rows

    @cached_property
    def place(self) -> NDArray:
        """The `Place` of each fish."""
        return self._cohort.place(*self._date)[self._rows]

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def total(self) -> int:
        """How many fish there are."""
        return int(self.count.sum())

    def __getattr__(self, name: str) -> NDArray:
        values = None if name.startswith("_") else getattr(self._cohort, name, None)
        if not isinstance(values, np.ndarray):
            known = ", ".join(self._cohort.declared)
            raise AttributeError(f"A {self._cohort.stage} has no {name!r}. Its columns are {known}.")
        return values[self._rows]

    def for_all_rows(self, values: NDArray) -> NDArray:
        """Spread a value for each of these fish over the cohort's rows, with 0 for the others."""
        spread = np.zeros(len(self._cohort), values.dtype)
        spread[self._rows] = values
        return spread


class Mechanism(Parameters):
    """A rule of the user's own. Its annotated attributes are parameters that a scenario can set."""


class Mortality(Mechanism):
    """A cause of death. It goes into the books under the name that the scenario gives it."""

    stage: ClassVar[Literal["fry", "smolt", "spawner"]] = "fry"

    def hazard(self, fish: Fish, now: Now) -> ArrayLike:
        """The hazard per week for each fish, or one for all. Over a week, the chance of dying is 1 - exp(-hazard).

        It is asked weekly for fry. For smolts and spawners it is asked daily, and each day has a seventh of it.
        """
        raise NotImplementedError


class Growth(Mechanism):
    """A rule for the growth of fry in their first year."""

    def gain_mm(self, fish: Fish, usual_mm: NDArray, now: Now) -> ArrayLike:
        """This week's gain in length for each fry, given the gain that it would otherwise have."""
        raise NotImplementedError


class Harvest(Mechanism):
    """A rule for the year's harvest rate."""

    def rate(self, forecast: float, usual: float, now: Now) -> float:
        """The share of the run to catch, given the forecast in adults and the rate otherwise planned."""
        raise NotImplementedError


def ask(name: str, method: Any, *arguments: Any, size: int = 1, most: float = np.inf) -> NDArray:
    """Call a mechanism, and refuse an answer that would corrupt the run."""
    where = f"mechanisms.{name}: {method.__qualname__}"
    try:
        answer = method(*arguments)
    except (Exception, SystemExit) as error:
        trace = error.__traceback__.tb_next if error.__traceback__ else None
        place = f" ({trace.tb_frame.f_code.co_filename}, line {trace.tb_lineno})" if trace else ""
        raise InputError(f"{where} failed{place}: {type(error).__name__}: {error}") from error
    try:
        values = np.broadcast_to(np.asarray(answer, float), (size,))
    except (TypeError, ValueError):
        raise InputError(f"{where} must return one number, or one for each of the {size:,} fish.") from None
    if not (allowed := (values >= 0) & (values <= most)).all():
        limit = "0 or more" if most == np.inf else f"from 0 to {most:g}"
        raise InputError(f"{where} must return numbers that are {limit}, not {values[~allowed][0]}.")
    return values
