"""Loading a lesson's file, and working out its answers ahead on every core."""

import hashlib
import json
import os
import runpy
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from math import prod
from pathlib import Path
from typing import Any

from tqdm import tqdm

from abm.results.versions import library_versions
from agents.errors import InputError, SettingWarning
from experiments.running.workers import Workers
from experiments.teaching.lesson import Lesson

LESSONS = Path(__file__).parent / "lessons"
MOST_SETTINGS = 5000
_AT_ONCE = 6
_SOURCES = ("agents", "environment", "abm", "experiments")


@cache
def load_lesson(file: Path) -> Lesson:
    """Like a script, it can import the files beside it."""
    if file.parent != LESSONS and str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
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
    """The distinct `pieces`, and by setting the places of those that make its answer.

    Those of a built-in lesson are kept for next time. A teacher's own may read any file, and so are never kept.
    """
    code = file.read_bytes()
    if not any(code == path.read_bytes() for path in LESSONS.glob("*.py")):
        return _worked_out(file, workers)
    kept = _cache_folder() / f"{hashlib.sha256(_model_digest() + code).hexdigest()}.json"
    with suppress(OSError, ValueError):
        return json.loads(kept.read_bytes())
    table = _worked_out(file, workers)
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(table), encoding="utf-8")
    return table


def _worked_out(file: Path, workers: Workers) -> dict[str, Any]:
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
    return {"pieces": [json.loads(piece) for piece in places], "answers": by_setting}


def _fault(file: Path, error: Exception) -> InputError:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)
    ]
    line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{file}, line {line}: {cause}" if line else f"{file}: {cause}")


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sockeye-abm", "lessons")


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
