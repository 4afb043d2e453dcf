"""Reading a stock's yearly counts at every stage, for a life-cycle fit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.tables.ages import ages_named
from abm.tables.headers import age_label, readings_of_ages
from abm.tables.labels import listed, words
from abm.tables.reading import Reading
from abm.tables.sheets import TableLike
from abm.tables.units import MOST_FISH
from abm.tables.yearly import Yearly, read_yearly
from agents.errors import InputError, option

COUNTS = ("escapement", "catch", "smolts", "broodstock", "fry_releases", "smolt_releases")
RATES = ("harvest_rate", "spawning_success", "prespawn_mortality", "treated")
USUAL_ERROR = {
    "escapement": 0.15,
    "catch": 0.15,
    "smolts": 0.15,
    "index": 0.25,
    "harvest_rate": 0.3,
    "spawning_success": 0.7,
}
"""Assumed where the table gives none: the CV of a count, or the SD of a rate's logit."""
FEWEST_YEARS, MOST_YEARS = 15, 300
SMOLT_LAG = 2
"""Years from spawning until the smolts leave, at age 1."""
_AGES = range(2, 9)
_MOST_ERROR = 5
_MOST_SAMPLED = 500
_MAIN_SHARE = 0.05
_RELEASES = {
    "fry_releases": r"((un)?fed )?fry (release[sd]?|stocked)|released ((un)?fed )?fry",
    "smolt_releases": r"smolts? (release[sd]?|stocked)( in( the)? creek)?|released smolts",
}


@dataclass(frozen=True, eq=False)
class YearlyCounts:
    """A row for every calendar year from the first to the last, with NaN for a gap."""

    source: str
    table: pd.DataFrame
    """Each quantity, and for one that is measured with error, `NAME_cv` or `NAME_sd`."""
    ages: pd.DataFrame
    """Sampled fish, with a column for each total age."""
    age_shares: dict[int, float]
    """The usual share of each age: as given, or else that of the samples."""
    notes: list[str]

    @property
    def indices(self) -> list[str]:
        return [name for name in self.table if name.startswith("index") and not name.endswith("_cv")]

    def has(self, name: str) -> bool:
        return name in self.table and bool(self.table[name].notna().any())

    def until(self, year: int) -> "YearlyCounts":
        """What was known at the end of a year."""
        ages = self.ages.loc[:year]
        shares = (ages.sum() / ages.sum().sum()).to_dict() if ages.any(axis=None) else self.age_shares
        return replace(self, table=self.table.loc[:year], ages=ages, age_shares=shares)


def read_yearly_counts(
    source: TableLike,
    *,
    age_shares: str | Mapping[int, float] | None = None,
    ages_by: str | None = None,
    **options: Any,
) -> YearlyCounts:
    """Read the table that `infer` takes. `options` are the flags that say how to read a table, such as `stock`.

    `ages_by` is "return" if a row's ages are the fish of that year, or "brood" if they are its brood's later returns.
    """
    if ages_by not in (None, "return", "brood"):
        raise InputError(f'{option("ages_by")} must be return or brood, not "{ages_by}".')
    reading = Reading.of(options, without=("keep", "recruits", "recruits_are", "spawners_are"))
    named = {f"index_{own}" if key == "index" else key: own for key, own in reading.column.items()}
    reading = replace(reading, column=({"escapement": reading.spawners} if reading.spawners else {}) | named)
    highest = dict.fromkeys(COUNTS, MOST_FISH) | dict.fromkeys(RATES, 1.0)
    found = read_yearly(
        source, highest, reading, others=_most_of, examples=("index_NAME", "age_4", "catch_cv")
    )
    found.check_escapement_has_both_sexes(reading)
    years = [year for values in found.values.values() for year in values]
    if max(years) - min(years) >= MOST_YEARS:
        raise InputError(
            f"{found.source} runs from {min(years)} to {max(years)}, and the limit is {MOST_YEARS} years."
        )
    read = pd.DataFrame(
        found.values, index=pd.RangeIndex(min(years), max(years) + 1, name="year"), dtype=float
    )
    notes = [*found.notes]
    totals = _total_ages(list(read), found.source, reading.ages, notes)
    repeated = [name for name in read if age_label(name) and name not in totals]
    read = read.drop(columns=repeated).rename(columns={name: f"age_{age}" for name, age in totals.items()})
    # Columns that mean the same, such as fed and unfed fry, or ages 1.2 and 2.1, are added up.
    table = read.T.groupby(lambda name: _meaning(name, found.headers), sort=False).sum(min_count=1).T
    ages = table.filter(regex=r"^age_").rename(columns=lambda name: int(name[4:])).sort_index(axis=1)
    ages = _by_year_of_return(ages, ages_by, found, notes)
    # The error of a column that is not used is not used either.
    spare = {_meaning(name, {}) for name in found.unused}
    errors = [
        name for name in read if re.sub("_(cv|sd)$", "", _meaning(name, found.headers)) in spare - {*table}
    ]
    table = table.drop(columns=[_meaning(name, found.headers) for name in errors])
    if unused := found.unused + errors + repeated:
        notes.append(f"These columns are not used: {listed(unused)}.")
    if "smolts" in table and table["smolts"].iloc[:SMOLT_LAG].notna().any():
        notes.append(
            f"The smolts of the first {SMOLT_LAG} years are not used, since their parents came before the table."
        )
        table.loc[table.index[:SMOLT_LAG], "smolts"] = np.nan
    table = _with_errors(
        _in_one_form(table.drop(columns=table.filter(regex=r"^age_")), found.source), found.source, notes
    )
    ages, shares = _ages(ages, age_shares, found.source, notes)
    counts = YearlyCounts(found.source, table, ages, shares, notes)
    _check(counts)
    return counts


def _by_year_of_return(
    ages: pd.DataFrame, ages_by: str | None, found: Yearly, notes: list[str]
) -> pd.DataFrame:
    if ages_by and ages.empty:
        raise InputError(f"{found.source} has no columns of ages, so leave out {option('ages_by')}.")
    if found.doubt_about_ages and not ages_by:
        raise InputError(
            f"{found.source}: the ages may be each brood's later returns, since {found.doubt_about_ages}. If they "
            f"are, add {option('ages_by', 'brood')}. If they are the fish that came back in that year, add "
            f"{option('ages_by', 'return')}."
        )
    if ages_by != "brood":
        return ages
    moved, main = ages.apply(lambda fish: fish.shift(fish.name)), ages.sum() >= _MAIN_SHARE * ages.sum().sum()
    moved = moved.where(moved.loc[:, main].notna().all(axis=1), axis=0)
    notes.append(
        f"Each brood's ages are moved to their years of return. {moved.notna().any(axis=1).sum()} years then have "
        "every main age, and the others have no sample."
    )
    return moved


def _most_of(header: str) -> float | None:
    label = words(header)
    if re.search(r"^(cv|sd) | (cv|sd)( %)?$", label):
        return _MOST_ERROR
    if (
        any(re.fullmatch(form, label) for form in _RELEASES.values())
        and label.replace(" ", "_") not in COUNTS
    ):
        return MOST_FISH
    # An index has no unit, and a sample is not in thousands.
    return MOST_FISH + 1 if re.match(r"index ?\w", label) or age_label(header) else None


def _total_ages(names: list[str], source: str, notation: str | None, notes: list[str]) -> dict[str, int]:
    """The total age in each column of sampled fish. Columns that only divide up another are left out."""
    labels = {name: label for name in names if (label := age_label(name))}
    totals = {name: first for name, (first, second) in labels.items() if second is None}
    if not (detailed := [name for name in labels if name not in totals]):
        return totals
    if not readings_of_ages(detailed):
        raise InputError(
            f"{source}: the columns {listed(detailed)} are not all ages of sockeye, in one notation."
        )
    note, ages = ages_named(source, detailed, notation, needed=True)
    notes.append(note)
    return totals | {
        name: age.total for name, age in zip(detailed, ages, strict=True) if age.total not in totals.values()
    }


def _meaning(name: str, headers: Mapping[str, str]) -> str:
    label = words(name).removesuffix(" %")
    if error := re.fullmatch(r"(cv|sd) (.+)|(.+) (cv|sd)", label):
        subject = error[2] or error[3]
        known = next((key for key, header in headers.items() if words(header) == subject), subject)
        return f"{_meaning(known, {})}_{error[1] or error[4]}"
    return next(
        (key for key, form in _RELEASES.items() if re.fullmatch(form, label)), label.replace(" ", "_")
    )


def _in_one_form(table: pd.DataFrame, source: str) -> pd.DataFrame:
    if "prespawn_mortality" in table:
        if "spawning_success" in table:
            raise InputError(f"{source} has both spawning_success and prespawn_mortality. Keep one.")
        table = table.rename(columns=lambda name: name.replace("prespawn_mortality", "spawning_success"))
        table["spawning_success"] = 1 - table["spawning_success"]
    for name in _RELEASES.keys() & set(table):
        table.loc[table[name].notna().cumsum() == 0, name] = 0
    return table.dropna(axis=1, how="all")


def _with_errors(table: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    measured = [
        name
        for name in table
        if not name.endswith(("_cv", "_sd")) and (name in USUAL_ERROR or name.startswith("index"))
    ]
    errors = {name: f"{name}_{'sd' if name in RATES else 'cv'}" for name in measured}
    if strays := [name for name in table if name.endswith(("_cv", "_sd")) and name not in errors.values()]:
        raise InputError(
            f"{source}: {strays[0]} matches no column that is measured with error. The error columns may be "
            f"{listed(errors.values())}."
        )
    for name, error in errors.items():
        given, usual = (
            table.get(error, pd.Series(np.nan, table.index)),
            USUAL_ERROR.get(name, USUAL_ERROR["index"]),
        )
        if len(exact := given.index[(given == 0) & table[name].notna()]):
            raise InputError(
                f"{source}: {error} is 0 in {exact[0]}. No count is exact: give a small one, such as 0.02."
            )
        if gaps := (given.isna() & table[name].notna()).sum():
            notes.append(f"{error} is assumed to be {usual} in the {gaps} years that give none.")
        table[error] = given.fillna(usual)
    return table


def _ages(
    samples: pd.DataFrame, given: str | Mapping[int, float] | None, source: str, notes: list[str]
) -> tuple[pd.DataFrame, dict[int, float]]:
    samples = samples.fillna(0).loc[:, lambda table: table.any()]
    if samples.empty == (given is None):
        what = (
            "has no sampled fish in any age column, such as age_4. Give"
            if samples.empty
            else "has age columns, so leave out"
        )
        raise InputError(f"{source} {what} {option('age_shares', '4=0.9,5=0.1' if samples.empty else None)}.")
    if given is not None:
        shares = _shares(given)
        return pd.DataFrame(0.0, samples.index, list(shares)), shares
    sizes = samples.sum(axis=1)
    if not set(samples) <= set(_AGES):
        raise InputError(
            f"{source}: total ages must be from {_AGES[0]} to {_AGES[-1]}, not {listed(samples)}."
        )
    if sizes.max() < 1.05:
        raise InputError(
            f"{source}: the ages are shares. Give the number of fish sampled at each age. If that is unknown, "
            "multiply each share by an assumed sample size, such as 100."
        )
    if sizes.max() > _MOST_SAMPLED:
        notes.append(f"Age samples count for at most {_MOST_SAMPLED} fish, since no sample is quite random.")
    samples = samples.div(np.maximum(sizes / _MOST_SAMPLED, 1), axis=0)
    return samples, (samples.sum() / samples.sum().sum()).to_dict()


def _shares(given: str | Mapping[int, float]) -> dict[int, float]:
    try:
        pairs = [part.split("=") for part in given.split(",")] if isinstance(given, str) else given.items()
        shares = {int(age): float(share) for age, share in pairs}
    except (ValueError, TypeError, AttributeError):
        shares = {}
    if not (
        set(shares) <= set(_AGES)
        and min(shares.values(), default=0) >= 0
        and abs(sum(shares.values()) - 1) < 0.011
    ):
        raise InputError(
            f"{option('age_shares')} must give total ages from {_AGES[0]} to {_AGES[-1]} with shares that add up to 1, "
            f'such as 4=0.9,5=0.1, not "{given}".'
        )
    return {age: share / sum(shares.values()) for age, share in sorted(shares.items()) if share}


def _check(counts: YearlyCounts) -> None:
    table, source = counts.table, counts.source
    if not (counts.has("escapement") and table["escapement"].any()):
        raise InputError(
            f"{source} needs an escapement in some years. Name its column with {option('spawners')}."
        )
    if not (counts.has("catch") or counts.has("harvest_rate")):
        raise InputError(
            f"{source} needs a catch or a harvest_rate. For a stock that is not fished, give a catch of 0."
        )
    if (counted := table[["escapement", *counts.indices]].notna().any(axis=1).sum()) < FEWEST_YEARS:
        raise InputError(
            f"{source} counts the adults in {counted} years, and a fit needs at least {FEWEST_YEARS}."
        )
    for name in counts.indices:
        if not table[name].any():
            raise InputError(f"{source}: {name} is never above 0.")
    if counts.has("broodstock") and len(years := table.index[table["broodstock"] > table["escapement"]]):
        raise InputError(
            f"{source}, {years[0]}: the broodstock are more than the escapement, which includes them."
        )
    if counts.has("harvest_rate") and len(
        years := table.index[(table["harvest_rate"] == 1) & (table["escapement"] > 0)]
    ):
        raise InputError(f"{source}, {years[0]}: a harvest_rate of 1 leaves no escapement.")
    if counts.has("treated") and not table["treated"].dropna().isin([0, 1]).all():
        raise InputError(f"{source}: treated must be 0 or 1.")
    if not counts.has("smolts") and any(counts.has(name) and table[name].any() for name in _RELEASES):
        raise InputError(
            f"{source} has releases and no smolts. Without smolt counts their survival cannot be fitted."
        )
    if counts.has("smolts") and min(counts.age_shares) <= SMOLT_LAG:
        raise InputError(
            f"{source}: smolts are taken to leave at total age {SMOLT_LAG}, so adults must be older."
        )
