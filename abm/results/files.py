"""Results as the files of a folder, and back."""

import json
import os
import re
from collections.abc import Callable
from itertools import chain
from pathlib import Path

import pandas as pd

from abm.results.csv_files import as_csv, read_csv
from abm.results.json_text import as_json
from abm.results.kept import ADULTS_FILE, WEEKLY_FILES, KeptRows, weekly_in
from abm.results.ledger import rows_lacking, warn_if_not_as_saved
from abm.results.surveys import surveys_as_files, surveys_in
from abm.results.tables import TABLES, Results
from abm.scenarios.files import read_scenario, scenario_as_files
from abm.scenarios.format_version import DRAWS_EDITION, FORMAT_VERSION
from agents.errors import InputError, announce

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
        has_limits = (folder / "limits.csv").exists() or not summary["sockeye_abm"].startswith("0.1.")
        names = [name for name in TABLES if name != "limits" or has_limits]
        tables = {name: read_csv(folder / f"{name}.csv") for name in names}
        kept = KeptRows.in_file(folder / ADULTS_FILE) if summary.get("keep_adults") else None
        weekly = weekly_in(folder) if summary.get("keep_weeks") else {}
        surveys = surveys_in(folder) if summary.get("has_surveys") else {}
        tables["lives"] = tables["lives"].astype({"mother": "Int64", "father": "Int64"})
        scenario = read_scenario(folder / "scenario.toml")
        runs = summary["trials"] * len(scenario.members)
        needed = {"years": runs * summary["years"], "measures": runs}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder} does not hold the results of a finished run: {error}") from None
    faults = (rows_lacking(f"{name}.csv", len(tables[name]), rows) for name, rows in needed.items())
    warn_if_not_as_saved(folder, chain(*faults))
    return Results(
        scenario,
        **tables,
        kept_adults=kept,
        _weekly=weekly,
        _surveys=surveys,
        estimates=pd.DataFrame(summary["estimates"]) if "estimates" in summary else None,
    )


def warn_if_stored_with_other_draws(scenario: Path) -> None:
    """A scenario that was saved with results is expected to repeat them."""
    for name in (
        ("summary.json", "comparison.json")
        if re.fullmatch(r"(scenario|case_\d+)\.toml", scenario.name)
        else ()
    ):
        try:
            stored = json.loads(scenario.with_name(name).read_bytes())
            is_other = "format_version" in stored and stored.get("draws_edition") != DRAWS_EDITION
        except (OSError, ValueError, TypeError, AttributeError):
            continue
        if is_other:
            announce(
                [
                    f"{scenario} was saved by another release, which may have drawn other curves and fish from the "
                    "same seed. The chances are the same, but a trial need not repeat."
                ]
            )
