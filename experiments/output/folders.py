"""Writing a folder of results so that nothing earlier is lost and nothing unfinished looks finished."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from abm.results.files import Contents
from abm.results.ledger import LEDGER, checksum_of, ledger_text, read_ledger
from abm.tables.text_files import is_an_input
from agents.errors import InputError, option
from experiments.output.ownership import is_ours, outdated_by, sealed

_LOCK = ".unfinished-lock"
_LOCK_SECONDS = 30
"""A lock is held only while files are renamed, so one as old as this was left by a run that was killed."""


class WriteError(InputError):
    """Some files cannot be written where they were asked for."""


def check_writable(folder: Path, names: Iterable[str], *, overwrite: bool) -> None:
    """Refuse a folder that cannot take these files. Call it before the work, so that none is wasted."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise WriteError(f"Cannot write to {folder}: {nearest} is a file, not a folder.")
        names = list(names)
        taken = [
            folder / name for name in (*_outdated(folder, names), *names) if os.path.lexists(folder / name)
        ]
        for path in taken:
            if is_an_input(path):
                raise WriteError(
                    f"{path} is an input of this command, and is never replaced. Write elsewhere."
                )
            if not is_ours(path):
                raise WriteError(
                    f"{path} already exists, and is never replaced, because sockeye did not write it or it has "
                    "been changed since, or it is part of a sweep. Write elsewhere, or move that file."
                )
        if taken and not overwrite:
            raise WriteError(
                f"{folder} already holds {taken[-1].name}, from an earlier run. Write elsewhere, "
                f"or add {option('overwrite', True)} to replace it."
            )
        Path(tempfile.mkdtemp(prefix=".unfinished-", dir=nearest)).rmdir()


def write_folder(folder: Path, files: Mapping[str, Contents], *, overwrite: bool) -> None:
    """Write all of `files` or none, in place of any earlier result. Other files are left alone.

    The last of them marks a finished folder: an old one is the first to go, and the new one is the last to arrive.
    """
    _write(folder, files, overwrite=overwrite, with_ledger=True)


def write_file(path: Path, contents: bytes, kind: str, *, overwrite: bool) -> Path:
    """Write a lone `.toml` or `.gif`, which is its `kind`."""
    _write(path.parent, {path.name: sealed(contents, kind)}, overwrite=overwrite, with_ledger=False)
    return path


def _write(folder: Path, files: Mapping[str, Contents], *, overwrite: bool, with_ledger: bool) -> None:
    with _explained(folder):
        # A user's own code may already stand where its copy would go.
        names, files = (
            list(files),
            {name: new for name, new in files.items() if not _is_same_code(folder / name, new)},
        )
        check_writable(folder, files, overwrite=overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        try:
            for name, contents in files.items():
                if callable(contents):
                    contents(aside / f"{name}.part")
                else:
                    (aside / f"{name}.part").write_bytes(contents)
            with _locked(folder):
                check_writable(folder, files, overwrite=overwrite)
                outdated = _outdated(folder, names) if with_ledger else []
                checksums = {
                    name: own
                    for name, own in read_ledger(folder).items()
                    if (folder / name).exists() and name not in outdated
                }
                checksums |= {name: checksum_of(aside / f"{name}.part") for name in files}
                (aside / f"{LEDGER}.part").write_bytes(ledger_text(checksums))
                _swap(folder, aside, ([LEDGER] if with_ledger else []) + list(files), outdated)
        finally:
            if not any(aside.glob("*.old")):
                shutil.rmtree(aside, ignore_errors=True)


def _outdated(folder: Path, names: list[str]) -> list[str]:
    """Code that has become the user's own, by being edited or run, belongs to no result."""
    return [
        name
        for name in outdated_by(folder, names)
        if not name.endswith(".py") or (is_ours(folder / name) and not is_an_input(folder / name))
    ]


def _swap(folder: Path, aside: Path, names: list[str], outdated: list[str]) -> None:
    """Move the old files out and the new ones in. If one will not move, as when Excel has it open, undo the rest."""
    moves = [
        (folder / name, aside / f"{name}.old")
        for name in [*reversed(names), *outdated]
        if (folder / name).exists()
    ]
    moves += [(aside / f"{name}.part", folder / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
    for old in aside.glob("*.old"):
        with suppress(OSError):
            old.unlink()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock, patience = folder / _LOCK, time.monotonic() + _LOCK_SECONDS
    while True:
        with suppress(FileExistsError):
            lock.mkdir()
            break
        with suppress(FileNotFoundError):
            if time.monotonic() > patience or time.time() - lock.stat().st_mtime > _LOCK_SECONDS:
                break
        time.sleep(0.05)
    try:
        yield
    finally:
        shutil.rmtree(lock, ignore_errors=True)


def _is_same_code(path: Path, contents: Contents) -> bool:
    is_same = path.suffix == ".py" and path.is_file() and path.read_bytes() == contents
    return is_same and (is_an_input(path) or not is_ours(path))


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        files = [Path(name) for name in (error.filename, error.filename2) if name]
        file = next((f"{file.name}: " for file in files if file.parent == folder and file.is_file()), "")
        hint = " Is it open in another program?" if file and isinstance(error, PermissionError) else ""
        raise WriteError(f"Cannot write to {folder}: {file}{os.strerror(error.errno or 0)}.{hint}") from None
