"""Reading a brood table: each year's spawners, and the recruits that they gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.tables.brood_counts import BroodCounts, brood_counts
from abm.tables.columns import has_brood_columns, is_brood_header
from abm.tables.completeness import mean_shares, why_not_whole
from abm.tables.flags import (
    Flags,
    check_flags_are_understood,
    check_is_one_table,
    use_flags,
    without_flagged_repeats,
)
from abm.tables.headers import ADULTS_PER_FEMALE, Age, counts_females
from abm.tables.labels import listed
from abm.tables.reading import Reading, Years
from abm.tables.sheets import TableLike, read_sheets, text_of, year_in
from abm.tables.stocks import Stock, choose_stock
from abm.tables.text import stretches
from abm.tables.units import check_same_unit
from agents.errors import InputError, option

_ASKED = "dropped as asked"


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
    doubted: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The dropped broods that have both counts, in the same columns as `broods`."""

    def __repr__(self) -> str:
        years = self.broods["brood_year"]
        return (
            f"<Brood table of {self.stock}: {len(years)} broods of {years.min()}-{years.max()}, {self.recruits_are} "
            f"from spawning {self.spawners_are}, {len(self.dropped)} dropped>"
        )

    @property
    def adults_per_spawner(self) -> int:
        """The adults that each of its spawners stands for: 2 if they are females."""
        return ADULTS_PER_FEMALE if self.spawners_are == "females" else 1

    def with_dropped(self) -> "BroodTable":
        """This table, with every dropped brood that has both counts put back."""
        broods = pd.concat([self.broods, self.doubted]).sort_values("brood_year", ignore_index=True)
        dropped = [row for row in self.dropped if row["year"] not in set(broods["brood_year"])]
        return replace(self, broods=broods, dropped=dropped, doubted=pd.DataFrame())


def read_broods(
    source: TableLike,
    *,
    stock: str | int | None = None,
    stock_column: str | int | None = None,
    year_column: str | int | None = None,
    header_row: int | str | None = None,
    years: tuple[int | None, int | None] | None = None,
    keep: Years | None = None,
    drop: Years | None = None,
    spawners: str | int | None = None,
    recruits: str | int | None = None,
    units: str | None = None,
    ages: str | None = None,
    decimal: str | None = None,
    spawners_are: str | None = None,
    recruits_are: str | None = None,
    where: Mapping[str, Any] | Sequence[str] | str | None = None,
    ignore: Sequence[str] | str | None = None,
    missing: Sequence[float] | float | str | None = None,
) -> BroodTable:
    """Read a brood table from a file or a DataFrame. The keywords are the flags of `sockeye fit`.

    They are needed only where the table is ambiguous, and the error then says which.
    """
    reading = Reading.of({name: value for name, value in locals().items() if name != "source"})
    chosen = without_flagged_repeats(brood_stock(source, reading))
    table, counts, flags = chosen.table, brood_counts(chosen, reading), use_flags(chosen)
    check_is_one_table(chosen, reading)
    check_flags_are_understood(chosen, reading, [*flags, *counts.columns_read])
    reasons = _reasons(chosen, counts, flags, reading)
    used = reasons.index[reasons == ""]
    pairs = pd.DataFrame({"spawners": counts.spawners, "recruits": counts.recruits}).rename_axis("brood_year")
    if not reading.units:
        check_same_unit(table, (counts.recruits / counts.spawners)[used], is_smolts=counts.are_smolts)

    spawner_name = table.name(counts.spawner_column)
    are_females = reading.spawners_are == "females" if reading.spawners_are else counts_females(spawner_name)
    kind = "smolts" if counts.are_smolts else _adults_or_all(counts, used)
    summed = (
        "the sum of "
        if len(counts.recruit_columns) > 1
        else ("the sum over ages of " if chosen.age_columns else "")
    )
    notes = [
        f'Years are "{table.name(chosen.year_column)}": {len(used)} broods used, of {len(reasons)} from '
        f"{reasons.index[0]} to {reasons.index[-1]}.",
        f'Spawners are "{spawner_name}", taken to be '
        + (
            "effective females."
            if are_females
            else f"adults of both sexes. For effective females, add {option('spawners_are', 'females')}."
        ),
        f"Recruits are {summed}{listed(map(table.name, counts.recruit_columns), 30)}, taken to be {kind}.",
        counts.unit_note,
        *_remarks_on_ages(counts, used),
        *(
            f'Warning: "{table.name(column)}" says neither yes nor no of some broods that were used. '
            f"To leave them out, add {option('drop')} {','.join(map(str, unclear))}."
            for column in flags
            if (unclear := sorted(flags[column].unclear & set(used) - reading.keep))
        ),
        *_remarks_on_the_rest(chosen, counts, list(flags)),
        *(_doubt_about_years(counts.spawners, counts.recruits) if counts.are_smolts else ()),
    ]
    shares = mean_shares(counts.parts.loc[used].to_numpy())
    doubted = pairs.reindex(reasons.index[reasons != ""])
    return BroodTable(
        source=table.sheet.where,
        stock=chosen.name or ("stock" if isinstance(source, pd.DataFrame) else Path(source).stem),
        broods=pairs.loc[used].reset_index(),
        spawners=counts.spawners.dropna(),
        dropped=[{"year": int(year), "reason": reason} for year, reason in reasons.items() if reason],
        age_shares={age: float(share) for age, share in zip(counts.ages, shares, strict=False) if share},
        spawners_are="females" if are_females else "adults",
        recruits_are=kind,
        notes=notes + list(dict.fromkeys(table.sheet.notes)),
        doubted=doubted[doubted.gt(0).all(axis=1)].reset_index(),
    )


def brood_stock(source: TableLike, reading: Reading) -> Stock:
    """The rows of the stock that is asked for."""
    sheets = read_sheets(source)
    return choose_stock(sheets, reading, is_brood_header, by_brood=True, is_candidate=has_brood_columns)


def account_of(notes: list[str], dropped: list[dict]) -> list[str]:
    """The notes on a reading, and a line for each reason that broods were dropped."""
    years: dict[str, list[int]] = {}
    for brood in dropped:
        years.setdefault(brood["reason"], []).append(brood["year"])
    return notes + [f"Dropped {', '.join(stretches(lost))}: {reason}." for reason, lost in years.items()]


def _reasons(stock: Stock, counts: BroodCounts, flags: dict[int, Flags], reading: Reading) -> pd.Series:
    """For each brood of the years asked for, why it is dropped, or ""."""
    not_whole = dict.fromkeys(counts.rows.index, "")
    if counts.parts.gt(0).any(axis=None):
        # With no ages to go by, no part is ever still to come.
        ages = np.array([age.total for age in counts.ages] or [0] * counts.parts.shape[1])
        by_age, names = counts.parts.to_numpy(), list(counts.parts)
        why = why_not_whole(counts.parts.index.to_numpy(), by_age, ages, names, counts.recruits.to_numpy())
        not_whole = dict(zip(counts.parts.index, why, strict=True))

    def reason(year: int) -> str:
        if year in reading.drop:
            return _ASKED
        row = counts.rows[year]
        no_spawners = _fault_in(stock, row, counts.spawner_column, counts.spawners[year], "spawners")
        no_recruits = _fault_in(stock, row, counts.recruit_columns[0], counts.recruits[year], "recruits")
        if year not in reading.keep:
            flagged = (f'flagged out by "{stock.table.name(n)}"' for n in flags if year in flags[n].out)
            return no_spawners or next(flagged, "") or not_whole[year] or no_recruits
        if fault := no_spawners or no_recruits:
            raise InputError(
                f"{stock.table.sheet.where}, row {row + 1}: {option('keep')} names {year}, which has {fault}."
            )
        return ""

    years = sorted(filter(reading.spans, set(map(stock.year, stock.rows))))
    return pd.Series(map(reason, years), pd.Index(years, name="brood_year"))


def _fault_in(stock: Stock, row: int, column: int, count: float, what: str) -> str:
    if np.isnan(count):
        written = text_of(stock.table.cell(row, column))
        is_its_own = written and not (stock.age_columns and what == "spawners")
        return f"no count of {what}" + (f' ("{written}")' if is_its_own else "")
    return "" if count else f"0 {what}, which a fit on the log scale cannot use"


def _adults_or_all(counts: BroodCounts, used: pd.Index) -> str:
    by_age = counts.parts.loc[used].sum().to_numpy()
    jacks = sum(fish for fish, age in zip(by_age, counts.ages, strict=False) if age.ocean <= 1)
    return (
        "adults and jacks" if jacks and counts.recruits[used].sum() > by_age.sum() - jacks / 2 else "adults"
    )


def _remarks_on_ages(counts: BroodCounts, used: pd.Index) -> list[str]:
    remarks = [counts.age_note] if counts.age_note else []
    blank = counts.parts.loc[used].isna()
    if not (counts.ages or counts.are_smolts):
        remarks.append(
            "With no ages to check, the last broods are taken as finished. If they are not, leave them out "
            f"with {option('years')}."
        )
    if blank.empty:
        return remarks
    if gaps := int((blank.any(axis=1) & ~blank.all(axis=1)).sum()):
        remarks.append(f"In {gaps} of the broods used, a minor age class is blank and was taken as 0.")
    if unaged := int(blank.all(axis=1).sum()):
        remarks.append(f"In {unaged} of the broods used, a total has no ages and was taken as finished.")
    return remarks


def _remarks_on_the_rest(stock: Stock, counts: BroodCounts, flags: list[int]) -> list[str]:
    table, remarks = stock.table, []
    used = {*stock.key_columns, *counts.columns_read, *flags}
    if not counts.are_smolts and (smolts := [n for n in table.of_kind("smolts") if n not in used]):
        remarks.append(
            f"To fit young fish instead, give {option('recruits')} one of {listed(map(table.name, smolts))}, "
            "or several joined with +."
        )
    spare = table.of_kind("other") + (table.of_kind("age") if not counts.are_smolts else [])
    if unused := sorted(set(spare) - used):
        remarks.append(f"These columns were not used: {listed(map(table.name, unused))}.")
    if skipped := [row for row in table.rows if not year_in(table.cell(row, stock.year_column))]:
        starts = [
            f"{row + 1} ({next(text_of(cell) for cell in table.sheet.rows[row] if cell != '')[:20]})"
            for row in skipped
        ]
        remarks.append(
            "Rows with no year were skipped: "
            f"{', '.join(starts[:8])}{f' and {len(starts) - 8} more' if len(starts) > 8 else ''}."
        )
    return remarks


def _doubt_about_years(spawners: pd.Series, smolts: pd.Series) -> list[str]:
    """Smolts are often filed under the year in which they left."""

    def correlation(lag: int) -> float:
        pairs: NDArray = (
            pd.concat([spawners, smolts.set_axis(smolts.index - lag)], axis=1).dropna().to_numpy()
        )
        logs = np.log(pairs[(pairs > 0).all(axis=1)])
        return np.corrcoef(logs.T)[0, 1] if len(logs) >= 10 and np.ptp(logs, axis=0).all() else np.nan

    return [
        f"Warning: these smolts follow the spawners of {lag} years before (r = {correlation(lag):.2f}) better "
        f"than those of their own row (r = {correlation(0):.2f}). They may be filed by the year they left, and "
        "not by brood year."
        for lag in (1, 2)
        if correlation(lag) > max(correlation(0) + 0.25, 0.5)
    ]
