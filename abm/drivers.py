"""Yearly values from the user's table, which stand in for what the model would have drawn or decided."""

import os
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from abm.tables.yearly import read_yearly
from agents.errors import InputError
from agents.parameters import SETTING, Parameters, Share, parameter
from environment.hatchery.programme import RELEASES

FishByYear = dict[int, Annotated[int, Field(ge=0, le=10**11)]]


class Drivers(Parameters):
    """Values by calendar year. A year that is not listed is simulated as usual.

    `table = "FILE"` fills these from the columns of the same names in a file that also has a `year`.
    """

    marine_survival: dict[int, Share] = parameter(
        {}, "By the year in which the smolts leave.", source=SETTING
    )
    prespawn_mortality: dict[int, Share] = parameter({}, "By the year of spawning.", source=SETTING)
    harvest_rate: dict[int, Share] = parameter({}, "Replaces the harvest rule.", source=SETTING)
    predation: dict[int, Annotated[float, Field(ge=0, le=1000)]] = parameter(
        {}, "Multiplies `lake.predation`, by the year in which the fry emerge.", source=SETTING
    )
    unfed_fry_releases: FishByYear = parameter({}, "Replaces the hatchery's own number.", source=SETTING)
    fed_fry_releases: FishByYear = parameter({}, "The same for fed fry.", source=SETTING)
    smolt_releases: FishByYear = parameter({}, "The same for smolts.", source=SETTING)

    def releases(self, year: int) -> dict[str, int]:
        """A year's given releases, by kind."""
        by_kind = {kind: getattr(self, f"{kind}_releases") for kind in RELEASES}
        return {kind: years[year] for kind, years in by_kind.items() if year in years}


def read_drivers(source: Any) -> dict[str, dict[int, Any]]:
    """The `drivers` section that a file or a DataFrame gives."""
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"drivers.table must be the name of a file, not {source}.")
    highest = {name: 1e11 if name.endswith("releases") else 1 for name in Drivers.model_fields} | {
        "predation": 1000
    }
    return {
        name: {year: round(value) if name.endswith("releases") else value for year, value in values.items()}
        for name, values in read_yearly(source, highest).items()
    }
