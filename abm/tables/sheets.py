"""From a file of any common kind to grids of cells."""

import csv
import datetime
import io
import math
import os
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from abm.tables.stray_cells import without_stray_cells
from abm.tables.text_files import decode, read_bytes
from agents.errors import InputError

LIMIT_MB = 20
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_LINES_TO_SNIFF = 300
_YEAR = re.compile(
    r"(?:BY ?)?(1,?[89]\d\d|2,?[0-4]\d\d)(?:[.,]0+|/(?:\d\d)?(\d\d)|-01-01(?: 00:00:00)?)?"
    r"(?:\s?[a-z]/?|\s?[(\[](?:\w|(?i:prelim|prov|est)\w*\.?)[)\]]|\s*[*†‡ᵃ-ᶻ¹²³]+)?"
)
_DATE = re.compile(r"(\d{1,4}[-/.]\w+[-/.]\d{1,4}|[12]\d{7})([ T]\d\d?:\d[-+\w:. ]*)?")
_DAY = re.compile(r"\d{1,3}|\w+[ /-]\w+(,? \d{4})?")

Cell = str | float
TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass
class Sheet:
    """Rows of cells. A cell is trimmed text, or a number that a spreadsheet stored as one."""

    file: str
    name: str
    rows: list[list[Cell]]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    """In a file of text, the cells that each line has, with any empty ones at its end."""

    def width(self, row: int) -> int:
        return self.widths[row] if self.widths else len(self.rows[row])

    @property
    def where(self) -> str:
        return f'{self.file}, sheet "{self.name}"' if self.name else self.file


def read_sheets(source: TableLike, most_rows: float = math.inf) -> list[Sheet]:
    """The sheets of a CSV, TSV, xlsx, xls or ods file, told apart by its contents, or the one of a DataFrame."""
    if isinstance(source, pd.DataFrame):
        _check_length("The DataFrame", len(source), most_rows)
        table = source.reset_index() if any(source.index.names) else source
        return [Sheet("The DataFrame", "", _tidy([list(table), *table.astype(object).to_numpy().tolist()]))]
    path = Path(source)
    contents = read_bytes(path, LIMIT_MB)
    if contents.startswith(_WORKBOOK_MARKS):
        return _workbook(contents, path, most_rows)
    text, guessed = decode(contents, path)
    _check_length(str(path), text.count("\n"), most_rows)
    separator = max(_SEPARATORS, key=lambda mark: _fitness(text, mark))
    notes = [f"The file is not Unicode, and was read as {guessed}. If names look wrong, save it as UTF-8."]
    try:
        rows = _split(text, separator)
    except csv.Error as error:
        raise InputError(
            f"{path} cannot be read as a table: {error}. Is a quotation mark left open?"
        ) from None
    return [Sheet(str(path), "", _tidy(rows), separator, notes if guessed else [], list(map(len, rows)))]


def year_in(cell: Cell) -> int | None:
    """The year that a cell holds, perhaps with a footnote's mark, or as a season such as 1990/91."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and 1800 <= cell < 2500 else None
    if not (match := _YEAR.fullmatch(cell)):
        return None
    year = int(match[1].replace(",", ""))
    return year if not match[2] or int(match[2]) == (year + 1) % 100 else None


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def _check_length(name: str, rows: int, most: float) -> None:
    if rows > most:
        raise InputError(f"{name} has {rows:,} rows, and the limit is {most:,}.")


def _workbook(contents: bytes, path: Path, most_rows: float) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    notes: list[str] = []
    try:
        if contents.startswith(b"PK"):
            contents, notes = without_stray_cells(contents, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(contents))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        _check_length(str(path), max((sheet.height for sheet in sheets.values()), default=0), most_rows)
        cells = {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items()}
        return [Sheet(str(path), name, _tidy(rows), notes=[*notes]) for name, rows in cells.items()]
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, has a password, or is not a spreadsheet ({error}).") from None


def _split(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(_with_names_quoted(re.sub(r"(?m)^ +", "", text)) if separator == " " else text)
    # A comment may hold a lone quotation mark, which would swallow the lines after it.
    safe = (line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line for line in lines)
    return list(csv.reader(safe, delimiter=separator, skipinitialspace=True))


def _with_names_quoted(text: str) -> str:
    """Where wider gaps part the columns, a single space lies within a name, unless each word has a column below it."""
    lines = text.split("\n")
    return "\n".join(
        " ".join(f'"{cell}"' for cell in re.split(" {2,}", line.strip()))
        if "  " in line.strip()
        and '"' not in line
        and not re.search(r"\d{4}", line)
        and not (len(line.split()) == len(below.split()) and re.fullmatch(r"[-\d./:\s]+", below))
        else line
        for line, below in zip(lines, [*lines[1:], ""], strict=True)
    )


def _fitness(text: str, separator: str) -> tuple[int, int]:
    """How many rows this separator leaves with a year or a date in a cell of its own, or failing that, in parts.

    What could be a day counts for half as much.
    """
    lines = [line for line in text.split("\n", 2 * _LINES_TO_SNIFF)[: 2 * _LINES_TO_SNIFF] if line[:1] != "#"]
    try:
        rows = [row for row in _tidy(_split("\n".join(lines[:_LINES_TO_SNIFF]), separator)) if len(row) > 1]
    except csv.Error:
        return 0, 0
    dated = sum(
        max(
            2 if year_in(cell) or _DATE.fullmatch(text_of(cell)) else bool(_DAY.fullmatch(text_of(cell)))
            for cell in row
        )
        for row in rows
    )
    return dated, 0 if dated else len(rows)


def _tidy(rows: list[list[Any]]) -> list[list[Cell]]:
    tidy = [[_cell(value) for value in row] for row in rows]
    for row in tidy:
        while row and row[-1] == "":
            row.pop()
    return tidy


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        text = value and " ".join(value.replace("\ufeff", "").replace("\u200b", "").split())
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if pd.isna(value):
        return ""
    return (
        str(value)
        if isinstance(value, bool | datetime.date | datetime.time | datetime.timedelta)
        or not hasattr(value, "__float__")
        else float(value)
    )
