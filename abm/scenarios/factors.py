"""Relative values. A number written as `x2` multiplies the value in force, and each trial keeps its own draw."""

import math
import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from abm.scenarios.keys import look_up
from agents.dates import day_of

_FACTOR = re.compile(r"[xX\u00d7] ?((\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?)")


def factor_in(value: Any) -> float | None:
    """The 2 of `x2`, or None for any other kind of value."""
    found = _FACTOR.fullmatch(value) if isinstance(value, str) else None
    return float(found[1]) if found else None


def can_be_multiplied(value: Any) -> bool:
    """Whether it is a number, a table of numbers by year, or itself a factor."""
    if isinstance(value, Mapping):
        return bool(value) and all(str(year).isdecimal() for year in value)
    return (isinstance(value, int | float) and not isinstance(value, bool)) or factor_in(value) is not None


def multiplied(value: Any, factor: float, limits: tuple[float, float] = (-math.inf, math.inf)) -> Any:
    """The product, held within any limits. A whole number stays whole."""
    if isinstance(value, Mapping):
        return {year: multiplied(each, factor, limits) for year, each in value.items()}
    if (earlier := factor_in(value)) is not None:
        return f"x{earlier * factor:.12g}"
    product = min(max(value * factor, limits[0]), limits[1])
    return round(product) if isinstance(value, int) else float(product)


def is_whole_number(holder: Any, key: str) -> bool:
    """Whether a key that holds an `int` must, as against a real number whose default was written without a point."""
    field = _field(holder, key)
    return field is None or "float" not in str(field.annotation)


def is_date(holder: Any, key: str) -> bool:
    field = _field(holder, key)
    return field is not None and any(getattr(each, "func", None) is day_of for each in field.metadata)


def limits_of(holder: Any, key: str) -> tuple[float, float]:
    """The least and the most that a key allows. A driver's are those of each of its years."""
    low, high = -math.inf, math.inf
    if (field := _field(holder, key)) is None:
        return low, high
    constraints = list(field.metadata)
    for kind in getattr(field.annotation, "__args__", ()):
        for note in getattr(kind, "__metadata__", ()):
            constraints += getattr(note, "metadata", ())
    for each in constraints:
        low = max(low, getattr(each, "ge", low), math.nextafter(getattr(each, "gt", -math.inf), math.inf))
        high = min(high, getattr(each, "le", high), math.nextafter(getattr(each, "lt", math.inf), -math.inf))
    return low, high


def _field(holder: Any, key: str) -> Any:
    section, _, name = re.sub(r"\.\d+$", "", key).rpartition(".")
    owner = look_up(holder, section) if section else holder
    return type(owner).model_fields.get(name) if isinstance(owner, BaseModel) else None
