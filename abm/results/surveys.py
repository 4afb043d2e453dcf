"""The tables of a scenario's surveys, and their files."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from abm.results.csv_files import as_csv, read_csv
from abm.tables.observations import QUANTITIES
from agents.errors import InputError

_WHICH = {"trial": "int64", "stock": str, "survey": str, "repeat": "int64", "year": "int64"}
COLUMNS = {
    "surveys": _WHICH
    | {
        "date": str,
        "brood_year": "Int64",
        "quantity": str,
        "value": float,
        "cv": float,
        "truth": float,
        "sampled": "int64",
    },
    "sampled_fish": _WHICH | {"brood_year": "int64", "clipped": bool, "length_mm": float, "weight_g": float},
    "detections": _WHICH
    | {"tag": "int64", "ch": str, "finished": bool, "length_mm": float, "weight_g": float, "true_ch": str},
}
SURVEY_FILES = {name: f"{name}.csv" for name in COLUMNS}
SurveyTables = dict[str, pd.DataFrame]
"""All three by name, or none."""


def table_of(name: str, rows: list[tuple]) -> pd.DataFrame:
    return _typed(name, pd.DataFrame(rows, columns=list(COLUMNS[name])))


def join_surveys(every: Iterable[SurveyTables]) -> SurveyTables:
    made = [each for each in every if each]
    return {name: pd.concat([each[name] for each in made], ignore_index=True) for name in COLUMNS if made}


def surveys_as_files(tables: SurveyTables) -> dict[str, bytes]:
    return {SURVEY_FILES[name]: as_csv(table) for name, table in tables.items()}


def surveys_in(folder: Path) -> SurveyTables:
    return {name: _typed(name, read_csv(folder / file)) for name, file in SURVEY_FILES.items()}


def survey_table(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    if not tables:
        raise InputError(
            'These results have no surveys. Run individual fish with one, such as surveys.fall.kind = "acoustic".'
        )
    return tables[name]


class Surveyed:
    """The tables of a scenario's [surveys](surveys.md)."""

    _surveys: SurveyTables

    @property
    def surveys(self) -> pd.DataFrame:
        """A row for each estimate that a survey made, with the truth beside it."""
        return survey_table(self._surveys, "surveys")

    @property
    def sampled_fish(self) -> pd.DataFrame:
        """A row for each fish that a trawl or a smolt fence measured."""
        return survey_table(self._surveys, "sampled_fish")

    @property
    def detections(self) -> pd.DataFrame:
        """A row for each tag, with its detection history in `ch`."""
        return survey_table(self._surveys, "detections")


def as_observations(surveys: pd.DataFrame, spawners: Mapping[int, float]) -> pd.DataFrame:
    """Of one stock's estimates in one trial, those that a fit can take, for the broods whose `spawners` are given."""
    is_of_a_brood = surveys["quantity"].isin(list(QUANTITIES)) & surveys["brood_year"].isin(list(spawners))
    rows = surveys[is_of_a_brood & (surveys["value"] > 0) & surveys["cv"].notna() & (surveys["repeat"] == 0)]
    rows = rows.assign(spawners=rows["brood_year"].map(spawners)).query("spawners >= 2")
    return rows[["brood_year", "spawners", "quantity", "value", "cv", "date"]].reset_index(drop=True)


def mark_input(detections: pd.DataFrame, survey: str, places: list[str]) -> str:
    """One set of histories in the format of Program MARK, with a group for each year of release."""
    if (tags := detections[detections["finished"]]).empty:
        raise InputError(f"surveys.{survey} has no tags whose last detection could come within the run.")
    fish = pd.crosstab(tags["ch"], tags["year"]).sort_index(ascending=False)
    lines = [
        f"/* Occasions: release, {', '.join(places)} */",
        f"/* Groups: {', '.join(map(str, fish.columns))} */",
        *(f"{history} {' '.join(map(str, numbers))};" for history, *numbers in fish.itertuples()),
    ]
    return "\n".join([*lines, ""])


def _typed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    texts = [column for column, kind in COLUMNS[name].items() if kind is str]
    return table.fillna(dict.fromkeys(texts, "")).astype(COLUMNS[name])
