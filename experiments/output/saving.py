"""Saving a run: its tables, its scenario and its report."""

import os
from pathlib import Path

from abm.results.files import results_as_files
from abm.results.kept import ADULTS_FILE, WEEKLY_FILES
from abm.results.surveys import SURVEY_FILES
from abm.results.tables import TABLES, Results
from abm.scenarios.scenario import Scenario
from experiments.output.folders import write_folder
from experiments.output.reports.run_report import run_report


def run_files(scenario: Scenario) -> list[str]:
    """The names of the files that a run of a scenario is to write."""
    tables = [f"{name}.csv" for name in TABLES] + ([ADULTS_FILE] if scenario.run.keep_adults else [])
    tables += WEEKLY_FILES.values() if scenario.run.keep_weeks else ()
    tables += SURVEY_FILES.values() if any(member.surveys for member in scenario.members) else ()
    return [*tables, "scenario.toml", "report.html", "summary.json"]


def save(results: Results, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write what `sockeye run` writes. Earlier results in the folder are kept unless `overwrite` is set."""
    files = {"report.html": run_report(results).encode(), **results_as_files(results)}
    write_folder(Path(folder), files, overwrite=overwrite)
    return Path(folder)
