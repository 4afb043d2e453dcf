"""Results as the files of a folder, and back."""

import json
import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from abm.results.csv_files import as_csv, read_csv
from abm.results.json_text import as_json
from abm.results.kept import ADULTS_FILE, WEEKLY_FILES, KeptRows, weekly_in
from abm.results.surveys import surveys_as_files, surveys_in
from abm.results.tables import TABLES, Results
from abm.scenarios.files import read_scenario, scenario_as_files
from abm.scenarios.format_version import FORMAT_VERSION
from agents.errors import InputError

Contents = bytes | Callable[[Path], None]
"""A file's bytes, or for a large one, what writes it."""


def results_as_files(results: Results) -> dict[str, Contents]:
    """Every file of a results folder but the report, by name. `summary.json` marks a finished folder."""
    files: dict[str, Contents] = {f"{name}.csv": as_csv(table) for name, table in results.tables.items()}
    if results.kept_adults:
        files[ADULTS_FILE] = results.kept_adults.write
    files |= {WEEKLY_FILES[name]: rows.write for name, rows in results._weekly.items()}
    files |= surveys_as_files(results._surveys)
    return files | scenario_as_files(results.scenario) | {"summary.json": as_json(results.summary)}


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open a folder that `sockeye run` wrote. Any Python in it runs only if its scenario is run again."""
    folder = Path(folder)
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if (version := summary["format_version"]) != FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {version}, and this release reads {FORMAT_VERSION}."
            )
        # Release 0.1 wrote no limits.csv.
        names = [name for name in TABLES if name != "limits" or (folder / "limits.csv").exists()]
        tables = {name: read_csv(folder / f"{name}.csv") for name in names}
        kept = KeptRows.in_file(folder / ADULTS_FILE) if summary.get("keep_adults") else None
        weekly = weekly_in(folder) if summary.get("keep_weeks") else {}
        surveys = surveys_in(folder) if summary.get("has_surveys") else {}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} does not hold the results of a finished run: {error}") from None
    tables["lives"] = tables["lives"].astype({"mother": "Int64", "father": "Int64"})
    return Results(
        read_scenario(folder / "scenario.toml"),
        **tables,
        kept_adults=kept,
        _weekly=weekly,
        _surveys=surveys,
        estimates=pd.DataFrame(summary["estimates"]) if "estimates" in summary else None,
    )
