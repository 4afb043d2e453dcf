"""What the built-in scenarios had in release 0.2, where that has changed. What was stored then keeps those values."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_ONE_SEASON = {
    "lake.growth_mm_per_week": 1.72,
    "lake.winter_food": 1.0,
    "lake.winter_capacity": 1.0,
    "lake.emergence.vigour_cv": 0.12,
}
EARLIER_VALUES: dict[str, dict[str, Any]] = {
    "cultus": _ONE_SEASON | {"lake.food_capacity_kg": 11_000, "lake.yearling_growth": 0.6},
    "cultus-today": _ONE_SEASON | {"lake.food_capacity_kg": 10_288.0},
}
ARE_EARLIER = ContextVar("are_earlier", default=False)


def was_built_in(key: str, value: Any) -> bool:
    return any(key in values and values[key] == value for values in EARLIER_VALUES.values())


@contextmanager
def earlier_built_ins() -> Iterator[None]:
    """Within it, a built-in scenario is loaded as it was."""
    before = ARE_EARLIER.set(True)
    try:
        yield
    finally:
        ARE_EARLIER.reset(before)
