"""Carrying what a process wrote back to the fish."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, SPRING_DAY, whole_days
from agents.emergence import LAST_EMERGENCE_DAY
from agents.smolt import LAST_DEPARTURE_DAY
from agents.spawner import APPROACH_DAYS, Spawner

_LARGEST = 1e30
_RANGES = {
    "length_mm": (1, 255),
    "vigour_pct": (1, 255),
    "smolt_weight_g": (0.01, 1000),
    "length_cm": (10, 255),
}


def apply_edits(fish: Any, edits: dict[str, NDArray], today: int) -> int:
    """Write new values to a cohort. Returns how many dates had to be moved, to stay in order and in season."""
    dates = {}
    for name, values in edits.items():
        old, (low, high) = getattr(fish, name), _RANGES.get(name, (-_LARGEST, _LARGEST))
        if values[0] == old[0] and np.array_equal(values, old):
            continue
        if not low <= values.min() <= values.max() <= high:
            allowed = f"from {low:g} to {high:g}" if name in _RANGES else "a day of the year"
            raise ValueError(
                f"{name} must be {allowed}, not {values[~((low <= values) & (values <= high))][0]:g}"
            )
        if name.endswith("_day"):
            dates[name] = np.rint(values)
        elif old.dtype.kind == "u":
            setattr(fish, name, np.rint(values, out=np.empty_like(old), casting="unsafe"))
        else:
            setattr(fish, name, values.astype(old.dtype))
    if "emergence_day" in dates:
        fish.emergence_day = whole_days(dates["emergence_day"], latest=LAST_EMERGENCE_DAY)
    if "smolt_day" in dates:
        fish.smolt_day = whole_days(dates["smolt_day"], today, LAST_DEPARTURE_DAY)
    if dates and isinstance(fish, Spawner):
        _move_journey(fish, dates)
    return sum(int((getattr(fish, name) != wanted).sum()) for name, wanted in dates.items())


def _move_journey(run: Spawner, dates: dict[str, NDArray]) -> None:
    """A date that is not written keeps its distance from the one before, but spawning waits only if it must."""
    waiting, in_river = run.entry_day - run.arrival_day, run.fence_day - run.entry_day
    last_entry = DAYS - 1 - (1 if "fence_day" in dates else in_river)
    run.arrival_day = whole_days(
        dates.get("arrival_day", run.arrival_day), SPRING_DAY, last_entry - APPROACH_DAYS
    )
    run.entry_day = whole_days(dates.get("entry_day", run.arrival_day + waiting), run.strait_day, last_entry)
    run.fence_day = whole_days(dates.get("fence_day", run.entry_day + in_river), run.entry_day + 1, DAYS - 1)
    run.spawn_day = whole_days(dates.get("spawn_day", run.spawn_day), run.fence_day + 1)
