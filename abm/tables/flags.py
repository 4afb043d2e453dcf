"""Columns that mark the broods to use, or those to leave out."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from abm.tables.headers import flag_sense, looks_like_a_flag
from abm.tables.labels import listed, words
from abm.tables.reading import Reading, ignore_option, pair_option
from abm.tables.sheets import text_of
from abm.tables.stocks import Stock
from agents.errors import InputError, option

_YES, _NO = {"1", "y", "yes", "true", "t", "x", "oui"}, {"0", "n", "no", "false", "f", "non"}
_BLANK = {"", "na", "nan", "-"}


class Flags(NamedTuple):
    """The years that a column such as "use" or "excluded" marks."""

    out: set[int]
    unclear: set[int]
    """Those with some other mark. Where all the marks are yes, a blank may mean no, or that nobody has looked."""


def use_flags(stock: Stock) -> dict[int, Flags]:
    """What each such column says, if it mostly holds yes and no."""
    flags = {}
    for column, (means_use, by_row) in _marks(stock).items():
        # A brood with a row for each age may have its mark in only one.
        written = [(stock.year(row), mark) for row, mark in by_row.items()]
        marks = dict(written) | {year: mark for year, mark in written if mark not in _BLANK}
        yes, no, blank = ({year for year in marks if marks[year] in sort} for sort in (_YES, _NO, _BLANK))
        if len(yes | no) > len(odd := set(marks) - yes - no - blank):
            flags[column] = Flags(no, odd | (set() if no else blank)) if means_use else Flags(yes, odd)
    return flags


def without_flagged_repeats(stock: Stock) -> Stock:
    """A row that is flagged out gives way to any other of its year."""
    out = {
        row
        for means_use, by_row in _marks(stock).values()
        for row, mark in by_row.items()
        if mark in (_NO if means_use else _YES)
    }
    taken, rows = {stock.key(row) for row in stock.rows if row not in out}, []
    for row in stock.rows:
        if row not in out or stock.key(row) not in taken:
            taken.add(stock.key(row))
            rows.append(row)
    return replace(stock, rows=rows)


def check_flags_are_understood(stock: Stock, reading: Reading, read: Collection[int]) -> None:
    """Ask about any other column that seems to set some broods apart from the rest."""
    table = stock.table
    rows = [row for row in stock.rows if reading.wants(year := stock.year(row)) and year not in reading.keep]
    settled = {
        *read,
        *stock.key_columns,
        *(column for name in reading.where for column in table.matching(name)),
    }
    for column in (column for column in table.columns if column not in settled):
        cells = Counter(table.label(row, column) for row in rows)
        marks = {"" if cell.lower() in _BLANK else cell.casefold() for cell in cells}
        says_so = any(flag_sense(" ".join(words(cell).split()[:1])) is False for cell in cells)
        are_measures = (
            len(marks) > 5 and sum(bool(re.fullmatch(r"[\d.,]+", mark)) for mark in marks) > len(marks) / 2
        )
        if len(marks) > 1 and (says_so or (looks_like_a_flag(table.names[column]) and not are_measures)):
            name, usual = table.name(column), cells.most_common(1)[0][0]
            raise InputError(
                f'{table.sheet.where}: "{name}" may mark broods to leave out, and its marks are not understood: '
                f"{listed(cells, 6)}. Give the rows to use, as with {pair_option('where', name, usual)}, or the "
                f"years to leave out with {option('drop')}. To use every row, add {ignore_option(name)}."
            )


def check_is_one_table(stock: Stock, reading: Reading) -> None:
    """Ask about a title, under an empty row, that stands among the broods: those below it may be another stock's."""
    sheet = stock.table.sheet
    rows = [row for row in stock.rows if reading.wants(stock.year(row))]
    for row in range(min(rows), max(rows)) if rows and reading.years == (None, None) else ():
        cells = [text_of(cell) for cell in sheet.rows[row] if cell != ""]
        if (
            len(cells) == 1
            and not sheet.rows[row - 1]
            and re.fullmatch(r"[^\W\d]+( [^\W\d]+){0,3}", cells[0])
        ):
            raise InputError(
                f'{sheet.where}, row {row + 1}: "{cells[0]}" may open another table. Give the years to read, on one '
                f"side of it or on both, with {option('years')}."
            )


def _marks(stock: Stock) -> dict[int, tuple[bool, dict[int, str]]]:
    """For each column that is named as a flag, whether its yes means to use a row, and each row's mark."""
    table = stock.table
    return {
        column: (means_use, {row: _mark(table.label(row, column), means_use) for row in stock.rows})
        for column in table.columns
        if (means_use := flag_sense(table.names[column])) is not None
    }


def _mark(cell: str, means_use: bool) -> str:
    """A cell's first word, which may be followed by a reason, or may itself say to use or to leave out."""
    word = "" if words(cell) == "n / a" else words(cell).split(" ")[0] or cell
    return word if (says_use := flag_sense(word)) is None else "yes" if says_use == means_use else "no"
