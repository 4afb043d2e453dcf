"""The checksums of the files that we wrote in a folder, which show whether it is still as it was saved."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from abm.tables.labels import listed
from agents.errors import announce

LEDGER = ".sockeye-files.json"


def read_ledger(folder: Path, name: str = LEDGER) -> dict[str, str]:
    """Only plain names count, so that no entry leads out of the folder."""
    with suppress(OSError, ValueError, TypeError):
        entries = dict(json.loads((folder / name).read_bytes()))
        return {file: checksum for file, checksum in entries.items() if Path(file).name == file != ".."}
    return {}


def ledger_text(checksums: Mapping[str, str]) -> bytes:
    return (json.dumps(checksums, indent=2, sort_keys=True) + "\n").encode()


def checksum(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:16]


def checksum_of(path: Path) -> str:
    """Of a file's contents, or of the names and sizes of a folder's Parquet files. It is empty if there is neither."""
    with suppress(OSError):
        if path.is_dir():
            sizes = sorted(
                (file.name, file.stat().st_size)
                for file in os.scandir(path)
                if file.name.endswith(".parquet")
            )
            return checksum(repr(sizes).encode())
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return ""


def warn_if_not_as_saved(
    folder: Path, faults: Iterable[str] = (), ledger: str = LEDGER, remedy: str = ""
) -> None:
    """Of any `faults`, and of tables and scenarios that have been changed or removed. Pages are not read back."""
    changed = [
        name
        for name, saved in read_ledger(folder, ledger).items()
        if not name.endswith((".html", ".png")) and checksum_of(folder / name) != saved
        # An earlier release left the names of the files that it had removed.
        if (folder / name).exists() or ledger != LEDGER
    ]
    if found := ([f"{listed(changed)} changed since it was saved"] if changed else []) + list(faults):
        announce([f"{folder} may not be whole: {', and '.join(found)}. It is opened as it stands.{remedy}"])


def rows_lacking(name: str, rows: int, needed: int) -> list[str]:
    return [f"{name} has {rows:,} of its {needed:,} rows"] if rows < needed else []
