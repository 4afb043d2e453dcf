"""Telling the user what is wrong with a scenario: the key, the cause, and what is allowed."""

from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.schema import Schema
from agents.errors import nearest

_MOST_FAULTS = 8
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def explain(error: ValidationError, table: dict, source: str, root: type[BaseModel] = Schema) -> str:
    """A line for each fault."""
    faults = error.errors()
    # A list with a bad entry is also reported as too short, which would only mislead.
    faults = [
        f for f in faults if not any(g["loc"][:-1] == f["loc"] for g in faults if f["type"] == "too_short")
    ]
    lines = [(f"{source}: " if source else "") + _line(fault, table, root) for fault in faults]
    more = [f"...and {len(lines) - _MOST_FAULTS} more."] if len(lines) > _MOST_FAULTS else []
    return "\n".join([*lines[:_MOST_FAULTS], *more])


def allowed(field: FieldInfo) -> str:
    """What a parameter may be, in words."""
    kind = field.annotation
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if get_origin(kind) is Literal:
        return "one of " + ", ".join(_as_written(choice) for choice in get_args(kind))
    if any(getattr(getattr(note, "func", None), "__name__", "") == "day_of" for note in field.metadata):
        return 'a date such as "Aug 15"'
    limits = {name: getattr(note, name) for note in field.metadata for name in _BOUNDS if hasattr(note, name)}
    noun = {int: "a whole number", float: "a number"}.get(kind)  # type: ignore[arg-type]
    if noun and limits.keys() == {"ge", "le"}:
        return f"{noun} from {limits['ge']:,.15g} to {limits['le']:,.15g}"
    if noun:
        return " ".join([noun, " and ".join(f"{_BOUNDS[n]} {v:,.15g}" for n, v in limits.items())]).strip()
    if get_origin(kind) is tuple:
        sizes = [f"{note.min_length} " for note in field.metadata if hasattr(note, "min_length")]
        return f"a list of {''.join(sizes)}{'keys' if get_args(kind)[0] is str else 'numbers'}"
    return {bool: "true or false", str: "text"}.get(kind, "a table")  # type: ignore[arg-type]


def section_of(field: FieldInfo) -> type[BaseModel] | None:
    """The group of parameters that a field is, or that each entry of it is."""
    kind = get_args(field.annotation)[1] if get_origin(field.annotation) is dict else field.annotation
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _line(fault: Any, table: dict, root: type[BaseModel]) -> str:
    path = [str(part) for part in fault["loc"] if part != "[key]"]
    key, given = ".".join(path), fault["input"]
    section, field, is_whole_field = _find(path, root)
    if fault["type"] == "extra_forbidden":
        return _unknown(path, given, section, root)
    if fault["type"] == "missing":
        siblings = [name for name in _at(table, path[:-2]) if name != path[-2]]
        hint = nearest(path[-2], siblings)
        return f"{key} is needed for a new entry, and must be {allowed(field) if field else 'given'}.{hint}"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"]).rstrip(".")
        if cause.startswith("must") and not isinstance(given, dict):
            return f"{key} {cause}, not {_as_written(given)}."
        return (f"{key}: {cause}" if key else cause) + ("" if cause.endswith("?") else ".")
    if key == "format_version":
        return f"format_version is {_as_written(given)}, and this release of sockeye-abm reads version 1."
    if field is not None and is_whole_field and not fault["type"].startswith("string_"):
        return f"{key} must be {allowed(field)}, not {_as_written(given)}."
    return f"{key} is {_as_written(given)}: {fault['msg'][0].lower()}{fault['msg'][1:]}."


def _unknown(path: list[str], given: Any, section: type[BaseModel], root: type[BaseModel]) -> str:
    prefix = "".join(f"{part}." for part in path[:-1])
    while isinstance(given, dict) and len(given) == 1:
        ((name, given),) = given.items()
        path = [*path, str(name)]
    key, every_key = ".".join(path), list(_keys(root))
    if key == FROM_YEAR:
        return f"{FROM_YEAR} is the year in which the changes begin. Give it as changes.{FROM_YEAR}."
    moved = [known for known in every_key if known.endswith(f".{path[-1].lower()}")]
    here = [prefix + name for name in section.model_fields]
    hint = nearest(key, moved) or nearest(key, here + every_key) or nearest(moved[0] if moved else "", moved)
    return f"{key} is not a key.{hint} The keys {'of ' + prefix[:-1] if prefix else 'at the top'} are " + (
        ", ".join(section.model_fields) + "."
    )


def _find(path: list[str], section: type[BaseModel]) -> tuple[type[BaseModel], FieldInfo | None, bool]:
    """The section that holds the end of a path, its field there, and whether the path stops at the field."""
    while path:
        field = section.model_fields.get(path[0])
        inner = section_of(field) if field else None
        path = path[2:] if field and inner and get_origin(field.annotation) is dict else path[1:]
        if inner is None or not path:
            return section, field, not path
        section = inner
    return section, None, False


def _keys(section: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        inner = section_of(field)
        if inner is None or get_origin(field.annotation) is dict:
            yield prefix + name
        else:
            yield from _keys(inner, f"{prefix}{name}.")


def _at(table: Any, path: list[str]) -> Any:
    for part in path:
        table = dict(table).get(part, {})
    return table


def _as_written(value: Any) -> str:
    text = (
        f'"{value}"'
        if isinstance(value, str)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )
    return text if len(text) < 80 else text[:77] + "..."
