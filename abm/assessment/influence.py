"""How far an estimate depends on the broods that were dropped from its table."""

import math
from collections.abc import Callable, Mapping

from abm.tables.broods import BroodTable
from agents.errors import InputError, option

MUCH = 0.2
"""An estimate moves by much if it moves by this share of itself."""


def moved_by_dropped(
    table: BroodTable, estimate: Callable[[BroodTable], Mapping[str, float]]
) -> dict[str, tuple[float, float]]:
    """Each estimate that moves by much when the dropped broods are put back, without them and with them."""
    if table.doubted.empty:
        return {}
    try:
        without, restored = estimate(table), estimate(table.with_dropped())
    except InputError:
        return {}
    pairs = {name: (float(value), float(restored.get(name, math.nan))) for name, value in without.items()}
    return {name: pair for name, pair in pairs.items() if _is_much(*pair)}


def influence_warning(table: BroodTable, moved: Mapping[str, tuple[float, float]]) -> list[str]:
    """A sentence on what `moved_by_dropped` found, if it found anything."""
    if not moved:
        return []
    years = ", ".join(map(str, table.doubted["brood_year"]))
    changes = "; ".join(
        f"{name} would be {_shown(new)}, not {_shown(old)}" for name, (old, new) in moved.items()
    )
    return [
        f"The dropped broods matter. With {years} put back, {changes}. If they are sound, add them with "
        f"{option('keep')}, or take them out of {option('drop')}."
    ]


def _is_much(old: float, new: float) -> bool:
    if not (math.isfinite(old) and math.isfinite(new)):
        return math.isfinite(old) != math.isfinite(new)
    return abs(new - old) > MUCH * abs(old)


def _shown(value: float) -> str:
    if not math.isfinite(value):
        return "undefined"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
