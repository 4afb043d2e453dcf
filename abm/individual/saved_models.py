"""A model as a file, from which it can go on later."""

import hashlib
import json
import pickle
import sys
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

from abm.results.versions import library_versions
from abm.scenarios.plugins.running import neighbours
from agents.errors import InputError, option
from agents.storage.code_cache import sources_digest

_MARK = b"A saved model of sockeye-abm\n"
_FORMAT_VERSION = 1
_PICKLED_LIBRARIES = ("python", "numpy", "mesa", "pydantic")
_RELEASES = ("0.2.0 (build 1553e4f7)",)
"""Earlier builds whose models go on in this one. `tests/compatibility` holds models from each."""


def save_model(model: Any, file: Path, *, overwrite: bool) -> Path:
    """Write the mark, a line of JSON that says what made the model, and the model."""
    aside = file.with_name(f".unfinished-{uuid.uuid4().hex}")
    try:
        if file.exists():
            with file.open("rb") as old:
                if old.read(len(_MARK)) != _MARK:
                    raise InputError(f"{file} is not a saved model, and is never replaced. Save elsewhere.")
            if not overwrite:
                raise InputError(
                    f"{file} already holds a model. To replace it, add {option('overwrite', True)}."
                )
        try:
            contents = cloudpickle.dumps((dict(neighbours), model))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(f"The model holds something that cannot be saved: {error}.") from error
        header = {
            "format_version": _FORMAT_VERSION,
            "needs": _needs(),
            "checksum": hashlib.sha256(contents).hexdigest(),
        }
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            with aside.open("wb") as new:
                new.writelines([_MARK, json.dumps(header).encode(), b"\n", contents])
            aside.replace(file)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    return file


def load_model(file: Path) -> Any:
    damaged = InputError(f"{file} is damaged, or was not copied whole.")
    try:
        with file.open("rb") as saved:
            if saved.read(len(_MARK)) != _MARK:
                raise InputError(f"{file} is not a model that SockeyeModel.save wrote.")
            header = json.loads(saved.readline())
            _check_needs(file, dict(header["needs"]))
            contents = saved.read()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise damaged from None
    if hashlib.sha256(contents).hexdigest() != header.get("checksum"):
        raise damaged
    print(f"Running the Python in {file}", file=sys.stderr)
    modules, model = pickle.loads(contents)
    for name, module in modules.items():
        sys.modules.setdefault(name, module)
    return model


def _needs() -> dict[str, str]:
    """What must be the same for a model to go on as it would have: our code, and the libraries that it is made of."""
    build = sources_digest(Path(__file__).with_name("model.py"))[:8]
    libraries = {name: ".".join(library_versions()[name].split(".")[:2]) for name in _PICKLED_LIBRARIES}
    return {"sockeye-abm": f"{version('sockeye-abm')} (build {build})"} | libraries


def _check_needs(file: Path, needs: dict[str, str]) -> None:
    differing = [name for name, here in _needs().items() if needs.get(name) != here]
    if needs.get("sockeye-abm") in _RELEASES:
        differing = [name for name in differing if name != "sockeye-abm"]
    if differing:
        then, now = (
            ", ".join(f"{name} {each.get(name)}" for name in differing) for each in (needs, _needs())
        )
        raise InputError(
            f"{file} was saved with {then}, and this is {now}. A saved model goes on only with what saved it. "
            "Load it there, or run its scenario again here."
        )
