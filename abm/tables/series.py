"""Reading values by year or by day, as the input of a process."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise
from statistics import fmean, median_high
from typing import Any, NamedTuple

import pandas as pd

from abm.tables.dated_values import Dated, dated_values
from abm.tables.dates import month_in
from abm.tables.labels import listed, words
from abm.tables.reading import Reading, pair_option, several
from abm.tables.series_layout import (
    check_no_month_is_unread,
    check_rows_are_of_one_kind,
    find_series,
    parts_of,
    value_columns,
)
from abm.tables.sheets import read_sheets, year_in
from abm.tables.table import Table
from abm.tables.text import stretches
from agents.dates import DAYS, MONTHS
from agents.errors import InputError, nearest, option
from environment.processes.series import EVERY_YEAR, MOST_ROWS, When

_SHARED = (
    "stock",
    "stock_column",
    "year_column",
    "header_row",
    "years",
    "drop",
    "decimal",
    "where",
    "ignore",
    "missing",
)
_OWN = ("table", "column", "sheet", "month_column", "day_column", "dates", "blank", "months", "combine")
_ENOUGH_FOR_A_RANGE = 20
_LEAST_COVER = {"sum": 0.9, "mean": 0.5, "min": 0.5, "max": 0.5}
"""The share of a month's usual days that must have readings, for the month to count in its year (assumed)."""
_COMBINE: dict[str, Callable[[list[float]], float]] = {
    "mean": fmean,
    "sum": math.fsum,
    "min": min,
    "max": max,
}


class SeriesRead(NamedTuple):
    points: dict[When, float]
    source: str
    """Its column and its file, in words."""
    warnings: list[str]


def read_series(name: str, by_day: bool, given: Mapping[str, Any]) -> SeriesRead:
    """The values of `given["table"]`, which is read with the other options that are given."""
    options = _checked(given, by_day)
    reading = Reading.of({key: options.get(key) for key in _SHARED})
    named = {
        part: str(options[key]) for part in ("year", "month", "day") if (key := f"{part}_column") in options
    }
    sheets = read_sheets(options["table"], MOST_ROWS)
    if "sheet" in options:
        names, sheets = (
            [s.name for s in sheets],
            [s for s in sheets if words(s.name) == words(str(options["sheet"]))],
        )
        if not sheets:
            raise InputError(f"{options['table']}: give the series a sheet, which may be {listed(names)}.")
    table = find_series(sheets, reading, {"day", "date"} if by_day else {"year", "date"}, named)
    parts = parts_of(table, named, by_day=by_day)
    dating = list(parts.values())
    years = [
        year for row in table.rows if "year" in parts and (year := year_in(table.cell(row, parts["year"])))
    ]
    columns = value_columns(table, name, parts, None if "column" not in options else str(options["column"]))
    if not by_day and len(set(years)) == len(years) > 1:
        parts = {"year": parts["year"]}
    has_months = "month" in {*parts, *named} or "date" in parts or month_in(table.name(columns[0]))
    if by_day and "day" in parts and not has_months:
        check_no_month_is_unread(table, parts, columns)
    table.check_aligned(table.rows, max(columns), named=False)

    check_rows_are_of_one_kind(table, [*dating, *columns], reading)
    values = list(dated_values(table, parts, columns, reading, options))
    codes = table.codes_in(columns[0], [(value.row, value.number) for value in values])
    values = [value._replace(number=math.nan) if value.number in codes else value for value in values]
    if all(math.isnan(value.number) for value in values):
        raise InputError(f"{table.sheet.where} has no values under {listed(map(table.name, columns))}.")
    if "combine" in options:
        _note_any_stray(table, values)
    points, how = (_by_day if by_day else _by_year)(table, values, options)
    heads = [f'"{table.name(column)}"' for column in columns]
    chosen = "".join(f' where "{column}" is {listed(own)}' for column, own in reading.where.items())
    source = f"{how}{' to '.join(dict.fromkeys([heads[0], heads[-1]]))} in {table.sheet.where}{chosen}"
    warnings = [
        note.replace("Warning: ", "")
        for note in dict.fromkeys(table.sheet.notes)
        if note.startswith(("Warning", "Commas"))
    ]
    return SeriesRead(points, source, [f"{table.sheet.where}: {warning}" for warning in warnings])


def _checked(given: Mapping[str, Any], by_day: bool) -> dict[str, Any]:
    options = {key.replace("-", "_"): value for key, value in given.items() if value is not None}
    known = [key for key in (*_OWN, *_SHARED) if key != "months" or not by_day]
    if unknown := [key for key in options if key not in known]:
        raise InputError(
            f"{unknown[0]} is no option for this series.{nearest(unknown[0], known)} Those are {', '.join(known)}."
        )
    if not isinstance(options.get("table"), str | os.PathLike | pd.DataFrame):
        raise InputError(f"table must be the name of a file, not {options.get('table')}.")
    if str(options.get("combine", "mean")) not in _COMBINE:
        raise InputError(f'combine must be one of {", ".join(_COMBINE)}, not "{options["combine"]}".')
    if type(blank := options.get("blank", 0)) not in (int, float) or not math.isfinite(blank):
        raise InputError(f"blank must be a number, such as 0, not {blank!r}.")
    return options


def _note_any_stray(table: Table, values: list[Dated]) -> None:
    """A mean would hide a reading that lies beyond the rest by more than their whole range."""
    known = sorted(
        (value for value in values if not math.isnan(value.number)), key=lambda value: value.number
    )
    spared = len(known) // 100 + 1
    if len(known) >= _ENOUGH_FOR_A_RANGE and (low := known[spared].number) < (
        high := known[-spared - 1].number
    ):
        for stray in (
            end for end in (known[0], known[-1]) if not 2 * low - high <= end.number <= 2 * high - low
        ):
            table.sheet.notes.append(
                f"Warning: row {stray.row + 1} has {stray.number:g}, and nearly all the rest are from {low:g} to "
                f"{high:g}. It is used. To leave it out, add {option('missing', stray.number)}."
            )


def _by_day(table: Table, values: list[Dated], options: Mapping[str, Any]) -> tuple[dict[When, float], str]:
    if not all(value.day for value in values):
        raise InputError(f"{table.sheet.where} has its rows by month, and this series needs values by day.")
    days = _grouped(table, values, lambda value: (value.year, value.day), "day", "combine" in options)
    points = {when: _COMBINE[options.get("combine", "mean")](numbers) for when, numbers in days.items()}
    if "blank" in options:
        given = {(value.year, value.day) for value in values}
        every = ((year, day) for year in {year for year, _ in given} for day in range(1, DAYS + 1))
        points |= {when: float(options["blank"]) for when in every if when not in given}
    return points, f"the daily {options['combine']} of " if "combine" in options else ""


def _by_year(table: Table, values: list[Dated], options: Mapping[str, Any]) -> tuple[dict[When, float], str]:
    """A season that spans the new year belongs to the year in which it ends."""
    how, held = options.get("combine", "mean"), sorted({value.month for value in values})
    if any(value.year == EVERY_YEAR for value in values):
        raise InputError(
            f"{table.sheet.where} needs a column of years. Name it with {option('year_column')}."
        )
    if held == [0] and "months" in options:
        raise InputError(
            f"{table.sheet.where} has no months to choose from, so leave out {option('months')}."
        )
    months = _months(options["months"]) if "months" in options else held
    turn = next((place for place in range(1, len(months)) if months[place] < months[place - 1]), 0)
    values = [v._replace(year=v.year + (v.month in months[:turn])) for v in values if v.month in months]
    by_month = _grouped(
        table, values, lambda v: (v.year, v.month), "month" if held[0] else "year", "combine" in options
    )
    years = sorted({year for year, _ in by_month})
    days = Counter((year, month) for year, month, _ in {v[:3] for v in values if not math.isnan(v.number)})
    usual = {
        month: median_high([n for (_, own), n in days.items() if own == month] or [1]) for month in months
    }
    whole = [
        year
        for year in years
        if all(days[year, month] >= _LEAST_COVER[how] * usual[month] for month in months)
    ]
    names = ", ".join(MONTHS[month - 1] for month in months) if len(months) < len(MONTHS) else "all months"
    if not whole:
        raise InputError(
            f"{table.sheet.where} has no year with a value in each of {names}. Choose with {option('months')}."
        )
    if lacking := [year for year in years if year not in whole]:
        table.sheet.notes.append(
            f"Warning: it lacks months, or many days, of {', '.join(stretches(lacking))}, which are left out."
        )
    points = {
        (year, 0): _COMBINE[how]([n for month in months for n in by_month[year, month]]) for year in whole
    }
    return points, f"the {how} over {names} of " if len(held) > 1 else ""


def _months(given: Any) -> list[int]:
    def number(name: str) -> int:
        if not 1 <= (month := int(name) if name.strip().isdecimal() else month_in(name)) <= len(MONTHS):
            raise InputError(f'months must be such as [6, 7, 8] or "Nov:Mar", not {given!r}.')
        return month

    months = []
    for part in (part for each in several(given) or [""] for part in str(each).split(",")):
        first, *others = map(number, re.split("[:-]", part, maxsplit=1))
        months += [(first - 1 + step) % 12 + 1 for step in range(((others or [first])[0] - first) % 12 + 1)]
    if len(set(months)) < len(months) or sum(after < before for before, after in pairwise(months)) > 1:
        raise InputError(f"months must come once each, in the order of the season, not as {given!r}.")
    return months


def _grouped(
    table: Table, values: list[Dated], key: Callable[[Dated], When], period: str, combines: bool
) -> dict[When, list[float]]:
    """The numbers of each period. It may have several only if they are to be combined, and are not of one moment."""
    groups: dict[When, list[Dated]] = defaultdict(list)
    for value in values:
        if not math.isnan(value.number):
            groups[key(value)].append(value)
    for first, *others in groups.values():
        for other in (other for other in others if other.number != first.number):
            is_one_moment = (other.day, other.time) == (first.day, first.time)
            telling = _telling_apart(table, first, other) if is_one_moment else ""
            if telling or not combines:
                way_out = (
                    telling or f" To take their mean, sum, min or max, add as in {option('combine', 'mean')}."
                )
                raise table.fault(
                    other.row,
                    other.column,
                    f"row {first.row + 1} has another value for the same {period}.{way_out}",
                )
    return {when: [value.number for value in (own if combines else own[:1])] for when, own in groups.items()}


def _telling_apart(table: Table, one: Dated, other: Dated) -> str:
    """How to choose between two rows, if some column such as the site's has only a few values and parts them."""
    for column in table.columns:
        if column != one.column and (label := table.label(one.row, column)) != table.label(other.row, column):
            held = {table.label(row, column) for row in table.rows}
            if label and len(held) <= len(table.rows) / 2:
                return f" Choose the rows, as with {pair_option('where', table.name(column), label)}."
    return ""
