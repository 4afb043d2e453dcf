"""What the columns of a brood table are, judged from their names."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from abm.tables.layout import words

Kind = Literal["year", "stock", "spawners", "recruits", "smolts", "age", "other"]
UNITS = {"fish": 1, "hundreds": 100, "thousands": 1000, "millions": 1_000_000}

_DERIVED = (
    r"(?<!\bw )/|%|\b(per|ratio|rps|rs|rate|percent\w*|pct|prop\w*|cv|se|sd|ci|log|ln|surviv\w*|goal|resid\w*"
    r"|(lower|upper)(?! river| lake)"
    r"|code|id|flag|type|method|quality|source|notes?|comments?|weight|length|predicted|forecast)\b"
)
_YEAR = r"\b(\w*year|\w*yr|by|brood|ann[ée]e)\b"
_SPAWNERS = (
    r"\b(spawn\w*|\w+spawners|spwn\w*|spn|esc|escap\w*|escp\w*|efs|ets|ssb|parents?|stock size|g[ée]niteurs)\b"
    r"|^(s|sp|adults)$"
)
_FEMALES = r"\b(efs|females?|fem)\b"
_RECRUITS = r"\b(\w*recruit\w*|recr?s?|recrues|ret|returns?|progeny|production)\b|^r\b|^total$"
_JUVENILES = r"\b(smolts?|fry|juveniles?|outmigrants?)\b"
_STOCK = (
    r"\b(stock|river|system|population|watershed|cu|lake|name|species|region|site|location|stream|area)\b"
)
_AGE = re.compile(
    r"(?:(?:total|adult|brood|recruit\w*|rec|returns?|r|x|a|n|age[ds]?|at|class|by) )*"
    r"(\d)(?:(?:[., ]| sub )?(\d))?(?: (?:recruits?|returns?|yr|year olds?|plus|(?:and|or) (?:older|over|up)))*"
)
_UNIT_WORDS = {
    "millions": r"\b(millions?|10 6|1 e 6)\b|(?<![\d,.])1,?000,?000\b| m$",
    "thousands": r"\b(thous\w*|milliers|10 3|1 e 3)\b|(?<![\d,.])1?,?000( ?s)?\b(?!,)| k$",
    "hundreds": r"\b(hundreds|100 s|x 100)\b",
}


class Age(NamedTuple):
    """Winters in fresh water after emerging, and at sea."""

    freshwater: int
    ocean: int

    @property
    def total(self) -> int:
        return self.freshwater + self.ocean + 1


def kind_of(name: str) -> Kind:
    label = _without_units(re.sub(r"(?i)\bages? ?\d ?(-|\u2013|to) ?\d\b", "", name))
    if _AGE.fullmatch(label):
        return "age"
    if re.search(r"\b(recruit|return)\w* by brood( year)?$", label):
        return "recruits"
    if re.search(_DERIVED, label) or (
        re.search(r"\d[.,]\d|\baged? \d", label) and not re.search(_JUVENILES, label)
    ):
        return "other"
    if re.search(r"\bname\b", label):
        return "stock"
    if re.search(r"\b(year|yr)$", label):
        return "year"
    for kind, pattern in (
        ("smolts", _JUVENILES),
        ("spawners", _SPAWNERS),
        ("recruits", _RECRUITS),
        ("spawners", _FEMALES),
        ("year", _YEAR),
        ("stock", _STOCK),
    ):
        if re.search(pattern, label):
            return kind  # type: ignore[return-value]
    return "other"


def is_by_return_year(name: str) -> bool:
    return bool(re.search(r"\b(return|run|calendar|recruit\w*) (year|yr)\b|^ry\b", words(name)))


def is_by_brood_year(name: str) -> bool:
    return bool(re.search(r"\b(brood\w*|by$|spawn\w* (year|yr))\b", words(name)))


def counts_females(name: str) -> bool:
    return bool(re.search(_FEMALES, words(name))) and not re.search(r"\bmales?\b", words(name))


def unit_in(text: str) -> str | None:
    """The unit that a header or a title states."""
    return next((unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, words(text))), None)


def readings_of_ages(names: Sequence[str]) -> dict[str, list[Age]]:
    """The ages that these columns would be, in each notation that makes sense of them all.

    European 1.2 is Gilbert-Rich 4 sub 2: age 4, having gone to sea in its second year.
    """
    labels = [match.groups() for name in names if (match := _AGE.fullmatch(_without_units(name)))]
    if all(second is None for _, second in labels):
        ages = [Age(min(1, int(age) - 2), max(int(age) - 2, 1)) for age, _ in labels]
        return {"total": ages} if all(age.freshwater >= 0 for age in ages) else {}
    if any(second is None for _, second in labels):
        return {}
    pairs = [(int(first), int(second)) for first, second in labels]
    readings = {
        "european": [Age(first, second) for first, second in pairs],
        "gilbert-rich": [Age(second - 1, first - second) for first, second in pairs],
    }
    return {
        notation: ages
        for notation, ages in readings.items()
        if all(0 <= age.freshwater <= 4 and 0 <= age.ocean <= 6 for age in ages)
    }


def _without_units(name: str) -> str:
    is_a_number = re.fullmatch(r"\d[.,]\d+([eE][+-]?\d+)?", name)
    label = f"{float(name.replace(',', '.')):.1f}" if is_a_number else words(name)
    for pattern in _UNIT_WORDS.values():
        label = re.sub(rf"(\b(in|x) )?({pattern})( of)?", "", label)
    return " ".join(re.sub(r"\b(fish|number|numbers|of)\b", "", label).split())
