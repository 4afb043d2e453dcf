"""Dotted keys, such as `lake.guilds.shore.predators`."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from environment.processes.process import Process

FROM_YEAR = "from_year"
MISSING = object()
_ABOUT_THE_RUN = (
    "format_version",
    "stock",
    "description",
    "first_year",
    "years",
    "shared_ocean",
    "lake.name",
    "start",
    "base",
    "line_up",
    "draws",
    "objectives",
    "measures",
    "tags",
    "surveys",
    "run",
    "provenance",
    "changes",
)


def is_within(key: str, section: str) -> bool:
    """Whether a key is that section, or lies in it."""
    return f"{key}.".startswith(f"{section}.")


def is_about_the_run(key: str) -> bool:
    """Whether a key frames a whole run. Calibration never reads it, so to change it is simply to set it."""
    names_a_stock = key == "stocks" or (key.startswith("stocks.") and key.count(".") == 1)
    return names_a_stock or any(is_within(key, section) for section in _ABOUT_THE_RUN)


def is_mechanism(key: str, value: Any) -> bool:
    """Whether a key holds a whole process of the user's."""
    return key.startswith("mechanisms.") and isinstance(value, Process)


def own_part(path: list[str]) -> list[str]:
    """A path without `changes` or a stock's name, below which keys mean what they do at the top."""
    path = path[1:] if path[:1] == ["changes"] else path
    return path[2:] if path[:1] == ["stocks"] and len(path) > 2 else path


def look_up(holder: Any, key: str) -> Any:
    """The value of a key, or `MISSING`."""
    for part in key.split("."):
        table = holder if isinstance(holder, dict) else {}
        if isinstance(holder, BaseModel):
            table = vars(holder) | holder.model_extra if holder.model_extra else vars(holder)
        holder = table.get(part, table.get(int(part), MISSING) if part.isdecimal() else MISSING)
    return holder


def differing_keys(one: Any, other: Any, key: str = "") -> Iterator[str]:
    """The keys at which two scenarios, or two parts of them, differ. A table of years counts as one value."""
    if one == other:
        return
    if all(isinstance(part, dict | BaseModel) and not is_mechanism(key, part) for part in (one, other)):
        one, other = dict(one), dict(other)
        if not any(str(name).isdecimal() for name in one | other):
            for name in one | other:
                yield from differing_keys(one.get(name), other.get(name), f"{key}.{name}".lstrip("."))
            return
    yield key


def replaced(holder: Any, path: list[str], value: Any) -> Any:
    """A copy with one value changed, and not checked again."""
    if not path:
        return value
    if isinstance(holder, BaseModel):
        return holder.model_copy(update={path[0]: replaced(getattr(holder, path[0]), path[1:], value)})
    name = path[0] if path[0] in holder else int(path[0])
    return holder | {name: replaced(holder[name], path[1:], value)}
