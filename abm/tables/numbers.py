"""Numbers as people write them, and the many ways of writing that there is none."""

import math
import re
import unicodedata
from collections.abc import Iterable

from abm.tables.sheets import Cell

# Not k or m, which may be units.
_FOOTNOTE = re.compile(r"(?<=\d)(?:\s[a-jln-z]|[a-df-jln-z]|\s*[*†‡ᵃ-ᶻ¹²³]+|\s*\[\w\])$")
_GROUPING = re.compile(r"(?<=\d)[ '\u2019_](?=\d{3}(?!\d))")
_NO_VALUE = re.compile(r"-(?:9+|989898)")
_FORMS = {
    point: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks under which every one of these cells that is a number makes sense."""
    possible = set(_FORMS)
    for text in {_bare(cell) for cell in cells if isinstance(cell, str)}:
        possible &= {point for point, form in _FORMS.items() if form.fullmatch(text)} or possible
    return possible


def mark_in(cell: Cell) -> str:
    """The point or comma in a number that was written as text, if it has one."""
    text = _bare(cell) if isinstance(cell, str) else ""
    is_number = any(form.fullmatch(text) for form in _FORMS.values())
    return next((mark for mark in _FORMS if mark in text and is_number), "")


def number_in(cell: Cell, point: str, *, may_be_negative: bool = False) -> float:
    """A cell's number, or NaN if it has none. Raises `ValueError` for text that has digits but is no number.

    Text with no digits ("NA", "?", "No weir"), a spreadsheet's error, and codes such as -999 all mean none.
    So does -9, unless the quantity `may_be_negative`.
    """
    value = cell
    if isinstance(value, str):
        text = _bare(value)
        if text.lower().lstrip("+-") in ("inf", "infinity"):
            raise ValueError(cell)
        if text.startswith("#") or not any(letter.isdigit() for letter in text):
            return math.nan
        if not _FORMS[point].fullmatch(text):
            raise ValueError(cell)
        value = float(text.replace("," if point == "." else ".", "").replace(",", "."))
        value /= 100 if str(cell).endswith("%") else 1
    if math.isinf(value):
        raise ValueError(cell)
    is_code = _NO_VALUE.fullmatch(f"{value:.15g}") and not (may_be_negative and value == -9)
    return math.nan if is_code else value


def _bare(text: str) -> str:
    text = unicodedata.normalize("NFKC", _FOOTNOTE.sub("", text)).replace("\u2212", "-")
    return _GROUPING.sub("", text.lstrip("'").removesuffix("%").strip())
