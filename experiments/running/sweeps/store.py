"""A sweep's folder. Each file appears whole or not at all, so a sweep can stop at any moment and resume."""

import json
import os
import uuid
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.results.json_text import as_json
from abm.results.kept import WEEKLY
from abm.results.ledger import checksum, checksum_of, ledger_text, read_ledger
from abm.results.surveys import SURVEY_FILES
from abm.results.versions import library_versions
from abm.scenarios.files import scenario_as_files
from abm.scenarios.format_version import FORMAT_VERSION
from abm.tables.labels import listed
from agents.errors import InputError, announce, option
from experiments.running.sweeps.plan import Batch, Plan

MANIFEST = "sweep.json"
SWEEP_LEDGER = ".sweep-files.json"
MEND = " Run the same sweep again, and it will make what is missing."
_UNFINISHED = ".unfinished-"
_KINDS = b"other_tables"
_TABLES = ("runs", "years", "adults", *WEEKLY, *SURVEY_FILES)
_NAMES = f"{6 * '[0-9]'}-{7 * '[0-9]'}.parquet"
_SAME_SAVE_SECONDS = 2


class SweepFolder:
    """The files of one sweep."""

    def __init__(self, path: Path, *, keeps_years: bool = False) -> None:
        self.path, self._keeps_years = path, keeps_years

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
                    f"{self.path} holds a different sweep: the sweep file, its scenario or a process has changed "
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
            self.publish(scenario_as_files(plan.base))

    def has(self, batch: Batch) -> bool:
        """Whether each table of a batch is saved and readable, and free of failures, which are tried again."""
        try:
            with pq.ParquetFile(self.path / _name("runs", batch)) as file:
                runs, kinds = (
                    file.read(["combination", "trial", "error"], use_threads=False),
                    self._kinds_beside(file),
                )
            for kind in kinds:
                pq.read_metadata(self.path / _name(kind, batch))
            is_its_own = set(runs["combination"].to_pylist()) == {batch.combination}
            return (
                is_its_own
                and runs["error"].null_count == len(runs)
                and set(runs["trial"].to_pylist()) >= set(batch.trials)
            )
        except (OSError, KeyError, pa.ArrowException):
            return False

    def save(self, batch: Batch, tables: dict[str, pd.DataFrame]) -> None:
        """The runs come last, and name the batch's other tables."""
        for kind in sorted(tables, key=lambda kind: kind == "runs"):
            table, contents = (
                pa.Table.from_pandas(tables[kind], preserve_index=False, nthreads=1),
                pa.BufferOutputStream(),
            )
            others = {_KINDS: " ".join(sorted(set(tables) - {"runs"}))} if kind == "runs" else {}
            pq.write_table(table.replace_schema_metadata(table.schema.metadata | others), contents)
            self.write(_name(kind, batch), contents.getvalue().to_pybytes())

    def runs(self, batch: Batch) -> pd.DataFrame:
        return pq.ParquetFile(self.path / _name("runs", batch)).read(use_threads=False).to_pandas()

    def whole_table(self, kind: str, runs: int) -> pd.DataFrame | None:
        """Every batch's rows of one kind, for a sweep of this many runs. None if it kept no such table."""
        parts, found = [], 0
        for path in sorted((self.path / "runs").glob(_NAMES)):
            try:
                with pq.ParquetFile(path) as file:
                    found += len(file.read(["trial"], use_threads=False)["trial"].unique())
                    is_kept = kind == "runs" or kind in self._kinds_beside(file)
                path = self.path / kind / path.name
                parts += [pd.read_parquet(path)] if is_kept else []
            except (OSError, KeyError, pa.ArrowException):
                raise self.not_whole(f"{path.parent.name}/{path.name} is missing or damaged") from None
        if found != runs:
            raise self.not_whole(f"runs/ has {found:,} runs, and summary.csv has {runs:,}")
        return pd.concat(parts, ignore_index=True) if parts else None

    def warn_of_changed_runs(self) -> None:
        """For a sweep that has nothing left to run, whose summary is about to be made again."""
        if read_ledger(self.path, SWEEP_LEDGER).get("runs", now := checksum_of(self.path / "runs")) != now:
            announce(
                [f"{self.path / 'runs'} has changed since the sweep finished. It is summed up as it stands."]
            )

    def not_whole(self, cause: str) -> InputError:
        return InputError(f"The sweep in {self.path} is not whole: {cause}.{MEND}")

    def _kinds_beside(self, runs: pq.ParquetFile) -> list[str]:
        if (named := (runs.schema_arrow.metadata or {}).get(_KINDS)) is not None:
            return named.decode().split()
        # An earlier release named none, and wrote none for a batch whose trials all failed.
        has_results = runs.read(["error"], use_threads=False)["error"].null_count
        return self._kinds_kept if has_results else []

    @cached_property
    def _kinds_kept(self) -> list[str]:
        manifest = self.manifest()
        asked = {"years": self._keeps_years or (self.path / "years").is_dir()}
        asked["adults"] = bool(manifest.get("keep_adults")) and "run.keep_adults" not in manifest["keys"]
        return [kind for kind, is_kept in asked.items() if is_kept]

    def publish(self, files: dict[str, bytes]) -> None:
        """Write files that people read, and remove those that are empty. One that somebody has edited stays."""
        ledger, edited = read_ledger(self.path, SWEEP_LEDGER), []
        for name, contents in files.items():
            if self._is_edited(name, contents, ledger):
                edited.append(name)
                ledger.setdefault(name, "unknown")
                continue
            # If the sweep is killed between the file and its checksum, the file is still ours.
            self.write(
                SWEEP_LEDGER, ledger_text(ledger := {own: ledger[own] for own in ledger if own != name})
            )
            if contents:
                self.write(name, contents)
                ledger[name] = checksum(contents)
            else:
                (self.path / name).unlink(missing_ok=True)
        ledger |= {path.name: checksum_of(path) for path in self.path.iterdir() if path.name in _TABLES}
        self.write(SWEEP_LEDGER, ledger_text(ledger))
        if edited:
            announce(
                [
                    f"{listed(edited)} in {self.path} had been changed, and was left as it is. To have it made again, "
                    "delete it and run the sweep once more."
                ]
            )

    def _is_edited(self, name: str, new: bytes, ledger: dict[str, str]) -> bool:
        """A file that was only cut short loses nothing by being replaced."""
        path, summary = self.path / name, self.path / "summary.csv"
        if not path.is_file() or new.startswith(path.read_bytes()):
            return False
        if name in ledger:
            return ledger[name] != checksum_of(path)
        # An earlier release kept no checksums, and wrote the summary last.
        is_earlier = summary.exists() and summary.name not in ledger
        return is_earlier and path.stat().st_mtime > summary.stat().st_mtime + _SAME_SAVE_SECONDS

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
