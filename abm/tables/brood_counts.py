"""A stock's spawners and recruits by brood year, as its table gives them and before any brood is judged."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.tables import age_rows, ages, columns
from abm.tables.headers import UNITS, Age, is_by_brood_year, is_by_return_year, kind_of
from abm.tables.labels import listed, words
from abm.tables.reading import Reading
from abm.tables.stocks import Stock
from abm.tables.units import MOST_FISH, fish_per_unit
from agents.errors import InputError, option


@dataclass
class BroodCounts:
    """Every series is by brood year, and in fish."""

    spawner_column: int
    recruit_columns: list[int]
    columns_read: list[int]
    are_smolts: bool
    rows: pd.Series
    """The first row of each brood."""
    spawners: pd.Series
    recruits: pd.Series
    parts: pd.DataFrame
    """The age classes of the recruits, or the other parts of which they are the sum."""
    ages: list[Age]
    """The age of each part, if that is known."""
    unit_note: str
    age_note: str


def brood_counts(stock: Stock, reading: Reading) -> BroodCounts:
    table, wanted = stock.table, stock.wanted_rows(reading)
    if is_by_return_year(years := table.name(stock.year_column)) and not reading.year_column:
        way_out = f"If they are brood years, name that column with {option('year_column')}."
        raise columns.not_a_brood_table(table, f'its years are "{years}"', way_out)
    spawners, recruits, by_age = _columns(stock, reading)
    are_smolts = (reading.recruits_are or kind_of(table.name(recruits[0]))) == "smolts"
    is_summed = len(recruits) > 1 or recruits[0] in by_age
    if is_summed and not reading.recruits:
        ages.check_no_age_is_unread(stock, recruits, stock.key_columns)
    if is_summed or are_smolts:
        by_age = recruits * is_summed

    needed, checks = [spawners, *recruits], [column for column in by_age if column not in recruits]
    table.check_aligned(wanted, max(needed), named=bool(reading.spawners and reading.recruits))
    point = reading.point or table.decimal_mark(wanted, needed)
    values = table.numbers(stock.rows, needed, point, wanted)
    by_row = pd.DataFrame(values, stock.rows, needed)
    by_row[checks] = table.numbers(stock.rows, checks, point, () if reading.recruits else wanted)
    unit_note, fish = fish_per_unit(table, by_row.loc[wanted], reading.units)
    if checks and ages.add_up_to(by_row[checks], by_row[recruits[0]]):
        # The ages are then in the total's unit, though only its header may state it.
        fish[len(needed) :] = [fish[1]] * len(checks)
    by_row *= fish
    for row, column in by_row.loc[wanted, needed].stack().loc[lambda counts: counts > MOST_FISH].index:
        raise table.fault(row, column, "that is too many fish. Are the units right?")
    young = by_row[recruits].sum(axis=1, min_count=1)
    if not (are_smolts or reading.recruits or is_by_brood_year(table.name(recruits[0]))):
        _refuse_return_years(stock, young - by_row[spawners], [*needed, *checks], point)

    # A year that is repeated outside those asked for cannot serve even as a lag.
    keys = pd.Series([stock.key(row) for row in stock.rows], stock.rows)
    by_row, young = (series[~keys.duplicated(keep=False)] for series in (by_row, young))
    year = pd.Series([stock.year(row) for row in by_row.index], by_row.index, int, "brood_year")
    parents = by_row[spawners].groupby(year).first()
    if stock.age_columns:
        if (of_runs := age_rows.spawners_by_return_year(stock, by_row[spawners])) is not None:
            parents = of_runs.reindex(parents.index)
        else:
            age_rows.check_one_count_a_brood(stock, by_row.loc[wanted, spawners], spawners)
        young, parts = age_rows.recruits_by_age(stock, young)
    else:
        parts = by_row[by_age].groupby(year).first().rename(columns=table.name)
        young = young.groupby(year).first()
        if checks and checks == ages.share_columns(stock, point):
            parts = parts.mul(young / parts.sum(axis=1).replace(0, np.nan), axis=0)
    age_note, known_ages = "", list[Age]()
    if len(parts.columns) and not are_smolts:
        is_needed = not reading.recruits or words(reading.recruits) == "ages"
        age_note, known_ages = ages.ages_named(table.sheet.where, list(parts), reading.ages, needed=is_needed)
    if checks and not known_ages:
        parts = parts.iloc[:, :0]
    return BroodCounts(
        spawner_column=spawners,
        recruit_columns=recruits,
        columns_read=[*needed, *checks],
        are_smolts=are_smolts,
        rows=year.index.to_series().groupby(year).first(),
        spawners=parents,
        recruits=young,
        parts=parts,
        ages=known_ages,
        unit_note=unit_note,
        age_note=age_note,
    )


def _columns(stock: Stock, reading: Reading) -> tuple[int, list[int], list[int]]:
    """The column of spawners, those that add up to the recruits, and those of the recruits by age."""
    table = stock.table
    spawners = columns.choose_spawners(stock, reading.spawners)
    sets = [] if stock.age_columns else ages.age_sets(stock, reading.point)
    sets = [own for own in ([n for n in found if n != spawners] for found in sets) if own]
    first = sets[0] if sets else []
    recruits = columns.choose_recruits(stock, reading.recruits, spawners, first)
    if spawners in recruits or stock.year_column in (spawners, *recruits):
        raise InputError(f"{table.sheet.where}: the years, spawners and recruits must be different columns.")
    if recruits is not first and any(recruits[0] in own for own in sets):
        return spawners, recruits, recruits
    by_age = ages.choose_set(stock, sets, [] if recruits is first else recruits, reading.point)
    if by_age is None and recruits is first:
        choices = " or ".join("+".join(str(column + 1) for column in own) for own in sets)
        raise InputError(
            f"{table.sheet.where} has several sets of ages, which do not agree: "
            f"{'; '.join(listed(map(table.name, own)) for own in sets)}. Choose with {option('recruits')} {choices}."
        )
    return (
        spawners,
        recruits,
        (by_age or []) if sets or stock.age_columns else ages.share_columns(stock, reading.point),
    )


def _refuse_return_years(stock: Stock, surplus: pd.Series, used: list[int], point: str) -> None:
    """Recruits that are the same row's spawners plus its catch are that year's run, not that brood's."""
    table = stock.table
    of_catch = [
        column
        for column in table.of_kind("other")
        if column not in used and re.search(r"\b(catch|harvest)\b", words(table.names[column]))
    ]
    catches = np.nan_to_num(table.numbers(stock.rows, of_catch, point, checked=()))
    for catch in [*catches.T, catches.sum(axis=1)] if of_catch else []:
        if any(np.isclose(surplus, catch * unit, rtol=0.01).mean() > 0.8 for unit in UNITS.values()):
            raise columns.not_a_brood_table(
                table,
                f'"{table.names[used[1]]}" is each row\'s spawners plus its catch',
                f"If they are one brood's recruits, name that column with {option('recruits')}.",
            )
