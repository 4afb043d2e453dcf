"""An xlsx sheet is read as one rectangle, which a single far cell can make too large to hold."""

import io
import re
import zipfile
from functools import reduce
from itertools import pairwise
from pathlib import Path

from abm.tables.labels import listed
from agents.errors import InputError

_UNPACKED_LIMIT_MB = 200
_SMALL_AREA, _MOST_CELLS = 500_000, 20_000_000
_GAP_IN_ROWS, _GAP_IN_COLUMNS = 1000, 100
_MOST_STRAYS = 50
_FILLED_CELL = re.compile(rb'<((?:\w+:)?c)\s[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>.*?</\1>', re.DOTALL)


def without_stray_cells(contents: bytes, path: Path) -> tuple[bytes, list[str]]:
    """A workbook without the few cells that lie far beyond its tables, and a note that names them."""
    book = zipfile.ZipFile(io.BytesIO(contents))
    if sum(part.file_size for part in book.infolist()) > _UNPACKED_LIMIT_MB * 10**6:
        raise InputError(f"{path} unpacks to more than the limit of {_UNPACKED_LIMIT_MB} MB.")
    trimmed, strays = {}, []
    for name in book.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name) and (
            far := _far_cells(xml := book.read(name), path)
        ):
            bounds = [0, *(end for cell in far for end in cell.span()), len(xml)]
            trimmed[name] = b"".join(
                xml[start:end] for start, end in zip(bounds[::2], bounds[1::2], strict=True)
            )
            strays += [(cell[2] + cell[3]).decode() for cell in far]
    if not strays:
        return contents, []
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, trimmed.get(name) or book.read(name))
    return buffer.getvalue(), [f"These cells lie far from the rest, and were not read: {listed(strays, 6)}."]


def _far_cells(xml: bytes, path: Path) -> list[re.Match[bytes]]:
    cells = list(_FILLED_CELL.finditer(xml))
    rows = [int(cell[3]) for cell in cells]
    columns = [reduce(lambda number, letter: 26 * number + letter - 64, cell[2], 0) for cell in cells]
    if max(rows, default=0) * max(columns, default=0) <= _SMALL_AREA:
        return []
    last_row, last_column = _edge(rows, _GAP_IN_ROWS), _edge(columns, _GAP_IN_COLUMNS)
    if last_row * last_column > _MOST_CELLS:
        raise InputError(
            f"{path} has a sheet of {last_row:,} rows by {last_column:,} columns, which is over the limit of "
            f"{_MOST_CELLS:,} cells. Copy the table to a new file."
        )
    places = zip(cells, rows, columns, strict=True)
    return [cell for cell, row, column in places if row > last_row or column > last_column]


def _edge(places: list[int], gap: int) -> int:
    """The last place before a wide gap that has only a few cells beyond it."""
    last = sorted(places)[-_MOST_STRAYS - 1 :]
    return next((before for before, after in pairwise(last) if after - before > gap), last[-1])
