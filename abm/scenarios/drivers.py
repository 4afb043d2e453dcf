"""Yearly values from the user's table, which stand in for what the model would have drawn or decided."""

import os
import re
import warnings
from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from abm.tables.headers import is_by_brood_year, is_by_return_year
from abm.tables.labels import listed, words
from abm.tables.reading import Reading
from abm.tables.units import MOST_FISH
from abm.tables.yearly import Yearly, read_yearly
from agents.dates import MOST_WINTERS_AT_SEA
from agents.errors import InputError, SettingWarning, option
from agents.parameters import SETTING, Need, Parameters, Period, Share, parameter
from environment.fishery.harvest import OPEN
from environment.hatchery.programme import AGE_AT_RELEASE, RELEASES
from environment.lake.rules import HUNTED

FishByYear = dict[int, Annotated[int, Field(ge=0, le=10**11)]]
_FOR_BROODS = ("keep", "spawners", "recruits", "ages", "spawners_are", "recruits_are")
_AS_OPTIONS = ' For drivers, such options go in the key: drivers.table = {file = "NAME", stock = "NAME"}.'


class Drivers(Parameters):
    """Values by calendar year. A year that is not listed is simulated as usual.

    `table = "FILE"` fills these from the columns of the same names in a file that also has a `year`.
    """

    _requires = Need(
        "_are_in_time",
        "the years given lie outside those in which they could act",
        remedy="Give years of the run.",
    )

    marine_survival: dict[int, Share] = parameter(
        {}, "By the year in which the smolts leave.", source=SETTING
    )
    prespawn_mortality: dict[int, Share] = parameter({}, "By the year of spawning.", source=SETTING)
    harvest_rate: dict[int, Share] = parameter(
        {}, "Replaces the harvest rule.", source=SETTING, requires=OPEN
    )
    predation: dict[int, Annotated[float, Field(ge=0, le=1000)]] = parameter(
        {},
        "Multiplies `lake.predation`, by the year in which the fry emerge.",
        source=SETTING,
        engines="individual",
        requires=("lake.predation or mechanisms", HUNTED),
    )
    unfed_fry_releases: FishByYear = parameter(
        {},
        "Unfed fry, in place of the hatchery's own number or its standing release.",
        source=SETTING,
        requires="hatchery.release_factor",
    )
    fed_fry_releases: FishByYear = parameter(
        {}, "Fed fry, in place of that number or release.", source=SETTING, requires="hatchery.release_factor"
    )
    smolt_releases: FishByYear = parameter(
        {}, "Smolts, in place of that number or release.", source=SETTING, requires="hatchery.release_factor"
    )

    @property
    def last_released_brood(self) -> int:
        """The last brood year of which any fish are given as released, or 0."""
        by_age = [(AGE_AT_RELEASE[kind], getattr(self, f"{kind}_releases")) for kind in RELEASES]
        return max((year - age for age, years in by_age for year, fish in years.items() if fish), default=0)

    def _are_in_time(self, period: Period) -> bool:
        _, name, *year = period.key.split(".")
        span = period.years if name in ("harvest_rate", "prespawn_mortality") else period.years_with_lead
        if name == "marine_survival":
            span = range(max(span.start, period.run.start - MOST_WINTERS_AT_SEA), span.stop)
        given = list(map(int, year)) or getattr(self, name)
        return not given or any(year in span for year in given)

    def releases(self, year: int) -> dict[str, int]:
        """A year's given releases, by kind."""
        by_kind = {kind: getattr(self, f"{kind}_releases") for kind in RELEASES}
        return {kind: years[year] for kind, years in by_kind.items() if year in years}


def read_drivers(given: Any) -> dict[str, dict[int, Any]]:
    """The `drivers` section that a file or a DataFrame gives, alone or as the `file` among options for reading it."""
    options = (
        {key.replace("-", "_"): value for key, value in given.items()} if isinstance(given, Mapping) else {}
    )
    source = options.pop("file", given)
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f'drivers.table must be the name of a file, or {{file = "NAME", stock = "NAME"}}, not {source}.'
        )
    highest = {name: MOST_FISH if name.endswith("releases") else 1 for name in Drivers.model_fields}
    try:
        reading = Reading.of(options, without=_FOR_BROODS)
        table = read_yearly(source, highest | {"predation": 1000}, reading)
        if not reading.year_column:
            _check_years_are_the_drivers(table)
    except InputError as error:
        raise InputError(f"{error}{_AS_OPTIONS if re.search('--|`', str(error)) else ''}") from None
    unused = [f"These columns drive nothing: {listed(table.unused)}."] if table.unused else []
    if (
        doubts := [note for note in table.notes if " is read as " in note or note.startswith("Warning")]
        + unused
    ):
        warnings.warn(f"{table.source}: {' '.join(doubts)}", SettingWarning, stacklevel=2)
    return {
        name: {year: round(value) if name.endswith("releases") else value for year, value in values.items()}
        for name, values in table.values.items()
    }


def _check_years_are_the_drivers(table: Yearly) -> None:
    """Each driver has its own kind of year, and a header may name another kind."""
    name, fitting = table.year_header, set(table.values)
    if is_by_brood_year(name):
        fitting = {"prespawn_mortality"}
    elif is_by_return_year(name) or re.search(r"\b(adult|catch)", words(name)):
        fitting = {"prespawn_mortality", "harvest_rate"}
    elif re.search(r"\b(smolt|entry|outmigra|ocean|sea\b)", words(name)):
        fitting = {"marine_survival", "smolt_releases"}
    if others := [driver for driver in table.values if driver not in fitting]:
        raise InputError(
            f'{table.source} has its years as "{name}", which may not be those of {others[0]}. Marine survival goes '
            "by the year in which the smolts leave, harvest by the year of return, predation by the year in which "
            "the fry emerge, and releases by their own year. Give a column of those years, or if this is one, name "
            f"it with {option('year_column')}."
        )
