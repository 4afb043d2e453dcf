"""Writing a folder of results so that nothing earlier is lost and nothing unfinished looks finished."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from agents.errors import InputError


def fresh_folder(name: str) -> Path:
    """`results/NAME`, or `results/NAME-2` and so on if that is taken."""
    name = "".join(letter if letter.isalnum() else "-" for letter in name)[:60].strip("-") or "run"
    folders = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def check_writable(folder: Path, names: Iterable[str], *, overwrite: bool) -> None:
    """Refuse a folder that cannot take these files. Call it before the work, so that none is wasted."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {folder}: {nearest} is a file, not a folder.")
        taken = [name for name in names if (folder / name).exists()]
        if taken and not overwrite:
            raise InputError(
                f"{folder} already holds {taken[-1]}. Choose another folder with --out, "
                "or add --overwrite to replace the results there."
            )
        Path(tempfile.mkdtemp(prefix=".unfinished-", dir=nearest)).rmdir()


def write_folder(folder: Path, files: Mapping[str, bytes], *, overwrite: bool) -> None:
    """Write `files`, leaving any others in the folder alone.

    All are written aside first. The last of them marks a finished folder: an old one is the first to go,
    and the new one is the last to arrive.
    """
    check_writable(folder, files, overwrite=overwrite)
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        try:
            for name, contents in files.items():
                (aside / f"{name}.part").write_bytes(contents)
            (folder / list(files)[-1]).unlink(missing_ok=True)
            for name in files:
                (aside / f"{name}.part").replace(folder / name)
        finally:
            shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {os.strerror(error.errno or 0)}.") from None
