"""Reading a table with a year and some known quantities, such as counts of spawners or a scenario's drivers."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from abm.tables.headers import (
    UNITS,
    age_label,
    counts_females,
    is_by_brood_year,
    is_by_return_year,
    is_called_stock,
    is_plain_count,
    kind_of,
    quantity_in,
    unit_in,
)
from abm.tables.labels import listed, words
from abm.tables.reading import Reading, column_option
from abm.tables.sheets import TableLike, read_sheets, text_of, year_in
from abm.tables.stocks import Stock, choose_stock
from abm.tables.table import Table
from abm.tables.units import MOST_FISH, NO_UNIT, unit_around
from agents.errors import InputError, option

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
_PART = r"(?i)\((jacks?|wild|hatchery|channel|broodstock|males?|cv|se|sd)( only| origin)?\)"
"""What makes a column with a quantity's own name less than the whole of it."""
_OPTIONS = {"spawners": "spawners", "escapement": "spawners", "returns": "recruits"}
_SUBJECTS = {"spawners": "spawners", "escapement": "spawners", "catch": "other"}


@dataclass(frozen=True)
class Yearly:
    """One stock's values by quantity and year, and an account of how they were read."""

    source: str
    values: dict[str, dict[int, float]]
    headers: dict[str, str]
    """The column from which each quantity was read."""
    year_header: str
    unused: list[str]
    notes: list[str]
    doubt_about_ages: str = ""
    """Any sign that its columns of ages are the later returns of each brood, and not the fish of that year."""

    def check_escapement_has_both_sexes(self, reading: Reading) -> None:
        """Unless the user has named that column."""
        header = self.headers.get("escapement", "")
        if counts_females(header) and "escapement" not in reading.column:
            raise InputError(
                f'{self.source}: "{header}" counts females, and a run needs the escapement of both sexes. '
                f"Name that column with {option('spawners')}."
            )


def read_yearly(
    source: TableLike,
    highest: Mapping[str, float],
    reading: Reading,
    *,
    by_brood: bool = False,
    others: Callable[[str], float | None] = lambda header: None,
    examples: Sequence[str] = (),
) -> Yearly:
    """`highest` has the quantities to look for, with the most that each may be. That is `MOST_FISH` for a count.

    With `by_brood`, they are those of a brood year, such as its spawners. `others` gives the most for any further
    header that is wanted, which is then a quantity of its own name, such as those `examples`.
    """
    known, highest = (
        list(highest),
        {**highest, **{name: most for name in reading.column if (most := others(name))}},
    )
    if unknown := [name for name in reading.column if name not in highest]:
        raise InputError(
            f'{option("column")} names "{unknown[0]}", and the quantities are {", ".join([*known, *examples])}.'
        )

    def has_any(names: list[str]) -> bool:
        return any(_is_named(name, key) or _means(name, key, highest) for name in names for key in highest)

    def makes_sense(names: list[str]) -> bool:
        years = [name for name in names if kind_of(name) == "year" and not is_by_return_year(name)]
        return has_any(names) and len(set(years)) == len(years)

    stock = choose_stock(read_sheets(source), reading, makes_sense, by_brood=by_brood, is_candidate=has_any)
    table, named = (
        stock.table,
        {column for name in reading.column.values() for column in stock.table.matching(name)},
    )
    further = [table.names[column] for column in table.columns if column not in named]
    highest = {**highest, **{name: most for name in further if (most := others(name))}}
    columns = _columns(stock, highest, reading)
    if not columns:
        raise InputError(
            f"{table.sheet.where} has none of {listed(highest)} among {listed(filter(None, table.names), 40)}. "
            f"Name a column with {_naming(next(iter(highest)))}."
        )
    rows = stock.wanted_rows(reading)
    _check_no_year_is_mistyped(stock, rows, list(columns.values()), reading)
    table.check_aligned(rows, max(columns.values()), named=bool(reading.column))
    numbers = table.numbers(rows, list(columns.values()), reading.point)
    units = {
        key: reading.units
        or unit_in(table.name(column))
        or unit_around(table, {_SUBJECTS.get(key, "recruits")})
        for key, column in columns.items()
        if highest[key] == MOST_FISH
    }
    _refuse_percent_in_title(table, rows, [column for key, column in columns.items() if highest[key] == 1])
    values = {}
    for (key, column), series in zip(columns.items(), numbers.T, strict=True):
        scaled = series * [UNITS[units.get(key) or "fish"] * _share(table, row, column) for row in rows]
        values[key] = _by_year(stock, column, pd.Series(scaled, rows, float).dropna(), highest[key])
    if not any(values.values()):
        raise InputError(
            f"{table.sheet.where} has no values under {listed(map(table.name, columns.values()))}."
        )

    headers = {key: table.name(column) for key, column in columns.items()}
    spare = [n for n in table.columns if n not in (*stock.key_columns, *columns.values())]
    notes = [
        f'"{header}" is read as {key}.'
        for key, header in headers.items()
        if not _is_named(header, key) or (re.search(_PART, header) and header != key)
    ]
    notes += [f'"{headers[key]}" is in {unit}.' for key, unit in units.items() if unit not in (None, "fish")]
    unstated = np.array([fish for key, unit in units.items() if not unit for fish in values[key].values()])
    if np.count_nonzero(unstated % 1) > len(unstated) / 2:
        notes.append(NO_UNIT)
    unused = [table.names[n] for n in spare if words(table.names[n]) not in _REMARKS]
    return Yearly(
        table.sheet.where,
        values,
        headers,
        table.name(stock.year_column),
        unused,
        notes + list(dict.fromkeys(table.sheet.notes)),
        _why_ages_may_be_of_broods(stock, columns, reading),
    )


def _naming(key: str, column: str | None = "COLUMN") -> str:
    """The option that names a quantity's column."""
    return option(_OPTIONS[key], column) if key in _OPTIONS else column_option(key, column or "")


def _squeezed(header: str) -> str:
    return words(header.split("(")[0]).replace(" ", "").rstrip("%")


def _is_named(header: str, key: str) -> bool:
    return _squeezed(header) == _squeezed(key)


def _means(header: str, key: str, highest: Mapping[str, float]) -> bool:
    """Where only one of escapement and spawners is sought, either name stands for it."""
    meaning, alike = quantity_in(header), {"escapement", "spawners"}
    return meaning == key or ({meaning, key} == alike and meaning not in highest)


def _columns(stock: Stock, highest: Mapping[str, float], reading: Reading) -> dict[str, int]:
    """Each quantity's column: the one that the user names, or else one with its own name, or else with a synonym."""
    table = stock.table
    columns = {
        key: table.column(name, _naming(key, None).rstrip("="))
        for key, name in reading.column.items()
        if name
    }
    free = [n for n in table.columns if n not in (*stock.key_columns, *columns.values())]
    exact = {key: _named(table, free, key) for key in highest}
    free = [n for n in free if not any(_is_named(table.names[n], key) for key in highest)]
    for key in (key for key in highest if key not in reading.column):
        found = exact[key] or [n for n in free if _means(table.names[n], key, highest)]
        if key in ("escapement", "spawners") and not exact[key]:
            found = _likeliest_counts(
                table, found, [*free, *exact.get("escapement", []), *exact.get("spawners", [])]
            )
        if key == "spawners" and not found and "escapement" not in columns:
            found = [column for column in free if is_called_stock(table.names[column])]
        if len(found) > 1:
            names = [table.names[column] for column in found]
            choices = (
                listed(names) if len(set(names)) == len(names) else " or ".join(str(n + 1) for n in found)
            )
            raise InputError(
                f"{table.sheet.where} has several columns of {key}. Choose with {_naming(key)}: {choices}."
            )
        if found:
            columns[key] = found[0]
    lacking = {_squeezed(key): key for key in highest if key not in (*columns, *reading.column)}
    headers = {_squeezed(table.names[n]): n for n in table.columns}
    for squeezed, key in lacking.items():
        nearest = [
            headers[match] for match in get_close_matches(squeezed, headers, n=len(headers), cutoff=0.85)
        ]
        # A column that is read already, such as "smolt_release", may be the quantity under another spelling.
        is_read = (
            nearest and nearest[0] in columns.values() and _squeezed(table.names[nearest[0]]) in squeezed
        )
        for header in (
            table.names[n] for n in nearest if n in free and n not in columns.values() and not is_read
        ):
            raise InputError(
                f'{table.sheet.where}: the column "{header}" is not known. Did you mean {key}? '
                f"If so, add {column_option(key, header)}, and if not, {column_option(key, '')}."
            )
    if "returns" in columns and "returns" not in reading.column and not reading.year_column:
        _refuse_brood_years(stock, columns["returns"])
    return columns


def _named(table: Table, columns: list[int], key: str) -> list[int]:
    """The columns with a quantity's own name. One such as "Escapement (jacks)" gives way to any that has the whole."""
    named = [n for n in columns if _is_named(table.names[n], key)]
    whole = [n for n in columns if not re.search(_PART, table.names[n])]
    if any(n in named or _means(table.names[n], key, {}) for n in whole):
        return [n for n in named if n in whole]
    return named


def _likeliest_counts(table: Table, found: list[int], every: list[int]) -> list[int]:
    """A plain name beats one such as "Weir spawners", and a total beats its parts by sex or by place."""
    counts = [n for n in every if quantity_in(table.names[n]) in ("escapement", "spawners")]
    if all("hatchery" in words(table.names[column]) for column in found):
        return []
    if any(is_plain_count(table.names[column]) for column in counts):
        found = [column for column in found if is_plain_count(table.names[column])]
    return [column for column in found if words(table.names[column]).endswith(" total")] or found


def _why_ages_may_be_of_broods(stock: Stock, columns: Mapping[str, int], reading: Reading) -> str:
    table = stock.table
    if not (ages := [column for key, column in columns.items() if age_label(key)]):
        return ""
    if is_by_brood_year(years := table.name(stock.year_column)):
        return f'its years are "{years}"'
    if _newest_lacks_ages(stock):
        return "its last year lacks ages that the others have"
    run = [columns[key] for key in ("escapement", "catch") if key in columns]
    of_ages, of_run = (
        np.nansum(table.numbers(stock.rows, own, reading.point, checked=()), axis=1) for own in (ages, run)
    )
    for column in table.of_kind("recruits"):
        total = table.numbers(stock.rows, [column], reading.point, checked=())[:, 0]
        are_its_parts, is_the_run = (
            np.isclose(fish, total, rtol=0.02).mean() > 0.6 for fish in (of_ages, of_run)
        )
        if are_its_parts and not is_the_run and (len(run) > 1 or (total < of_run).any()):
            return f'they add up to "{table.name(column)}", which is not that year\'s run'
    return ""


def _newest_lacks_ages(stock: Stock) -> bool:
    """In a brood table by age, the newest row lacks ages that nearly all the others have."""
    table = stock.table
    newest, ages = max(stock.rows, key=stock.year), table.of_kind("age")
    has_fish = {
        age: [row for row in stock.rows if text_of(table.cell(row, age))[:1] in tuple("123456789")]
        for age in ages
    }
    return sum(newest not in rows and len(rows) > 0.7 * len(stock.rows) for rows in has_fish.values()) > 1


def _refuse_brood_years(stock: Stock, returns: int) -> None:
    table = stock.table
    if _newest_lacks_ages(stock) or any(
        is_by_brood_year(table.name(column)) for column in (stock.year_column, returns)
    ):
        raise InputError(
            f'{table.sheet.where}: "{table.name(returns)}" by "{table.name(stock.year_column)}" seems to be the '
            "recruits of each brood, and what is needed is the run of each calendar year. "
            f"If it is that, name it with {option('recruits')}."
        )


def _check_no_year_is_mistyped(stock: Stock, rows: list[int], columns: list[int], reading: Reading) -> None:
    """A row of values with a mistyped year, unlike a footer, must not be passed over."""
    table = stock.table
    is_all = len(rows) == sum(bool(year_in(table.cell(row, stock.year_column))) for row in table.rows)
    for row in table.rows if rows else ():
        cell, is_among = text_of(table.cell(row, stock.year_column)), rows[0] < row < rows[-1]
        has_values = any(text_of(table.cell(row, column))[:1].isdigit() for column in columns)
        looks_like_one = re.fullmatch(
            r"\d[\w.]{1,5}|\d{4}\W*(?!\W*(?i:av|mean|med|total|to\b))[^\W\d]\D*", cell
        )
        is_mistyped = looks_like_one and (is_among or (is_all and not any(reading.years)))
        is_blank = is_among and not cell and not stock.label_columns
        if has_values and not year_in(cell) and (is_mistyped or is_blank):
            raise table.fault(row, stock.year_column, f'"{cell}" is not a year.')


def _refuse_percent_in_title(table: Table, rows: list[int], rates: list[int]) -> None:
    for remark in (
        text for text in table.remarks if re.search(r"(?i)\b(in|as|are) (a )?(percent|%)|\(%\)", text)
    ):
        for column in rates:
            is_marked = any(
                _share(table, row, column) < 1 or "%" in text_of(table.cell(row, column)) for row in rows
            )
            if not is_marked:
                raise InputError(
                    f'{table.sheet.where}: "{remark}" may apply to "{table.name(column)}". If it does, write "(%)" '
                    "after that name. If not, leave that line out."
                )


def _share(table: Table, row: int, column: int) -> float:
    is_percent = re.search(r"%|\b(percent\w*|pct)\b", words(table.name(column)))
    return 0.01 if is_percent and not text_of(table.cell(row, column)).endswith("%") else 1


def _by_year(stock: Stock, column: int, by_row: pd.Series, highest: float) -> dict[int, float]:
    values: dict[int, float] = {}
    for row, value in by_row.items():
        if value > highest:
            hint = ' For percentages, write "(%)" after the column\'s name.' if highest == 1 else ""
            raise stock.table.fault(row, column, f"{value:g} is more than {highest:g}.{hint}")
        if values.setdefault(year := stock.year(row), float(value)) != value:
            raise stock.table.fault(
                row,
                column,
                f"the year {year} has a row for each age, and their values differ. If they go by another column "
                f"of years, name it with {option('year_column')}.",
            )
    return values
