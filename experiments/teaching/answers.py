"""Loading a lesson's file, and working out its answers ahead on every core."""

import hashlib
import json
import os
import runpy
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from math import prod
from pathlib import Path
from typing import Any

from tqdm import tqdm

from abm.results.ledger import LEDGER
from abm.results.versions import library_versions
from agents.errors import InputError, SettingWarning
from experiments.running.workers import Workers
from experiments.teaching.lesson import Lesson

MOST_SETTINGS = 5000
_AT_ONCE = 6
_SOURCES = ("agents", "environment", "abm", "experiments")


@cache
def load_lesson(file: Path) -> Lesson:
    try:
        with warnings.catch_warnings(action="ignore", category=SettingWarning):
            lesson = runpy.run_path(str(file), run_name=file.stem).get("lesson")
    except Exception as error:
        raise _fault(file, error) from error
    if not isinstance(lesson, Lesson):
        raise InputError(f"{file} must give its Lesson the name `lesson`.")
    if (settings := prod(lesson._sizes(False))) > MOST_SETTINGS:
        raise InputError(
            f"{file} has {settings:,} combinations of its controls, and a lesson may have {MOST_SETTINGS:,}."
        )
    return lesson


def answers(
    file: Path, settings: Sequence[Sequence[int]], turns: Sequence[Sequence[int]] = ()
) -> list[list[str]]:
    """The pieces of the answer to each setting, as JSON."""
    lesson = load_lesson(file)
    try:
        return [
            [
                json.dumps(piece, separators=(",", ":"), allow_nan=False)
                for piece in lesson._pieces(setting, turns)
            ]
            for setting in settings
        ]
    except Exception as error:
        raise _fault(file, error) from error


def every_answer(file: Path, workers: Workers) -> dict[str, Any]:
    """The distinct `pieces`, and by setting the places of those that make its answer. They are kept for next time."""
    kept = _cache_folder() / f"{_digest(file)}.json"
    with suppress(OSError, ValueError):
        return json.loads(kept.read_bytes())
    lesson = load_lesson(file)
    settings, places, by_setting = list(lesson._settings()), dict[str, int](), {}
    batches = [settings[first : first + _AT_ONCE] for first in range(0, len(settings), _AT_ONCE)]
    futures = [workers.submit(answers, file, batch) for batch in batches]
    try:
        for batch, future in zip(tqdm(batches, desc=lesson.title, leave=False), futures, strict=True):
            for setting, pieces in zip(batch, future.result(), strict=True):
                by_setting[",".join(map(str, setting))] = [
                    places.setdefault(piece, len(places)) for piece in pieces
                ]
    finally:
        if not all(future.done() for future in futures):
            workers.abandon(futures)
    table = {"pieces": [json.loads(piece) for piece in places], "answers": by_setting}
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(table), encoding="utf-8")
    return table


def _fault(file: Path, error: Exception) -> InputError:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)
    ]
    line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{file}{f', line {line}' * bool(line)}: {cause}")


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sockeye-abm", "lessons")


def _digest(file: Path) -> str:
    """Of the lesson, the model, and the files beside and below the lesson, apart from other lessons and pages."""
    digest = hashlib.sha256(_model_digest() + file.name.encode())
    for folder, subfolders, names in os.walk(file.parent):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__pycache__")))
        for path in (Path(folder, name) for name in sorted(names) if not name.endswith((".html", LEDGER))):
            if not path.is_file():
                continue
            if path.parent != file.parent:
                digest.update(repr((str(path), path.stat().st_size, path.stat().st_mtime_ns)).encode())
            elif path == file or not is_lesson(path):
                digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _model_digest() -> bytes:
    root, kinds = Path(__file__).parents[2], (".py", ".toml", ".csv", ".html")
    files = sorted(path for name in _SOURCES for path in (root / name).rglob("*") if path.suffix in kinds)
    contents = [path.read_bytes() for path in files if path.parent.name != "lessons"]
    return hashlib.sha256(b"".join([repr(library_versions()).encode(), *contents])).digest()


def is_lesson(file: Path) -> bool:
    return file.suffix == ".py" and b"Lesson(" in file.read_bytes() and not is_notebook(file)


def is_notebook(file: Path) -> bool:
    """Whether it is a marimo notebook, as the lessons of release 0.1 were."""
    return file.suffix == ".py" and b"marimo.App(" in file.read_bytes()
