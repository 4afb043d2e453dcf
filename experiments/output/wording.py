"""The names that a reader sees for measures, keys and causes of death, and the terms of the glossary."""

import re
import tomllib
from functools import cache
from pathlib import Path

from abm.scenarios.measures import OF_STOCK, RISK_OF

MEASURE_NAMES = {
    "objective_target": "Years at the recovery target",
    "objective_1": "Years with enough spawners (objective I)",
    "objective_1a": "Years with a high enough four-year mean",
    "objective_1b": "Years with enough in the year itself",
    "objective_2": "Years of growth (objective II)",
    "extinction": "Chance of extinction",
    "harvest_rate": "Mean harvest rate",
    "harvest_cv": "CV of the harvest rate",
    "detected": "Records in which it is detected",
    "growth": "Unclipped spawners, last four years over first four",
    "final_spawners": "Unclipped spawners in the last generation",
    "final_all_spawners": "All spawners in the last generation",
    "final_returns": "Returns in the last generation",
    "total_catch": "Total catch a year",
    "mean_smolts": "Smolts a year",
    "mean_catch": "Catch a year",
    "mean_returns": "Returns a year",
    "mean_spawners": "Spawners a year",
    "closed_years": "Years with no catch",
    "hatchery_share_broodstock": "Clipped share, as broodstock ends",
    "hatchery_share_final": "Clipped share, in the last generation",
}
ONE_TRIAL_NAMES = {"extinction": "Extinct"}
"""One trial goes extinct or it does not, so it has no chance."""
_KEY_NAMES = {
    "calibration_miss": "Largest gap between the lake and its curve",
    "curve.alpha": "Productivity (alpha)",
    "curve.beta": "Density dependence (beta)",
    "curve.delta": "Depensation (delta)",
    "curve.sigma": "SD of good and bad years (sigma)",
    "fishery.harvest_rate": "Harvest rate",
    "from_year": "First year of the change",
    "lake.predation": "Predation, as a multiple of the usual",
    "lake.winter_hazard": "Winter hazard in the lake",
    "ocean.survival": "Marine survival",
    "spawning.egg_survival": "Egg survival",
    "spawning.prespawn_mortality": "Pre-spawn mortality",
    "spawning.redd_sites": "Sites for redds",
}
_TABLES = ("changes", "guilds", "openings", "gears", "mechanisms", "stocks")
"""Parts of a key that say only what kind of thing the next part names."""
_SPELLINGS = {"sd": "SD", "cv": "CV", "prespawn": "pre-spawn", "r hat": "R-hat", "aicc": "AICc"}
_SPELLINGS |= {
    name.lower(): name for name in ("Juan de Fuca", "Johnstone Strait", "Strait of Georgia", "Fraser River")
}
_SPELLINGS |= {name.lower(): name for name in ("pHOS", "pNOB", "PNI")}
_SPELT = re.compile(rf"\b({'|'.join(_SPELLINGS)})\b")
_UNIT = re.compile(r"_(mm|cm|g|kg|c|days)$")
_RAW = re.compile(r"[a-z][a-z0-9_]*(\.[^.]+)*")


def in_words(text: str) -> str:
    """A name without its underscores, as in "caught: Juan de Fuca"."""
    return _SPELT.sub(lambda found: _SPELLINGS[found[0]], text.replace("_", " "))


def plain_name(name: str) -> str:
    """A heading for a measure, a column or a dotted key. What is already in words stays as it is."""
    key = name.removeprefix("changes.")
    if known := _KEY_NAMES.get(key) or MEASURE_NAMES.get(key):
        return known
    if key.startswith(RISK_OF):
        return f"Extinction of {key.removeprefix(RISK_OF)}"
    if (of_stock := key.partition(OF_STOCK))[0] in MEASURE_NAMES:
        return f"{of_stock[2]}: {MEASURE_NAMES[of_stock[0]][0].lower()}{MEASURE_NAMES[of_stock[0]][1:]}"
    if not _RAW.fullmatch(key):
        return name
    key = _UNIT.sub(lambda unit: " (C)" if unit[1] == "c" else f" ({unit[1]})", key)
    *owners, last = (in_words(part) for part in key.split(".") if part not in _TABLES or part == key)
    words = f"{', '.join(owners)}: {last}" if owners else last
    return words if words[1:2].isupper() else words[0].upper() + words[1:]


@cache
def glossary() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("glossary.toml").read_text(encoding="utf-8"))


def terms_in(text: str) -> dict[str, str]:
    """The meaning of each term that a text uses."""
    return {
        term: entry["meaning"]
        for term, entry in glossary().items()
        if "words" in entry and re.search(rf"\b({entry['words']})\b", text, re.IGNORECASE)
    }
