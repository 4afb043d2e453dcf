"""Comparing and quoting the names that people give to columns and stocks."""

import re
import unicodedata
from collections.abc import Iterable

_LISTED = 12


def words(label: str) -> str:
    """A label in lower case, with its words parted by single spaces. The point of an age such as 1.2 stays."""
    label = re.sub(r"(?<=10)(?=[³⁶])", " ", label)
    label = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", unicodedata.normalize("NFKC", label))
    return " ".join(re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+|[/%]", label.casefold()))


def listed(names: Iterable[object], most: int = _LISTED) -> str:
    """Some names in quotes, and how many more there are."""
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
