"""Reading a brood table: each year's spawners, and the recruits that they gave."""

import re
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.tables import selection
from abm.tables.completeness import mean_shares, why_not_whole
from abm.tables.headers import UNITS, Age, counts_females, is_by_brood_year, kind_of
from abm.tables.layout import Table, listed, words
from abm.tables.selection import Stock
from abm.tables.sheets import TableLike, read_sheets, text_of, year_in
from abm.tables.units import check_same_unit, fish_per_unit
from agents.errors import InputError

_CHOICES = {
    "units": tuple(UNITS),
    "ages": ("european", "gilbert-rich"),
    "decimal": ("point", "comma"),
    "spawners_are": ("adults", "females"),
    "recruits_are": ("adults", "smolts"),
}
_MOST_FISH = 1e11


@dataclass(frozen=True, eq=False)
class BroodTable:
    """One stock's broods, in fish, and an account of how they were read."""

    source: str
    stock: str
    broods: pd.DataFrame
    """`brood_year`, `spawners` and `recruits` of the broods that are fit to use."""
    spawners: pd.Series
    """Every count of spawners by year, whether or not its brood is whole or was asked for."""
    dropped: list[dict]
    """The `year` of each brood that was left out, and the `reason`."""
    age_shares: dict[Age, float]
    spawners_are: str
    """`adults` or `females`."""
    recruits_are: str
    """`smolts`, `adults` or `adults and jacks`."""
    notes: list[str]
    """The columns, units and years that were used, and anything that was assumed."""


def read_broods(
    source: TableLike,
    *,
    stock: str | None = None,
    years: tuple[int | None, int | None] | None = None,
    spawners: str | int | None = None,
    recruits: str | int | None = None,
    units: str | None = None,
    ages: str | None = None,
    decimal: str | None = None,
    spawners_are: str | None = None,
    recruits_are: str | None = None,
) -> BroodTable:
    """Read a brood table from a file or a DataFrame. The keywords are the flags of `sockeye fit`.

    They are needed only where the table is ambiguous, and the error then says which.
    """
    first, last = _span(years)
    spawners, recruits = (None if column is None else str(column) for column in (spawners, recruits))
    units, ages = units and units.lower(), ages and ages.lower()
    for name, value in zip(_CHOICES, (units, ages, decimal, spawners_are, recruits_are), strict=True):
        if value not in (None, *_CHOICES[name]):
            raise InputError(
                f'--{name.replace("_", "-")} must be one of {", ".join(_CHOICES[name])}, not "{value}".'
            )
    chosen = selection.choose_stock(read_sheets(source), stock, columns_given=bool(spawners and recruits))
    table = chosen.table
    notes: list[str] = []
    spawner_column = selection.choose_spawners(table, spawners)
    recruit_columns = selection.choose_recruits(table, recruits, spawner_column)
    if spawner_column in recruit_columns or chosen.year_column in (spawner_column, *recruit_columns):
        raise InputError(f"{table.sheet.where}: the years, spawners and recruits must be different columns.")
    is_smolts = (
        recruits_are == "smolts" if recruits_are else kind_of(table.names[recruit_columns[0]]) == "smolts"
    )
    notation, age_of = ("", {}) if is_smolts else selection.choose_ages(table, ages)

    columns = list(dict.fromkeys([spawner_column, *recruit_columns, *age_of]))
    calendar = pd.Index(table.check_years(chosen.rows, chosen.year_column), name="brood_year")
    point = {"point": ".", "comma": ","}.get(decimal or "")
    counts = pd.DataFrame(table.numbers(chosen.rows, columns, point), calendar, columns)
    counts *= fish_per_unit(table, counts, units, notes)
    if (too_many := np.argwhere(counts.to_numpy() > _MOST_FISH)).size:
        raise table.fault(
            chosen.rows[too_many[0, 0]],
            columns[too_many[0, 1]],
            "that is too many fish. Are the units right?",
        )
    parents, young = counts[spawner_column], counts[recruit_columns].sum(axis=1, min_count=1)
    if (len(recruit_columns) > 1 or recruit_columns[0] in age_of) and not recruits:
        selection.check_no_age_is_unread(chosen, recruit_columns)
    if not (is_smolts or recruits or is_by_brood_year(table.names[recruit_columns[0]])):
        _refuse_return_years(chosen, young - parents, columns, point)

    # Smolts by age are parts of a whole too. With no ages to go by, none of them is ever still to come.
    parts = age_of or {column: Age(0, 0) for column in recruit_columns if len(recruit_columns) > 1}
    not_whole = [""] * len(calendar)
    if parts and counts[list(parts)].gt(0).any(axis=None):
        totals, names = (
            np.array([age.total for age in parts.values()]),
            [table.names[column] for column in parts],
        )
        not_whole = why_not_whole(calendar.to_numpy(), counts[list(parts)].to_numpy(), totals, names)
    reasons = pd.Series(
        [
            _fault_in(chosen, row, spawner_column, s, "spawners")
            or why
            or _fault_in(chosen, row, recruit_columns[0], r, "recruits")
            for row, s, r, why in zip(chosen.rows, parents, young, not_whole, strict=True)
        ],
        calendar,
    ).sort_index()
    asked = reasons.loc[first:last]
    if asked.empty:
        raise InputError(
            f"{table.sheet.where} has broods from {calendar.min()} to {calendar.max()}, and none in the years "
            "asked for."
        )
    used = asked.index[asked == ""]
    if not units:
        check_same_unit(table, (young / parents)[used], is_smolts=is_smolts)

    is_females = spawners_are == "females" if spawners_are else counts_females(table.names[spawner_column])
    shares = dict(zip(age_of.values(), mean_shares(counts.loc[used, list(age_of)].to_numpy()), strict=True))
    kind = "smolts" if is_smolts else _adults_or_all(young[used], counts.loc[used], age_of)
    notes[:0] = [
        f'Years are "{_name(table, chosen.year_column)}": {len(used)} broods used, of {len(asked)} from '
        f"{asked.index[0]} to {asked.index[-1]}.",
        f'Spawners are "{table.names[spawner_column]}", taken to be '
        + (
            "effective females."
            if is_females
            else "adults of both sexes. For effective females, add --spawners-are females."
        ),
        "Recruits are "
        f"{'the sum of ' * (len(recruit_columns) > 1)}{listed((table.names[c] for c in recruit_columns), 30)}, "
        f"taken to be {kind}.",
    ]
    notes += _remarks(chosen, counts.loc[used], list(parts), notation if age_of else "", is_smolts)
    if is_smolts:
        notes += _doubt_about_years(parents, young)
    return BroodTable(
        source=table.sheet.where,
        stock=chosen.name or ("stock" if isinstance(source, pd.DataFrame) else Path(source).stem),
        broods=pd.DataFrame({"spawners": parents[used], "recruits": young[used]}).reset_index(),
        spawners=parents.dropna().sort_index(),
        dropped=[{"year": int(year), "reason": reason} for year, reason in asked.items() if reason],
        age_shares={age: float(share) for age, share in shares.items() if share},
        spawners_are="females" if is_females else "adults",
        recruits_are=kind,
        notes=notes + table.sheet.notes,
    )


def account_of(notes: list[str], dropped: list[dict]) -> list[str]:
    """The notes on a reading, and a line for each reason that broods were dropped."""
    years: dict[str, list[int]] = {}
    for brood in dropped:
        years.setdefault(brood["reason"], []).append(brood["year"])
    return notes + [f"Dropped {', '.join(map(str, lost))}: {reason}." for reason, lost in years.items()]


def _span(years: object) -> tuple[int | None, int | None]:
    match years:
        case None:
            return None, None
        case (Integral() | None as first, Integral() | None as last):
            return None if first is None else int(first), None if last is None else int(last)
    raise InputError(f"years must be a first and a last year, such as (1963, 2016), not {years!r}.")


def _name(table: Table, column: int) -> str:
    return (table.names[column] if column < len(table.names) else "") or f"column {column + 1}"


def _refuse_return_years(stock: Stock, surplus: pd.Series, used: list[int], point: str | None) -> None:
    """Recruits that are the same row's spawners plus its catch are that year's run, not that brood's."""
    table = stock.table
    columns = [
        column
        for column, name in enumerate(table.names)
        if column not in used and re.search(r"\b(catch|harvest)\b", words(name)) and kind_of(name) == "other"
    ]
    try:
        catches = np.nan_to_num(table.numbers(stock.rows, columns, point))
    except InputError:
        return
    for catch in [*catches.T, catches.sum(axis=1)] if columns else []:
        if any(np.isclose(surplus, catch * unit, rtol=0.01).mean() > 0.8 for unit in UNITS.values()):
            fault = selection.not_a_brood_table(
                table, f'"{table.names[used[1]]}" is each row\'s spawners plus its catch'
            )
            raise InputError(f"{fault} If they are one brood's recruits, name that column with --recruits.")


def _fault_in(stock: Stock, row: int, column: int, count: float, what: str) -> str:
    if np.isnan(count):
        written = text_of(stock.table.cell(row, column))
        return f"no count of {what}" + (f' ("{written}")' if written else "")
    return "" if count else f"0 {what}, which a fit on the log scale cannot use"


def _adults_or_all(recruits: pd.Series, counts: pd.DataFrame, age_of: dict[int, Age]) -> str:
    jacks = sum(counts[column].sum() for column, age in age_of.items() if age.ocean <= 1)
    everyone = sum(counts[column].sum() for column in age_of)
    return "adults and jacks" if jacks and recruits.sum() > everyone - jacks / 2 else "adults"


def _remarks(stock: Stock, used: pd.DataFrame, parts: list[int], notation: str, is_smolts: bool) -> list[str]:
    table, remarks = stock.table, []
    if notation:
        remarks.append(
            {"total": "Ages are total ages, with one lake winter assumed."}.get(
                notation, f"Ages are in {notation.title()} notation."
            )
        )
    elif not is_smolts:
        remarks.append(
            "With no ages to check, the last broods are taken as finished. If they are not, leave them out "
            "with --years."
        )
    if gaps := int(used[parts].isna().any(axis=1).sum()):
        remarks.append(f"In {gaps} of the broods used, a minor age class is blank and was taken as 0.")
    if not is_smolts and (smolts := [name for name in table.names if kind_of(name) == "smolts"]):
        remarks.append(
            f"To fit young fish instead, give --recruits one of {listed(smolts)}, or several joined with +."
        )
    if unknown := [name for name in table.names if name and kind_of(name) == "other"]:
        remarks.append(f"These columns were not used: {listed(unknown)}.")
    if skipped := [row for row in table.rows if not year_in(table.cell(row, stock.year_column))]:
        starts = [
            f"{row + 1} ({next(text_of(cell) for cell in table.sheet.rows[row] if cell != '')[:20]})"
            for row in skipped
        ]
        remarks.append(
            "Rows with no year were skipped: "
            f"{', '.join(starts[:8])}{f' and {len(starts) - 8} more' * (len(starts) > 8)}."
        )
    return remarks


def _doubt_about_years(spawners: pd.Series, smolts: pd.Series) -> list[str]:
    """Smolts are often filed under the year in which they left."""

    def likeness(lag: int) -> float:
        pairs: NDArray = (
            pd.concat([spawners, smolts.set_axis(smolts.index - lag)], axis=1).dropna().to_numpy()
        )
        logs = np.log(pairs[(pairs > 0).all(axis=1)])
        return np.corrcoef(logs.T)[0, 1] if len(logs) >= 10 and np.ptp(logs, axis=0).all() else np.nan

    return [
        f"Warning: these smolts follow the spawners of {lag} years before (r = {likeness(lag):.2f}) better "
        f"than those of their own row (r = {likeness(0):.2f}). They may be filed by the year they left, and "
        "not by brood year."
        for lag in (1, 2)
        if likeness(lag) > max(likeness(0) + 0.25, 0.5)
    ]
