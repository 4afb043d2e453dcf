"""Reading the table that `calibrate` takes: a row for each thing that was seen of a brood."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from abm.tables.dates import date_in, is_day_first
from abm.tables.labels import listed, words
from abm.tables.layout import find_tables
from abm.tables.reading import Reading, column_option
from abm.tables.sheets import Sheet, TableLike, read_sheets, year_in
from abm.tables.table import Table
from abm.tables.text import number_of
from agents.dates import SPRING_DAY, day_name
from agents.errors import InputError, nearest, option
from environment.processes.series import EVERY_YEAR

MOST_ROWS, MOST_BROODS, MOST_CV = 2000, 200, 5
_MOST_SPAWNERS, _MOST_YOUNG_EACH = 1e8, 20_000
_NOT_FOR_OBSERVATIONS = ("keep", "recruits", "recruits_are", "spawners_are", "units", "ages")


class Quantity(NamedTuple):
    label: str
    date: Literal["needed", "allowed", "none"] = "none"
    most: float = np.inf
    is_count: bool = False


QUANTITIES = {
    "fry": Quantity("Fry", "allowed", is_count=True),
    "fry_weight_g": Quantity("Weight of fry (g)", "needed", 200),
    "fry_length_mm": Quantity("Length of fry (mm)", "needed", 300),
    "fry_weight_cv": Quantity("CV of the fry's weights", "needed", 3),
    "smolts": Quantity("Smolts", is_count=True),
    "smolts_age1": Quantity("Smolts of age 1", is_count=True),
    "smolts_age2": Quantity("Smolts of age 2", is_count=True),
    "smolt_weight_g": Quantity("Weight of smolts (g)", most=200),
    "smolt_weight_cv": Quantity("CV of the smolts' weights", most=3),
}
_COLUMNS = {
    "brood_year": r"brood( ?(year|yr))?|by|year",
    "spawners": r"(effective )?spawners",
    "quantity": r"quantity",
    "value": r"value",
    "cv": r"cv|c v",
    "date": r"(\w+ )?date",
    "stock": r"stock",
}
_OPTIONAL = ("date", "stock")


@dataclass(frozen=True, eq=False)
class Observations:
    source: str
    table: pd.DataFrame
    """`brood_year`, `spawners`, `quantity`, `value`, `cv`, and the `day` of the year, which is 0 if there is none."""
    notes: list[str]


def read_observations(source: TableLike, results: Collection[str] = (), **options: Any) -> Observations:
    """`results` are those that the scenario's processes give, which are quantities too."""
    reading = Reading.of(options, without=_NOT_FOR_OBSERVATIONS)
    table = _table(read_sheets(source), reading)
    # The values are of many quantities, so one that is far from the rest need be no code.
    table.missing = table.missing or ()
    columns, notes = _columns(table, reading), table.sheet.notes
    rows = _rows(table, columns, reading)
    table.check_aligned(rows, max(columns.values()), named=False)
    numbers = table.numbers(rows, [columns[name] for name in ("spawners", "value", "cv")], reading.point)
    known = QUANTITIES | {name: Quantity(name) for name in results}
    by_words = {words(name): name for name in known}
    is_first = "date" in columns and is_day_first(table, columns["date"])
    found, dated, spawners_of = [], 0, dict[int, tuple[float, int]]()
    for row, (spawners, value, cv) in zip(rows, numbers.tolist(), strict=True):
        if np.isnan(value):
            continue
        brood, label = (
            year_in(table.cell(row, columns["brood_year"])) or 0,
            table.label(row, columns["quantity"]),
        )
        if not (name := label if label in known else by_words.get(words(label))):
            cause = f'"{label}" is no quantity.{nearest(label, known)} They are {", ".join(known)}.'
            raise table.fault(row, columns["quantity"], cause)
        given, first_row = spawners_of.setdefault(brood, (spawners, row))
        faults = _faults(known[name], spawners, value, cv)
        if spawners != given and not faults:
            faults = {"spawners": f"row {first_row + 1} gives the brood of {brood} {given:,.10g} spawners."}
        for column, cause in faults.items():
            raise table.fault(row, columns[column], cause)
        day = _day(table, row, columns.get("date"), brood, is_first) if known[name].date != "none" else 0
        dated += known[name].date == "none" and "date" in columns and bool(table.label(row, columns["date"]))
        if known[name].date == "needed" and not day:
            raise table.fault(
                row, columns.get("date", columns["quantity"]), f"{name} needs a date, such as Nov 15."
            )
        found.append((brood, spawners, name, value, cv, day))
    seen = pd.DataFrame(found, columns=["brood_year", "spawners", "quantity", "value", "cv", "day"])
    if seen.empty:
        raise InputError(f"{table.sheet.where} has no values.")
    if len(spawners_of) > MOST_BROODS:
        raise InputError(
            f"{table.sheet.where} has {len(spawners_of)} broods, and the limit is {MOST_BROODS}."
        )
    if blank := len(rows) - len(seen):
        notes.append(f"Left out for having no value: {number_of(blank, 'row')}.")
    if dated:
        notes.append(
            f"Only the fry in the lake are taken on a date, so it is not used in {number_of(dated, 'row')}."
        )
    if undated := len(seen.query("quantity == 'fry' and day == 0")):
        notes.append(f"Fry with no date are taken as counted at emergence: {number_of(undated, 'row')}.")
    return Observations(table.sheet.where, seen.sort_values(list(seen), ignore_index=True), notes)


def _faults(quantity: Quantity, spawners: float, value: float, cv: float) -> dict[str, str]:
    """What is impossible in a row, by column."""
    faults = {}
    if not 2 <= spawners <= _MOST_SPAWNERS:
        faults["spawners"] = f"every row needs its brood's spawners, from 2 to {_MOST_SPAWNERS:,.0f}."
    elif quantity.is_count and value > _MOST_YOUNG_EACH * spawners:
        faults["value"] = f"{spawners:,.0f} spawners could not lay {value:,.0f} eggs. Are they in thousands?"
    if not 0 < value <= quantity.most:
        top = (
            f" and at most {quantity.most:g}"
            if np.isfinite(quantity.most)
            else ", since its error is a factor"
        )
        faults["value"] = (
            f"{quantity.label} must be above 0{top}, not {value:g}. Correct it, or leave it blank."
        )
    if not 0 < cv <= MOST_CV:
        faults["cv"] = f"every value needs a CV above 0 and at most {MOST_CV}. Write 15% as 0.15."
    return faults


def _day(table: Table, row: int, column: int | None, brood: int, day_is_first: bool) -> int:
    if column is None or not re.search(r"\d", text := table.label(row, column)):
        return 0
    try:
        year, day = date_in(text, EVERY_YEAR, day_is_first) or (EVERY_YEAR, 59)
    except ValueError:
        raise table.fault(row, column, f'"{text}" is not a date, such as Nov 15 or 2006-11-15.') from None
    if year not in (EVERY_YEAR, brood + 1 + (day < SPRING_DAY)):
        span = f"{day_name(SPRING_DAY)}, {brood + 1} to {day_name(SPRING_DAY - 1)}, {brood + 2}"
        raise table.fault(
            row, column, f'the brood of {brood} is in the lake from {span}, and not on "{text}".'
        )
    return day


def _named(names: list[str]) -> dict[str, list[int]]:
    found = {
        key: [n for n, name in enumerate(names) if re.fullmatch(form, words(name))]
        for key, form in _COLUMNS.items()
    }
    found["brood_year"] = [n for n in found["brood_year"] if words(names[n]) != "year"] or found["brood_year"]
    return {key: columns for key, columns in found.items() if columns}


def _table(sheets: list[Sheet], reading: Reading) -> Table:
    def makes_sense(names: list[str]) -> bool:
        return {"quantity", "value"} <= {*_named(names), *reading.column}

    wanted = [sheet for sheet in sheets if sheet.name and words(sheet.name) == words(reading.stock or "")]
    tables = find_tables(wanted or sheets, makes_sense, reading)
    if len(sensible := [table for table in tables if makes_sense(table.names)]) > 1:
        names = listed(table.sheet.name for table in sensible)
        raise InputError(
            f"{sheets[0].file} has several sheets of observations. Choose one with {option('stock')}: {names}."
        )
    return (sensible or tables)[0]


def _columns(table: Table, reading: Reading) -> dict[str, int]:
    if unknown := [name for name in reading.column if name not in _COLUMNS]:
        raise InputError(f"{option('column')} names {unknown[0]}, and can name {', '.join(_COLUMNS)}.")
    given = {"brood_year": reading.year_column, "spawners": reading.spawners, "stock": reading.stock_column}
    columns = _named(table.names)
    for key, name in (given | dict(reading.column)).items():
        columns |= {key: [table.column(name, option("column"))]} if name else {}
    for key in _COLUMNS:
        if len(found := columns.get(key, [])) > 1 or not (found or key in _OPTIONAL):
            raise InputError(
                f"{table.sheet.where} needs one column named {key}, and has {listed(filter(None, table.names), 40)}. "
                f"Name it with {column_option(key, 'COLUMN')}."
            )
    return {key: column for key, (column,) in columns.items()}


def _rows(table: Table, columns: dict[str, int], reading: Reading) -> list[int]:
    """Those of the stock and the broods that are wanted. A footer or a repeated header has no brood and no value."""
    years = {row: year_in(table.cell(row, columns["brood_year"])) for row in table.rows}
    for row, year in years.items():
        if not year and re.search(r"\d", table.label(row, columns["value"])):
            raise table.fault(row, columns["brood_year"], "every value needs its brood's year, such as 1990.")
    if absent := sorted(reading.drop - set(years.values())):
        raise InputError(
            f"{table.sheet.where}: {option('drop')} names {absent[0]}, which is not in the table."
        )
    rows = [row for row, year in years.items() if year and reading.wants(year)]
    if "stock" in columns:
        stocks = {row: table.label(row, columns["stock"]) for row in rows}
        names = list({words(name): name for name in stocks.values()}.values())
        if reading.stock:
            rows = [row for row in rows if words(stocks[row]) == words(reading.stock)]
        if names and not (rows and (reading.stock or len(names) == 1)):
            raise InputError(
                f"{table.sheet.where} holds {listed(names, 30)}. Choose one with {option('stock')}."
            )
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(
            f"{table.sheet.where} has {len(rows):,} rows to use, and needs from 1 to {MOST_ROWS:,}."
        )
    return rows
