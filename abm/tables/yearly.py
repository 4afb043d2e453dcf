"""Reading a table with a year and some known columns, such as a scenario's drivers."""

from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np

from abm.tables.headers import UNITS, kind_of, unit_in
from abm.tables.layout import Table, find_table, listed, words
from abm.tables.sheets import TableLike, read_sheets, text_of, year_in
from agents.errors import InputError

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")


def read_yearly(source: TableLike, highest: Mapping[str, float]) -> dict[str, dict[int, float]]:
    """Each column's values by year. `highest` has the columns that may appear, with the most that each may hold.

    A column that is not known is an error, because it is likely a misspelling of one that is.
    """
    known = {words(name).replace(" ", ""): name for name in highest}

    def key_of(header: str) -> str | None:
        return known.get(words(header.split("(")[0]).replace(" ", "").rstrip("%"))

    sheets, tables = read_sheets(source), []
    for sheet in sheets:
        try:
            tables.append(find_table(sheet, lambda names: any(map(key_of, names))))
        except InputError:
            if len(sheets) == 1:
                raise
    tables = [table for table in tables if any(map(key_of, table.names))] or tables[:1]
    if len(tables) != 1:
        raise InputError(
            f"{sheets[0].file} must have exactly one sheet with a year and some of {listed(highest)}."
        )
    (table,) = tables
    year_column = next(
        (n for n, name in enumerate(table.names) if kind_of(name) == "year"), table.year_columns[0]
    )
    columns: dict[str, int] = {}
    for column, header in enumerate(table.names):
        key = key_of(header)
        if key and key not in columns:
            columns[key] = column
        elif header and column != year_column and words(header) not in _REMARKS:
            hint = "".join(
                f" Did you mean {match}?" for match in get_close_matches(header.lower(), highest, n=1)
            )
            cause = "appears twice." if key else f"is not known.{hint}"
            raise InputError(
                f'{table.sheet.where}: the column "{header}" {cause} The columns may be year, '
                f"{', '.join(highest)} and notes."
            )
    rows = _dated_rows(table, year_column)
    years, values = table.check_years(rows, year_column), table.numbers(rows, list(columns.values()))
    found = {}
    for (key, column), series in zip(columns.items(), values.T, strict=True):
        scale = [_scale(table, row, column) for row in rows]
        for row, value in zip(rows, series * scale, strict=True):
            if value > highest[key]:
                hint = ' For percentages, write "(%)" after the column\'s name.' * (highest[key] == 1)
                raise table.fault(row, column, f"{value:g} is more than {highest[key]:g}.{hint}")
        found[key] = {
            year: float(value)
            for year, value in zip(years, series * scale, strict=True)
            if np.isfinite(value)
        }
    if not any(found.values()):
        raise InputError(f"{table.sheet.where} has no values under any of {listed(highest)}.")
    return found


def _dated_rows(table: Table, column: int) -> list[int]:
    """The rows with a year. One that has a mistyped year, unlike a footer, must not be passed over."""
    rows = [row for row in table.rows if year_in(table.cell(row, column))]
    for row in set(table.rows) - set(rows):
        cell = text_of(table.cell(row, column))
        if cell[:1].isdigit() or (not cell and rows and row < rows[-1]):
            raise table.fault(row, column, f'"{cell}" is not a year.')
    return rows


def _scale(table: Table, row: int, column: int) -> float:
    if "%" in table.names[column] and not text_of(table.cell(row, column)).endswith("%"):
        return 0.01
    return UNITS[unit_in(table.names[column]) or "fish"]
