"""A sweep's folder. Each file appears whole or not at all, so a sweep can stop at any moment and resume."""

import json
import os
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.results.json_text import as_json
from abm.results.versions import library_versions
from abm.scenarios.files import scenario_as_files
from abm.scenarios.format_version import FORMAT_VERSION
from agents.errors import InputError, option
from experiments.running.sweeps.plan import Batch, Plan

MANIFEST = "sweep.json"
_UNFINISHED = ".unfinished-"


class SweepFolder:
    """The files of one sweep."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def manifest(self) -> dict[str, Any]:
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            found = manifest["format_version"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path} is not a sweep's folder: {MANIFEST} cannot be read ({error})."
            ) from None
        if found != FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {found}, and this release reads {FORMAT_VERSION}."
            )
        return manifest

    def fingerprint(self) -> str:
        """That of the sweep that it holds, if any."""
        return self.manifest()["fingerprint"] if (self.path / MANIFEST).exists() else ""

    def check(self, plan: Plan) -> None:
        """Refuse a folder that holds anything but this same sweep."""
        if (self.path / MANIFEST).exists():
            if self.fingerprint() != plan.fingerprint:
                raise InputError(
                    f"{self.path} holds a different sweep: the sweep file, its scenario or a mechanism has changed "
                    f"since it began. Choose another folder with {option('out')}, or undo the change to resume."
                )
        elif self.path.is_file():
            raise InputError(f"Cannot write to {self.path}: it is a file, not a folder.")
        elif self.path.exists() and any(not file.name.startswith(".") for file in self.path.iterdir()):
            raise InputError(
                f"{self.path} holds other files. A sweep needs an empty folder: choose one with {option('out')}."
            )

    def begin(self, plan: Plan) -> None:
        """Make the folder, or tidy it for resuming."""
        self.check(plan)
        for scrap in self.path.glob(f"{_UNFINISHED}*"):
            scrap.unlink(missing_ok=True)
        if not (self.path / MANIFEST).exists():
            manifest = {
                "format_version": FORMAT_VERSION,
                "sockeye_abm": version("sockeye-abm"),
                "libraries": library_versions(),
                "fingerprint": plan.fingerprint,
                "design": plan.file.design if plan.ranges else "grid",
                "keys": plan.keys,
                "combinations": len(plan),
                **plan.base.run.model_dump(),
            }
            self.write(MANIFEST, as_json(manifest))
        for name, contents in scenario_as_files(plan.base).items():
            self.write(name, contents)

    def has(self, batch: Batch, *, with_years: bool) -> bool:
        """Whether a batch is saved, readable and free of failures, which are tried again."""
        try:
            if with_years:
                pq.read_metadata(self.path / _name("years", batch))
            errors = pq.ParquetFile(self.path / _name("runs", batch)).read(["error"], use_threads=False)[
                "error"
            ]
        except (OSError, KeyError, pa.ArrowException):
            return False
        return errors.null_count == len(errors)

    def save(self, batch: Batch, tables: dict[str, pd.DataFrame]) -> None:
        for kind in sorted(tables, key=lambda kind: kind == "runs"):
            contents = pa.BufferOutputStream()
            pq.write_table(pa.Table.from_pandas(tables[kind], preserve_index=False, nthreads=1), contents)
            self.write(_name(kind, batch), contents.getvalue().to_pybytes())

    def runs(self, batch: Batch) -> pd.DataFrame:
        return pq.ParquetFile(self.path / _name("runs", batch)).read(use_threads=False).to_pandas()

    def write(self, name: str, contents: bytes) -> None:
        aside = self.path / f"{_UNFINISHED}{uuid.uuid4().hex}"
        try:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                with aside.open("wb") as file:
                    file.write(contents)
                    file.flush()
                    os.fsync(file.fileno())
                aside.replace(self.path / name)
            finally:
                aside.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path / name}: {error.strerror}. The finished runs are safe. Mend the cause, "
                "and give the same command to resume."
            ) from None


def _name(kind: str, batch: Batch) -> str:
    return f"{kind}/{batch.combination:06}-{batch.trials.start:07}.parquet"
