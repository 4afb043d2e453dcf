"""Finding a series in a sheet: its header, the columns that date its rows, and those of its values."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from abm.tables.dates import month_in
from abm.tables.headers import flag_sense, kind_of, looks_like_a_flag
from abm.tables.labels import listed, words
from abm.tables.layout import given_header, names_in
from abm.tables.reading import Reading, ignore_option, pair_option
from abm.tables.selection import narrowed
from abm.tables.sheets import Sheet, text_of, year_in
from abm.tables.table import Table
from agents.errors import InputError, option

Parts = dict[str, int]
"""The columns that date a row: some of its year, month, day, date and time."""
_PARTS = {
    "year": r"(calendar |brood |return |smolt |local )?(year|yr|yyyy|yy|ann[ée]e)( / .*)?",
    "month": r"(local )?(month|mon|mo|mm|mois)( / .*)?",
    "day": r"(local )?(day|dd|jour)( / (jour|day))?|doy|day of (the )?(year|month)|julian( day| date)?|[jy] ?day",
    "date": r"(\w+ )?date( ?time)?( .*)?|time ?stamp( .*)?"
    r"|(yyyy\W*)?(mm\W*dd|dd\W*mm|month\W+day)(\W*yyyy)?|(yyyy|year)\W*(mm|month)",
    "time": r"(time|hour|hr|hh|heure)( .*)?",
}
_KINDS = re.compile(
    r"(site|station|location|logger|sensor|river|lake|stock|species|param\w*|variable|characteristic|units?|id)"
    r"( ?(name|id|no|number|code))?|depth( \(?(m|ft)\)?)?"
)
_REJECTED = re.compile(r"fail(ed)?|bad|reject(ed)?|invalid|erroneous|exclude[d]?|suspect|unusable|do not use")
_FORMAT = re.compile(r"\d+[sdn]")
"""A cell of the row under the header of a USGS file."""


def find_series(sheets: list[Sheet], reading: Reading, needed: set[str], named: Mapping[str, str]) -> Table:
    """The only table whose header has one of the `needed` parts of a date, or else the `named` columns."""
    wanted = [sheet for sheet in sheets if sheet.name and words(sheet.name) == words(reading.stock or "")]
    tables = [table for sheet in wanted or sheets if (table := _table_in(sheet, reading, needed, named))]
    if len(tables) > 1:
        names = listed(table.sheet.name for table in tables)
        raise InputError(f"{sheets[0].file}: give the series a sheet, which may be {names}.")
    if not tables:
        raise InputError(
            f"{sheets[0].file} needs a column named {' or '.join(sorted(needed))}, and one of values. If it has "
            f"another name, give it as {option('day_column' if 'day' in needed else 'year_column')}."
        )
    if reading.stock and not wanted:
        columns = [name for name in tables[0].names if kind_of(name) == "stock"]
        if not reading.stock_column and len(columns) != 1:
            raise InputError(
                f"{sheets[0].file}: give the column that has the stock as {option('stock_column')}."
            )
        reading = replace(
            reading, where={**reading.where, reading.stock_column or columns[0]: (reading.stock,)}
        )
    return narrowed(tables[0], reading)


def parts_of(table: Table, named: Mapping[str, str], *, by_day: bool) -> Parts:
    """A part that the user names with an empty name is not in the table."""
    parts = {part: table.column(name, option(f"{part}_column")) for part, name in named.items() if name}
    for part in _PARTS:
        found = [n for n in table.columns if _part(table.names[n]) == part and n not in parts.values()]
        if part in named or (part == "date" and "day" in named) or not found:
            continue
        if part == "date":
            found = [n for n in found if words(table.names[n]) == "date"] or found
        is_doubtful = part == "year" or (part == "date" and by_day)
        if is_doubtful and len({tuple(table.label(row, n) for row in table.rows) for n in found}) > 1:
            raise InputError(
                f"{table.sheet.where} has several columns of {part}s: {listed(map(table.name, found))}. Name the one "
                f"that dates its values with {option('year_column' if part == 'year' else 'day_column')}."
            )
        parts[part] = found[0]
    if "month" in parts and "day" not in parts and "date" not in parts and by_day:
        raise InputError(
            f"{table.sheet.where} has its rows by month. If it has days, give {option('day_column')}."
        )
    return parts


def value_columns(table: Table, name: str, parts: Parts, wanted: str | None) -> list[int]:
    """The one column of the values, or the several that are headed by their months or their years."""
    if wanted is not None:
        return [table.column(wanted, option("column"))]
    free = [n for n in table.columns if n not in parts.values() and not _part(table.names[n])]
    if len(found := table.matching(name)) == 1:
        return found
    for part, heads in (("month", month_in), ("year", year_in)):
        if part not in parts and len(across := [n for n in free if heads(table.names[n])]) > 1:
            return across
    cells = {n: {text_of(table.cell(row, n)) for row in table.rows} - {""} for n in free}
    numeric = [n for n in free if any(re.match(r"\W*\d", cell) for cell in cells[n])]
    called_value = [n for n in numeric if re.fullmatch(r"value( / valeur)?", words(table.names[n]))]
    # A station's number or latitude is the same in every row.
    measured = [n for n in numeric if not _describes_the_station(table.names[n]) or len(cells[n]) > 1]
    # An empty column may be the one that is meant.
    empty = [n for n in free if not cells[n] and table.names[n] and not _is_for_remarks(table.names[n])]
    if len(choice := called_value or (measured and measured + empty) or free) != 1:
        raise InputError(
            f"{table.sheet.where}: give the series a column, of {listed(map(table.name, free), 40)}."
        )
    return choice


def check_rows_are_of_one_kind(table: Table, read: Collection[int], reading: Reading) -> None:
    """Ask about a column that parts the rows by site, quantity or unit, or that marks some as not to be used."""
    settled = {*read, *(column for name in reading.where for column in table.matching(name))}
    dated = [row for row in table.rows if any(re.search(r"\d", table.label(row, n)) for n in read)]
    for column in (column for column in table.columns if column not in settled):
        name, cells = table.names[column], Counter(table.label(row, column) for row in dated)
        labels = {words(cell) for cell in cells} - {""}
        parts_them = len(labels) > 1 and _KINDS.fullmatch(words(name))
        marks_them = len(cells) > 1 and (
            flag_sense(name) is not None or any(map(_REJECTED.fullmatch, labels))
        )
        if parts_them or marks_them:
            raise InputError(
                f'{table.sheet.where}: its rows differ in "{name}", which has {listed(cells, 6)}. Choose the rows, as '
                f"with {pair_option('where', name, cells.most_common(1)[0][0])}. To use them all, add "
                f"{ignore_option(name)}."
            )


def check_no_month_is_unread(table: Table, parts: Parts, values: list[int]) -> None:
    """Days that never pass 31 would be read as January's."""
    days = [table.label(row, parts["day"]) for row in table.rows]
    if not all(day.isdecimal() and int(day) <= 31 for day in days if day[:1].isdigit()):
        return
    for column in (n for n in table.columns if n not in (*parts.values(), *values)):
        cells = {table.label(row, column) for row in table.rows} - {""}
        if cells and all(month_in(cell) or (cell.isdecimal() and 1 <= int(cell) <= 12) for cell in cells):
            raise InputError(
                f'{table.sheet.where}: "{table.name(column)}" may hold the months. If it does, add '
                f"{option('month_column', table.name(column))}, and if the days are those of the year, "
                f"{option('month_column', '')}."
            )


def _part(name: str) -> str:
    return next((part for part, form in _PARTS.items() if re.fullmatch(form, words(name))), "")


def _is_for_remarks(name: str) -> bool:
    return looks_like_a_flag(name) or bool(
        re.search(r"\b(notes?|comments?|remarks?|sym\w*|qual\w*|cd|unnamed)\b", words(name))
    )


def _describes_the_station(name: str) -> bool:
    return bool(re.search(r"\b(site|station|id|param\w*|type|lat\w*|lon\w*|elevation)\b", words(name)))


def _table_in(sheet: Sheet, reading: Reading, needed: set[str], named: Mapping[str, str]) -> Table | None:
    labels = {words(name) for name in named.values() if name}

    def dating_columns(row: int) -> list[int]:
        names = list(map(text_of, sheet.rows[row]))
        if len(names) < 2 or sum(name[:1].isdigit() and not year_in(name) for name in names) > len(names) / 2:
            return []
        return [n for n, name in enumerate(names) if _is_named(name, needed, labels)]

    filled = [number for number, row in enumerate(sheet.rows) if row]
    header = given_header(sheet, reading)
    if not header:
        # A line such as "Date printed" may stand above the header, which is the last such line before any date.
        for row in filled:
            is_dated = header and any(
                re.search(r"\d", text_of(cell))
                and len(text_of(cell).split()) <= 5
                and not _FORMAT.fullmatch(text_of(cell))
                for n in dating_columns(header[0])
                for cell in sheet.rows[row][n : n + 1]
            )
            if dating_columns(row):
                header = [row]
            elif is_dated:
                break
    if not header:
        return None
    names, below = names_in(sheet, header), [row for row in filled if row > header[-1]]
    if below and all(_FORMAT.fullmatch(text_of(cell)) for cell in sheet.rows[below[0]]):
        below = below[1:]
    if below and names[0] and all(len(sheet.rows[row]) == len(names) + 1 for row in below):
        # R writes no name over its row names.
        is_numbered = [text_of(sheet.rows[row][0]) for row in below] == [
            str(n + 1) for n in range(len(below))
        ]
        if is_numbered:
            names = ["", *names]
    table = Table(sheet, header, names, [], below, [])
    later = [row for row in below if not text_of(sheet.rows[row][-1])[:1].isdigit() and dating_columns(row)]
    return _ended_by_next_table(table, later, reading) if below else None


def _is_named(name: str, needed: set[str], labels: set[str]) -> bool:
    return any(map(str.isalpha, name)) and (_part(name) in needed or words(name) in labels)


def _ended_by_next_table(table: Table, headers: list[int], reading: Reading) -> Table:
    """A header may be repeated at the top of each page. Another one, or one under a title, opens another table."""
    sheet = table.sheet
    for row in headers:
        if not any(
            text_of(cell)[:1].isdigit() for below in sheet.rows[row + 1 : row + 4] for cell in below[:1]
        ):
            continue
        above = next(cells for cells in reversed(sheet.rows[:row]) if cells)
        has_title = len(above) == 1 and not re.search(
            r"(?i)^\d|\bcont(inued|'d|\.)|\bpage\b", text_of(above[0])
        )
        if sheet.rows[row] == sheet.rows[table.header[-1]] and not has_title:
            continue
        if not reading.header_row:
            raise InputError(
                f"{sheet.where}, row {row + 1} opens another table. Choose one with {option('header_row')} "
                f"{table.header[-1] + 1} or {row + 1}."
            )
        return replace(table, rows=[each for each in table.rows if each < row])
    return table
