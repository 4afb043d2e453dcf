"""Tables as CSV files that a spreadsheet opens safely, and back."""

from pathlib import Path

import pandas as pd

from agents.errors import InputError

_FORMULA_START = r"^('*[=+\-@\t\r])"
_TEXT_COLUMNS = (
    "stock",
    "stage",
    "cause",
    "event",
    "sex",
    "fate",
    "place",
    "error",
    "limit",
    "warning",
    "case",
    "survey",
    "quantity",
    "ch",
    "true_ch",
)
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACTLY = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
"""Older releases of pandas may misread a number's last digit unless they are asked not to."""


def as_csv(table: pd.DataFrame) -> bytes:
    """A table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.rename(columns=_defused)
    for name, values in safe.items():
        if not pd.api.types.is_numeric_dtype(values):
            risky = {text: _defused(text) for text in values.dropna().unique() if _defused(text) != text}
            safe[name] = values.astype(object).replace(risky) if risky else values
    return safe.to_csv(index=False, lineterminator="\n").encode()


def _defused(text: object) -> object:
    is_risky = isinstance(text, str) and text.lstrip("'")[:1] in tuple("=+-@\t\r")
    return f"'{text}" if is_risky else text


def read_csv(path: Path) -> pd.DataFrame:
    """A table that `as_csv` wrote."""
    try:
        table = pd.read_csv(
            path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""], **_EXACTLY
        )
    except (OSError, ValueError) as error:
        cause = (
            "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read ({str(error).strip()})"
        )
        raise InputError(f"{path.parent} is not whole: {path.name} {cause}.") from None
    for name in table.columns.intersection(_TEXT_COLUMNS):
        table[name] = table[name].str.replace(f"^'{_FORMULA_START[1:]}", r"\1", regex=True)
    return table
