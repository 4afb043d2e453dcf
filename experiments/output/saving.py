"""Saving a run: its tables, its scenario and its report."""

import os
from dataclasses import fields
from pathlib import Path

from abm.results.files import results_as_files
from abm.results.tables import Results
from experiments.output.folders import write_folder
from experiments.output.reports.run_report import run_report

RUN_FILES = (
    *(f"{table.name}.csv" for table in fields(Results)[1:]),
    "scenario.toml",
    "report.html",
    "summary.json",
)


def save(results: Results, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write what `sockeye run` writes. Earlier results in the folder are kept unless `overwrite` is set."""
    files = {"report.html": run_report(results).encode()} | results_as_files(results)
    write_folder(Path(folder), files, overwrite=overwrite)
    return Path(folder)
