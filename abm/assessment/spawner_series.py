"""Yearly spawners, counted or simulated, and the trends and risks that are read from them."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from abm.tables.headers import ADULTS_PER_FEMALE, counts_females, is_effective
from abm.tables.published import published_table
from abm.tables.reading import Reading
from abm.tables.sheets import TableLike
from abm.tables.units import MOST_FISH
from abm.tables.yearly import read_yearly
from agents.dates import GENERATION
from agents.errors import InputError, option

CULTUS_USUAL_MORTALITY = 0.066
"""The pre-spawn mortality that Schubert et al. (2002), App. 2, assume for years with no estimate."""
_COLUMNS = {"escapement": MOST_FISH, "spawners": MOST_FISH, "prespawn_mortality": 1}


@dataclass(frozen=True, eq=False)
class Counts:
    """A stock's adults by calendar year."""

    adults: pd.Series
    """As counted, before any pre-spawn mortality that is known."""
    spawners: pd.Series
    """Those that lived to spawn."""
    notes: list[str]


class Projection(Protocol):
    """What a status reads of a run's `Results`."""

    @property
    def scenario(self) -> Any: ...
    @property
    def years(self) -> pd.DataFrame: ...
    @property
    def warnings(self) -> list[str]: ...


def read_counts(source: TableLike, *, usual_mortality: float | None = None, **options: Any) -> Counts:
    """Read a `year`, its `escapement` or `spawners`, and perhaps its `prespawn_mortality`.

    A year with no mortality has `usual_mortality`, or else the median of the others.
    `options` are the flags of `sockeye status` that say how to read a table, such as `stock` and `spawners`.
    """
    if usual_mortality is not None and not 0 <= usual_mortality <= 1:
        raise InputError(f"{option('usual_mortality')} must be from 0 to 1, not {usual_mortality:g}.")
    reading = Reading.of(options, without=("keep", "recruits", "recruits_are", "ages"))
    if reading.spawners:
        reading = replace(reading, column={"escapement": reading.spawners, "spawners": "", **reading.column})
    table = read_yearly(source, _COLUMNS, reading, by_brood=True)
    notes, headers = [*table.notes], table.headers
    columns = {name: pd.Series(values).sort_index() for name, values in table.values.items() if values}
    counts = [name for name in ("escapement", "spawners") if name in columns]
    if not counts:
        raise InputError(
            f"{table.source} has no counts of escapement or spawners. Name them with {option('spawners')}."
        )
    for name in counts:
        if reading.spawners_are == "females" if reading.spawners_are else counts_females(headers[name]):
            columns[name] *= ADULTS_PER_FEMALE
            notes.append(
                f'"{headers[name]}" are females, each assumed to stand for {ADULTS_PER_FEMALE} adults.'
            )

    adults, given = columns[counts[0]], columns.get("prespawn_mortality", pd.Series(dtype=float))
    if len(counts) == 2 or is_effective(headers[counts[0]]):
        note = f'The column "{headers[counts[-1]]}" is taken as effective spawners'
        note += "." if usual_mortality is None else f", so {option('usual_mortality')} has no effect."
        if gaps := len(adults.index.difference(columns[counts[-1]].index)):
            note += (
                f" It is blank in {gaps} of the years with an escapement, which then have none. To work them all out "
                f"from the escapement and its pre-spawn mortality, name it with {option('spawners')}."
            )
        return Counts(adults, columns[counts[-1]], [*notes, note])
    if given.empty and usual_mortality is None:
        note = "No pre-spawn mortality is given, so every adult is taken to spawn."
        return Counts(adults, adults, [*notes, note])
    usual = given.median() if usual_mortality is None else usual_mortality
    mortality = given.reindex(adults.index)
    note = f'Effective spawners are "{headers[counts[0]]}" less pre-spawn mortality'
    if gaps := mortality.isna().sum():
        note += f", taken as {usual:.1%} in the {gaps} of {len(adults)} years with no estimate"
    return Counts(adults, adults * (1 - mortality.fillna(usual)), [*notes, f"{note}."])


def cultus_counts(usual_mortality: float = CULTUS_USUAL_MORTALITY) -> Counts:
    """The Cultus Lake fence counts of 1925-2001."""
    return read_counts(published_table("cultus_years"), usual_mortality=usual_mortality)


def simulated_spawners(results: Projection, counted: pd.Series | None = None) -> pd.DataFrame:
    """Effective spawners as trials by years, after the `counted` years and any starting counts that those lack."""
    start = results.scenario.at_start.starting_counts
    simulated = results.years.pivot(index="trial", columns="year", values="spawners")
    past = {year: fish + start.hatchery_spawners.get(year, 0) for year, fish in start.spawners.items()}
    if counted is not None:
        past |= counted.loc[: results.scenario.first_year - 1].to_dict()
    return (
        pd.concat([pd.DataFrame(past, simulated.index), simulated], axis=1).sort_index(axis=1).astype(float)
    )


def generation_mean(spawners: pd.Series, year: int, generation: int = GENERATION) -> float:
    """The mean of the generation that ends in `year`. NaN if it lacks a year, which might be the dominant one."""
    return float(spawners.reindex(range(year - generation + 1, year + 1)).to_numpy(float).mean())


def three_generation_decline(
    spawners: pd.Series, year: int | None = None, generation: int = GENERATION
) -> float:
    """The share lost over the three generations to `year`, by Schubert et al. (2002), section 3.5.

    A line is fitted to the log of the running generation mean, and its fall is taken from the first of those
    years to the last. It is negative for a rise, and NaN unless the means of half of the years are known,
    with some in both the first generation and the last.
    """
    last = int(spawners.index.max()) if year is None else year
    means = np.array(
        [generation_mean(spawners, end, generation) for end in range(last - 3 * generation + 1, last + 1)]
    )
    known = np.isfinite(means)
    if known.mean() < 0.5 or not (known[:generation].any() and known[-generation:].any()):
        return np.nan
    if means[-1] == 0:
        return 1.0
    # A generation with no fish is given one, so that it has a log.
    logs = np.log(np.maximum(means[known], 1 / generation))
    slope = np.polyfit(np.flatnonzero(known), logs - logs[0], 1)[0]
    return float(-np.expm1(slope * (len(means) - 1)))
