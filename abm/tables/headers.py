"""What the columns of a table are, judged from their names."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from abm.tables.labels import words

Kind = Literal["year", "stock", "spawners", "recruits", "smolts", "age", "other"]
UNITS = {"fish": 1, "hundreds": 100, "thousands": 1000, "millions": 1_000_000}
ADULTS_PER_FEMALE = 2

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
    r"\b(stock|stk|river|system|population|watershed|cu|lake|name|species|region|site|location|stream|area)\b"
)
_BEFORE_AN_AGE = (
    r"(?:(?:total|adult|brood|recruit\w*|rec|return\w*|r|x|a|n|age[ds]?(?: years?)?|at|class|by) )*"
)
_AGE = re.compile(
    _BEFORE_AN_AGE + r"(\d)(?:(?:[., ]| sub )?(\d))?"
    r"(?: (?:recruits?|returns?|yr|year olds?|plus|(?:and|or) (?:older|over|up)))*"
)
_OTHER_AGE_FORMS = {
    _BEFORE_AN_AGE + r"(?:\d (?:age )?)?(\d[.,]\d)(?: [a-f])?": r"\1",
    r"(?:(\d) (?:ocean|salt)|ocean (?:age )?(\d))": r"1.\1\2",
    r"freshwater (?:age )?(\d) ocean (?:age )?(\d)": r"\1.\2",
}
"""An age with its total age or a footnote, winters at sea alone, and winters in words."""
_PLAIN = (
    r"total|all|adults?|est(imated?)?|sockeye|spawning|count|final|annual|abundance|eff(ective)?|females?"
)
_QUANTITIES = {
    "prespawn_mortality": r"psm|pre ?spawn(ing)? (mort(ality)?|loss)( rate)?",
    "marine_survival": r"(marine|ocean) surv(ival)?( rate)?",
    "smolt_survival": r"smolt (to adult )?surv(ival)?( rate)?",
    "harvest_rate": r"(harvest|exploitation|expl) rate|exploitation|er",
    "catch": r"(total )?(catch(es)?|harvest|landings)",
    "jacks": r"(total )?jacks?( count)?",
    "smolts": r"(total )?smolts?( count| abundance| estimate)?",
    "returns": r"(total |adult )*(returns?|ret|run)( size)?",
}
_UNIT_WORDS = {
    "millions": r"\b(millions?|10 6|1 e 6)\b|(?<![\d,.])1,?000,?000\b|(?<!\bf)(?<!\bf and)(?<!\bf /) m$",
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


@lru_cache(4096)
def kind_of(name: str) -> Kind:
    label = _without_units(re.sub(r"(?i)\bages? ?\d ?(-|\u2013|to) ?\d\b", "", name))
    if age_label(label):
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


def quantity_in(name: str) -> str | None:
    """What a column of a yearly table holds, by the name that scenarios and outputs give it."""
    label = re.sub(r"^(%|percent|pct) | ?(%|percent|pct)$", "", _without_units(name))
    found = next((key for key, form in _QUANTITIES.items() if re.fullmatch(form, label)), None)
    others = r"\b(jacks?|mort\w*|success|frac\w*|days?|dates?|timing|targets?|channel|removed|broodstock)\b"
    if found or kind_of(name) != "spawners" or re.search(others, label):
        return found
    return "escapement" if re.search(r"\besc", label) else "spawners"


def is_plain_count(name: str) -> bool:
    """Whether a name for spawners or escapement has no word that could make them only a part of the stock's."""
    rest = re.sub(rf"\b({_PLAIN}|brood ?(yr|year))\b", "", _without_units(name)).split()
    return len(rest) <= 1


def age_label(name: str) -> tuple[int, int | None] | None:
    """The one or two digits of the age that a name stands for, if it does."""
    label = _without_units(name)
    for form, plain in _OTHER_AGE_FORMS.items():
        label = re.sub(f"^{form}$", plain, label)
    match = _AGE.fullmatch(label)
    return (int(match[1]), None if match[2] is None else int(match[2])) if match else None


def qualifies_an_age(heading: str) -> bool:
    """Whether a heading over some ages gives their unit, or says that they are not counts of a brood's recruits."""
    others = r"\b(catch|harvest|runs?|shares?|composition|samples?|mean)\b"
    says_otherwise = any(
        re.search(form, words(heading)) for form in (_DERIVED, _SPAWNERS, _JUVENILES, others)
    )
    return says_otherwise or bool(unit_in(heading))


def names_an_age(name: str) -> bool:
    """Whether a column gives each row's age."""
    kinds = r"total|tot|class|group|european|euro?|gilbert|rich|gr|fresh\w*|fw|lake|ocean|salt\w*|sw|marine|sea|water"
    return bool(
        re.fullmatch(
            rf"(({kinds}|recruit|return) ?)*age( ?({kinds}|at|return|maturity|code|years?|yrs?))*",
            words(name),
        )
    )


def is_stock_id(name: str) -> bool:
    """Whether a column that holds a few numbers again and again is likely to be numbering the stocks."""
    return bool(
        re.fullmatch(r"(stock|stk|pop(ulation)?|cu|river|system) ?(id|no|num(ber)?|code|index)?", words(name))
    )


def is_called_stock(name: str) -> bool:
    return _without_units(name) in ("stock", "stk")


def flag_sense(name: str) -> bool | None:
    """True for a column that marks the years to use, False for one that marks those to leave out, or None."""
    match = re.fullmatch(
        r"(?:is |to |data |sr |flag )?(?:(used?|usable|includ?e?d?|incl|keep)"
        r"|exclud?e?d?|excl|omit(?:ted)?|drop(?:ped)?|skip|ignore)"
        r"(?: ?(?:flag|in|for|from|the|fit\w*|model\w*|analysis|assessment|ricker|curve|s ?r|year|brood|data|y|n|/))*",
        words(name.split("(")[0]),
    )
    return bool(match[1]) if match else None


def looks_like_a_flag(name: str) -> bool:
    """Whether a column may say which years to use, though `flag_sense` cannot tell in which way."""
    verbs = r"used?|usable|inclu\w+|exclu\w+|omit\w*|drop(ped)?|skip\w*|ignored?|keep|reject\w*|discard\w*|censor\w*"
    marks = (
        r"outliers?|(in)?valid|suspect|(un)?reliable|\w*flag(s|ged)?|^(in)?complete$|^qc$|utiliser|exclure"
    )
    return bool(re.search(rf"\b({verbs}|{marks})\b", words(name)))


def is_by_return_year(name: str) -> bool:
    return bool(re.search(r"\b(return|run|calendar|recruit\w*) (year|yr)\b|^ry\b", words(name)))


def is_by_brood_year(name: str) -> bool:
    return bool(re.search(r"\b(brood\w*|by$|spawn\w* (year|yr))\b", words(name)))


def counts_females(name: str) -> bool:
    return bool(re.search(_FEMALES, words(name))) and not re.search(r"\bmales?\b", words(name))


def is_effective(name: str) -> bool:
    """Whether a count is of the fish that lived to spawn."""
    return bool(re.search(r"\b(eff(ective)?|efs|ets)\b", words(name)))


def unit_in(text: str) -> str | None:
    """The unit that a header or a title states."""
    return next((unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, words(text))), None)


def readings_of_ages(names: Sequence[str]) -> dict[str, list[Age]]:
    """The ages that these columns would be, in each notation that makes sense of them all.

    European 1.2 is Gilbert-Rich 4 sub 2: age 4, having gone to sea in its second year.
    """
    labels = [label for name in names if (label := age_label(name))]
    pairs = [(first, second) for first, second in labels if second is not None]
    if len(labels) < len(names) or 0 < len(pairs) < len(labels):
        return {}
    if not pairs:
        ages = [Age(min(1, age - 2), max(age - 2, 1)) for age, _ in labels]
        return {"total": ages} if all(age.freshwater >= 0 for age in ages) else {}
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
    # A spreadsheet reads the age (1.2) as -1.2, and may show it as -1.20.
    number = re.fullmatch(r"[-\u2212(]?(\d[.,]\d+([eE][+-]?\d+)?)\)?", name)
    label = f"{float(number[1].replace(',', '.')):.1f}" if number else words(name)
    for pattern in _UNIT_WORDS.values():
        label = re.sub(rf"(\b(in|x) )?({pattern})( of)?", "", label)
    return " ".join(re.sub(r"\b(fish|number|numbers|of)\b", "", label).split())
