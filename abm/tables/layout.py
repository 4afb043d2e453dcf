"""Finding the table in a sheet: its header, its rows of years, and what stands around them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from abm.tables.numbers import decimal_marks, mark_in, number_in
from abm.tables.sheets import Cell, Sheet, text_of, year_in
from agents.errors import InputError

_DEEPEST_HEADER = 4
_LISTED = 12
_PARTS = (r"(age )?\d([., ]\d)?", r"(fe)?males?|adults?|jacks?|wild|hatchery|total")


def words(label: str) -> str:
    """A label in lower case, with its words parted by single spaces. The point of an age such as 1.2 stays."""
    label = re.sub(r"(?<=10)(?=[³⁶])", " ", label)
    label = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", unicodedata.normalize("NFKC", label))
    return " ".join(re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+|[/%]", label.casefold()))


def listed(names: Iterable[object], most: int = _LISTED) -> str:
    """Some names in quotes, and how many more there are."""
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


@dataclass
class Table:
    """Named columns over some rows of a sheet. Rows are numbered from 0 here, and from 1 in messages."""

    sheet: Sheet
    names: list[str]
    remarks: list[str]
    """The lines of text above the header, and those below it that have no year."""
    rows: list[int]
    """Every row below the header that is not empty."""
    year_columns: list[int]

    def cell(self, row: int, column: int) -> Cell:
        cells = self.sheet.rows[row]
        return cells[column] if column < len(cells) else ""

    def fault(self, row: int, column: int, cause: str) -> InputError:
        return InputError(f'{self.sheet.where}, row {row + 1}, column "{self.names[column]}": {cause}')

    def column(self, wanted: str, flag: str) -> int:
        """The column that the user named, by its header or its number from 1."""
        for same in (str.strip, words):
            if len(found := [n for n, name in enumerate(self.names) if same(name) == same(wanted)]) == 1:
                return found[0]
        if found:
            numbers = " or ".join(str(column + 1) for column in found)
            raise InputError(
                f'{self.sheet.where}: several columns are "{wanted}". Give {flag} a number: {numbers}.'
            )
        if wanted.isdecimal() and 0 < int(wanted) <= len(self.names):
            return int(wanted) - 1
        known = listed(filter(None, self.names), 40)
        raise InputError(f'{self.sheet.where}: {flag} names "{wanted}", and the columns are {known}.')

    def check_years(self, rows: Sequence[int], column: int) -> list[int]:
        """The rows' years, which must all differ."""
        seen: dict[int, int] = {}
        for row in rows:
            year = year_in(self.cell(row, column)) or 0
            if year in seen:
                raise self.fault(row, column, f"the year {year} is also in row {seen[year] + 1}.")
            seen[year] = row
            if self.sheet.separator == " " and len(self.sheet.rows[row]) < len(self.names):
                raise InputError(
                    f"{self.sheet.where}, row {row + 1} has fewer cells than the header has names, and spaces cannot "
                    "show which is missing. Put quotes around a name of several words, and NA in an empty cell."
                )
            if any(
                re.fullmatch(r"[\d.]+", text_of(cell)) for cell in self.sheet.rows[row][len(self.names) :]
            ):
                raise InputError(
                    f"{self.sheet.where}, row {row + 1} has more numbers than the header has names. "
                    "Is a name missing, or does a number have a comma in it and no quotes around it?"
                )
        return list(seen)

    def numbers(self, rows: Sequence[int], columns: Sequence[int], decimal: str | None = None) -> NDArray:
        """These cells as numbers that are not negative, with NaN where there is none."""
        point = decimal or self._decimal_mark(rows, columns)
        values = np.empty((len(rows), len(columns)))
        for (down, across), _ in np.ndenumerate(values):
            row, column = rows[down], columns[across]
            try:
                values[down, across] = number_in(self.cell(row, column), point)
            except ValueError:
                cause = f'"{self.cell(row, column)}" is not a number, with "{point}" as the decimal mark.'
                raise self.fault(row, column, cause) from None
            if values[down, across] < 0:
                raise self.fault(
                    row, column, f"{values[down, across]:g} is negative. Leave it blank if it is unknown."
                )
        return values

    def _decimal_mark(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        cells = [(row, column, self.cell(row, column)) for row in rows for column in columns]
        possible = decimal_marks(cell for *_, cell in cells)
        marked = [(row, column, cell) for row, column, cell in cells if mark_in(cell)]
        if len(possible) == 2 and marked:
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
            raise self.fault(row, column, f"{cause} Settle it with --decimal point or --decimal comma.")
        if any(mark_in(cell) == "," for *_, cell in marked):
            self.sheet.notes.append(
                "Commas in numbers were read as marking thousands. If not, add --decimal comma."
            )
        return "."


def find_table(sheet: Sheet, makes_sense: Callable[[list[str]], bool]) -> Table:
    """The table whose rows have years in them.

    The header is the fewest rows above them that give names that `makes_sense` of, or more if the rows
    above those are as full as a header.
    """
    dated: dict[int, list[int]] = {}
    for number, row in enumerate(sheet.rows):
        for column, cell in enumerate(row):
            if year_in(cell):
                dated.setdefault(column, []).append(number)
    if not dated:
        cause = "no column of years, such as 1990, was found" if any(sheet.rows) else "it is empty"
        raise InputError(f"{sheet.where}: {cause}.")
    most = max(map(len, dated.values()))
    year_columns = sorted(column for column, rows in dated.items() if len(rows) >= 0.6 * most)
    filled = [number for number, row in enumerate(sheet.rows) if row]
    following = dict(zip(filled, [*filled[1:], -1], strict=True))
    with_years = dated[next(column for column in year_columns if len(dated[column]) == most)]
    in_a_run = set(with_years)
    first = next(
        (row for row in with_years if following[row] in in_a_run and len(sheet.rows[row]) > 1), with_years[0]
    )
    # A year that opens the table with nothing beside it is still one of its rows.
    first = min(
        [first, *(row for row in with_years if row < first and in_a_run.issuperset(range(row, first)))]
    )
    above = [row for row in filled if row < first]
    while above and _is_counts(sheet.rows[above[-1]]):
        first = above.pop()
    if not above:
        raise InputError(
            f"{sheet.where}, row {first + 1}: the table needs a header above it, naming its columns."
        )

    width = max(len(sheet.rows[row]) for row in above[-2:])
    depths = range(1, min(_DEEPEST_HEADER, len(above)) + 1)
    depth = next((depth for depth in depths if makes_sense(_names(sheet, above[-depth:]))), 1)
    while (
        depth + 1 in depths
        and _is_header(sheet.rows[above[-depth - 1]], width)
        and above[-depth - 1] + 1 == above[-depth]
    ):
        depth += 1
    names, rows = _names(sheet, above[-depth:]), [row for row in filled if row >= first]
    if (
        all(len(sheet.rows[row]) == len(names) + 1 for row in rows)
        and 0 not in year_columns
        and makes_sense(names)
    ):
        # R writes no name over its row names.
        names = ["", *names] if year_columns[0] == 1 and re.search(r"(?i)y(ea)?r|^by$", names[0]) else names
    around = [*above[:-depth], *(row for row in rows if row not in in_a_run)]
    remarks = [" ".join(map(text_of, sheet.rows[row])).strip() for row in around]
    return Table(sheet, names, remarks, rows, year_columns)


def _is_counts(cells: list[Cell]) -> bool:
    return sum(bool(re.fullmatch(r"\d[\d,]{3,}|\d{3}", text_of(cell))) for cell in cells[1:]) >= 2


def _is_header(cells: list[Cell], width: int) -> bool:
    """Whether a row names columns, unlike a title, which stands at the left even when commas have split it."""
    named = [text_of(cell) for cell in cells if cell != ""]
    is_short = all(
        len(name.split()) <= 3 and not name.startswith("#") and not name.endswith(":") for name in named
    )
    return len(cells) > 1 and is_short and (cells[0] == "" or len(named) >= max(3, width / 2))


def _names(sheet: Sheet, header: list[int]) -> list[str]:
    rows = [sheet.rows[row] for row in header]
    rows[:-1] = [_spread(row, rows[-1]) for row in rows[:-1]]
    return [
        " ".join(text_of(row[column]) for row in rows if column < len(row) and row[column] != "").lstrip("# ")
        for column in range(max(map(len, rows)))
    ]


def _spread(upper: list[Cell], lowest: list[Cell]) -> list[Cell]:
    """A merged cell is stored in its first column. It covers the rest if it is a unit, or they are parts of a whole."""

    def sort_of(cell: Cell) -> int:
        return next((n for n, form in enumerate(_PARTS, 1) if re.fullmatch(form, words(text_of(cell)))), 0)

    spread = upper + [""] * (len(lowest) - len(upper))
    for column in range(1, len(lowest)):
        is_unit = re.match(r"(?i)\(?(numbers |in )*(thousands|millions)", text_of(spread[column - 1]))
        is_alike = 0 < sort_of(lowest[column]) == sort_of(lowest[column - 1])
        if spread[column] == "" and lowest[column] != "" and (is_unit or is_alike):
            spread[column] = spread[column - 1]
    return spread
