"""What a user may say about a table that the file itself does not settle."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, TypeAlias

from abm.tables.headers import UNITS
from agents.errors import ON_COMMAND_LINE, InputError, option

Years: TypeAlias = int | str | Iterable[int]
"""Some years, which as text are written like `1988,1999:2001`."""
_CHOICES = {
    "units": tuple(UNITS),
    "ages": ("european", "gilbert-rich"),
    "decimal": ("point", "comma"),
    "spawners_are": ("adults", "females"),
    "recruits_are": ("adults", "smolts"),
}


@dataclass(frozen=True)
class Reading:
    """Each field is a flag of the commands that read tables. Get one from `Reading.of`."""

    stock: str | None = None
    stock_column: str | None = None
    year_column: str | None = None
    header_row: range | None = None
    """The rows of the header, numbered from 0."""
    years: tuple[int | None, int | None] = (None, None)
    keep: frozenset[int] = frozenset()
    drop: frozenset[int] = frozenset()
    spawners: str | None = None
    recruits: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    """The column that holds each quantity of a yearly table. An empty name leaves that quantity unread."""
    units: str | None = None
    ages: str | None = None
    decimal: str | None = None
    spawners_are: str | None = None
    recruits_are: str | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By column, the values of the rows to read."""
    ignore: tuple[str, ...] = ()
    """Columns that are read as if they were not there."""
    missing: frozenset[float] | None = None
    """The numbers that mean no value. With None, they are judged from each column."""

    @classmethod
    def of(cls, options: Mapping[str, Any], without: Iterable[str] = ()) -> "Reading":
        """Check and convert a user's options. Those in `without` do not apply to this kind of table."""
        given = {name: value for name, value in options.items() if value is not None}
        known = [each.name for each in fields(cls) if each.name not in without]
        if unknown := [name for name in given if name not in known]:
            raise InputError(f"{unknown[0]} is no option for this table. Those are {', '.join(known)}.")
        reading = cls(**{name: _converted(name, value) for name, value in given.items()})
        if excluded := sorted(year for year in reading.keep if not reading.wants(year)):
            raise InputError(
                f"{option('keep')} names {excluded[0]}, which {option('years')} or {option('drop')} leaves out."
            )
        return reading

    def spans(self, year: int) -> bool:
        first, last = self.years
        return (first is None or first <= year) and (last is None or year <= last)

    def wants(self, year: int) -> bool:
        """Whether a year is one to read. Nothing in the row of any other can stop the reading."""
        return self.spans(year) and year not in self.drop

    @property
    def point(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")

    @property
    def named_columns(self) -> list[str]:
        named = (self.stock_column, self.year_column, self.spawners, self.recruits, *self.column.values())
        return [name for name in (*named, *self.where, *self.ignore) if name]


def column_option(quantity: str, column: str) -> str:
    """The option that names the column of a quantity, for a message."""
    return pair_option("column", quantity, column)


def pair_option(name: str, key: str, value: str) -> str:
    return option(name, shlex.quote(f"{key}={value}") if ON_COMMAND_LINE.get() else {key: value})


def ignore_option(column: str) -> str:
    return option("ignore", shlex.quote(column) if ON_COMMAND_LINE.get() else column)


def several(value: Any) -> list:
    """One thing or several, as a list."""
    return list(value) if isinstance(value, list | tuple | set | frozenset | range) else [value]


def _converted(name: str, value: Any) -> Any:
    match name:
        case "years":
            return _span(value)
        case "keep" | "drop":
            return _years(value, option(name))
        case "header_row":
            return _rows(value)
        case "column":
            return {
                key: str(names[-1])
                for key, names in _pairs(value, name, "NAME=COLUMN", "catch=Harvest").items()
            }
        case "where":
            return _pairs(value, name, "COLUMN=VALUE", "site=Outlet")
        case "ignore":
            return tuple(map(str, several(value)))
        case "missing":
            return _codes(value)
    if name not in _CHOICES:
        return str(value) or None
    if (choice := str(value).lower()) not in _CHOICES[name]:
        raise InputError(f'{option(name)} must be one of {", ".join(_CHOICES[name])}, not "{value}".')
    return choice


def span_of(text: str) -> tuple[int | None, int | None]:
    """The years of "1962:2010", either of which may be left out."""
    match = re.fullmatch(r"(\d{4})?\s*[:-]\s*(\d{4})?", text.strip())
    if not match or (match[1] and match[2] and match[1] > match[2]):
        raise InputError(
            f'{option("years")} must be FIRST:LAST, a first and a last year such as 1962:2010, not "{text}".'
        )
    return (int(match[1]) if match[1] else None, int(match[2]) if match[2] else None)


def _span(years: object) -> tuple[int | None, int | None]:
    match years:
        case str():
            return span_of(years)
        case (Integral() | None as first, Integral() | None as last):
            return None if first is None else int(first), None if last is None else int(last)
    raise InputError(f"years must be a first and a last year, such as (1963, 2016), not {years!r}.")


def _years(value: Any, flag: str) -> frozenset[int]:
    text = ",".join(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value
    years: set[int] = set()
    for part in re.findall(r"[^,;\s]+", str(text)):
        match = re.fullmatch(r"(\d{4})(?:[:-](\d{4}))?", part)
        if not match or match[1] > (match[2] or match[1]):
            raise InputError(f'{flag} must be years, such as 1988 or 1988,1999:2001, not "{text}".')
        years.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return frozenset(years)


def _rows(value: Any) -> range:
    match = re.fullmatch(r"(\d{1,7})(?:[:-](\d{1,7}))?", str(value).strip())
    if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
        raise InputError(
            f'{option("header_row")} must be a row from 1, or several such as 2:4, not "{value}".'
        )
    return range(int(match[1]) - 1, int(match[2] or match[1]))


def _pairs(value: Any, name: str, form: str, example: str) -> dict[str, tuple[str, ...]]:
    if isinstance(value, Mapping):
        return {str(key): tuple(map(str, several(own))) for key, own in value.items()}
    pairs: dict[str, tuple[str, ...]] = {}
    for key, equals, own in (str(pair).partition("=") for pair in several(value)):
        if not equals:
            raise InputError(f'{option(name)} must be {form}, such as {example}, not "{key}".')
        pairs[key.strip()] = (*pairs.get(key.strip(), ()), own.strip())
    return pairs


def _codes(value: Any) -> frozenset[float]:
    parts = [part.strip() for each in several(value) for part in str(each).split(",")]
    try:
        return frozenset(float(part) for part in parts if part.lower() != "none")
    except ValueError:
        raise InputError(
            f'{option("missing")} must be numbers, such as 999.9, or none, not "{value}".'
        ) from None
