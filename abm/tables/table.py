"""Named columns over some rows of a sheet, and the years and numbers in them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from abm.tables.headers import Kind, kind_of
from abm.tables.labels import listed, words
from abm.tables.numbers import decimal_marks, mark_in, number_in
from abm.tables.sheets import Cell, Sheet, text_of, year_in
from agents.errors import InputError, option
from agents.missing_codes import codes_among


@dataclass
class Table:
    """Rows and columns are numbered from 0 here, and from 1 in messages."""

    sheet: Sheet
    header: list[int]
    names: list[str]
    remarks: list[str]
    """The lines of text above the header, and those below it that have no year."""
    rows: list[int]
    """Every row below the header that is not empty."""
    year_columns: list[int]
    others: set[int] = field(default_factory=set)
    """The columns that are ignored, and those of any table that stands beside this one."""
    missing: Collection[float] | None = None
    """The numbers that the user says mean no value."""

    def cell(self, row: int, column: int) -> Cell:
        cells = self.sheet.rows[row]
        return cells[column] if column < len(cells) else ""

    def label(self, row: int, column: int) -> str:
        """A cell that names something, however it was written: 7.0 is 7."""
        text = unicodedata.normalize("NFKC", text_of(self.cell(row, column)))
        if re.fullmatch(r"\d+([.,]0+|(\.\d+)?[eE]\+?\d{1,2})", text):
            return text_of(float(text.replace(",", ".")))
        return text

    def name(self, column: int) -> str:
        return (self.names[column] if column < len(self.names) else "") or f"column {column + 1}"

    def fault(self, row: int, column: int, cause: str) -> InputError:
        return InputError(f'{self.sheet.where}, row {row + 1}, column "{self.name(column)}": {cause}')

    @property
    def columns(self) -> list[int]:
        """Those that have a name."""
        return [column for column, name in enumerate(self.names) if name and column not in self.others]

    def of_kind(self, kind: Kind) -> list[int]:
        return [n for n in self.columns if kind_of(self.names[n]) == kind and not self.holds_years(n)]

    def holds_years(self, column: int) -> bool:
        """Counts may happen to lie near 2,000, but they do not go up by one from row to row."""
        if column not in self.year_columns:
            return False
        years = [year_in(cell) or 0 for row in self.rows[:40] if (cell := self.cell(row, column)) != ""]
        return sum(abs(after - before) == 1 for before, after in pairwise(years)) > len(years) / 2

    def column(self, wanted: str, flag: str) -> int:
        """The column that the user named: by its header, by one row of its header, or by its number from 1."""
        if len(found := self.matching(wanted)) == 1:
            return found[0]
        width = max(len(self.names), *(len(self.sheet.rows[row]) for row in self.rows))
        if wanted.isdecimal() and 0 < int(wanted) <= width:
            return int(wanted) - 1
        if found:
            numbers = " or ".join(str(column + 1) for column in found)
            raise InputError(
                f'{self.sheet.where}: several columns are "{wanted}". Give {flag} a number: {numbers}.'
            )
        raise InputError(
            f'{self.sheet.where}: {flag} names "{wanted}", and the columns are '
            f"{listed(filter(None, self.names), 40)}. If those are not the names, give {option('header_row')}."
        )

    def matching(self, wanted: str) -> list[int]:
        forms: tuple[Callable[[str], str], ...] = (str.strip, words)
        whole = {column: [self.names[column]] for column in self.columns}
        by_row = {column: [text_of(self.cell(row, column)) for row in self.header] for column in self.columns}
        for spellings in (whole,) if wanted.isdecimal() else (whole, by_row):
            for form in forms:
                if form(wanted) and (
                    found := [n for n in spellings if form(wanted) in map(form, spellings[n])]
                ):
                    return found
        return []

    def check_aligned(self, rows: Sequence[int], up_to: int, *, named: bool) -> None:
        """Refuse rows of text whose cells, as far as column `up_to`, may not stand under their names.

        Where the user has `named` the columns, only a number that a comma has split is refused.
        """
        sheet = self.sheet
        width = max([len(self.names), *map(sheet.width, self.header)])
        for row in rows if sheet.separator else ():
            cells = list(map(text_of, sheet.rows[row]))
            if sheet.separator == " " and len(cells) < len(self.names) and not named:
                raise InputError(
                    f"{sheet.where}, row {row + 1} has fewer cells than the header has names, and spaces cannot "
                    "show which is missing. Put quotes around a name of several words, and NA in an empty cell."
                )
            extra = cells[len(self.names) :]
            runs_on = sheet.width(row) > width and bool(extra) and bool(re.fullmatch(r"[\d.]+", extra[0]))
            is_split = sheet.separator == "," and any(
                re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?", ",".join(pair))
                for pair in pairwise(cells[: up_to + 2])
            )
            if runs_on and (is_split or not named):
                raise InputError(
                    f"{sheet.where}, row {row + 1} has more numbers than the header has names. "
                    "Is a name missing, or does a number have a comma in it and no quotes around it?"
                    + (
                        f" If neither, name the columns to read, as with {option('spawners')}."
                        if not is_split
                        else ""
                    )
                )

    def numbers(
        self,
        rows: Sequence[int],
        columns: Sequence[int],
        decimal: str | None = None,
        checked: Collection[int] | None = None,
    ) -> NDArray:
        """These cells as numbers that are not negative, with NaN where there is none.

        A bad cell is an error in the `checked` rows, which by default are all, and is NaN in the others.
        """
        checked = set(rows if checked is None else checked)
        point = decimal or self.decimal_mark([row for row in rows if row in checked], columns)
        values = np.full((len(rows), len(columns)), np.nan)
        for down, across in np.ndindex(values.shape):
            row, column = rows[down], columns[across]
            try:
                value = number_in(self.cell(row, column), point)
            except ValueError:
                cause = f'"{self.cell(row, column)}" is not a number, with "{point}" as the decimal mark.'
            else:
                if not value < 0 or value in (self.missing or ()):
                    values[down, across] = value
                    continue
                cause = f"{value:g} is negative. Leave it blank if it is unknown."
            if row in checked:
                raise self.fault(row, column, cause)
        for across, column in enumerate(columns):
            if codes := self.codes_in(column, list(zip(rows, values[:, across].tolist(), strict=True))):
                values[np.isin(values[:, across], list(codes)), across] = np.nan
        return values

    def codes_in(self, column: int, by_row: Sequence[tuple[int, float]]) -> Collection[float]:
        """The numbers that stand for no value in a column. Any that the user did not name are pointed out."""
        if self.missing is not None:
            return self.missing
        if codes := codes_among(value for _, value in by_row):
            rows = [row + 1 for row, value in by_row if value in codes]
            self.sheet.notes.append(
                f'Warning: "{self.name(column)}" has {" and ".join(f"{code:.7g}" for code in sorted(codes))} in row '
                f"{rows[0]}{f' and {len(rows) - 1:,} more' if len(rows) > 1 else ''}, far outside its other "
                f"values, which is taken as a code for no value. If it is data, add {option('missing', 'none')}."
            )
        return codes

    def decimal_mark(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        cells = [(row, column, self.cell(row, column)) for row in rows for column in columns]
        possible = decimal_marks(cell for *_, cell in cells)
        marked = [(row, column, cell) for row, column, cell in cells if mark_in(cell)]
        if len(possible) == 2:
            possible = decimal_marks(cell for row in self.rows for cell in self.sheet.rows[row]) or possible
        if len(possible) == 1:
            return possible.pop()
        if not possible:
            # The commoner mark stands, and the first cell that breaks with it is then reported.
            votes = Counter(
                mark for *_, cell in marked if len(own := decimal_marks([cell])) == 1 for mark in own
            )
            return votes.most_common(1)[0][0]
        # Where a comma is the decimal mark, spreadsheets part cells with semicolons.
        if marked and self.sheet.separator == ";":
            row, column, cell = marked[0]
            cause = f'the "{mark_in(cell)}" in "{cell}" could mark decimals or thousands.'
            raise self.fault(
                row,
                column,
                f"{cause} Settle it with {option('decimal', 'point')} or {option('decimal', 'comma')}.",
            )
        if any(mark_in(cell) == "," for *_, cell in marked):
            self.sheet.notes.append(
                f"Commas in numbers were read as marking thousands. If not, add {option('decimal', 'comma')}."
            )
        return "."
