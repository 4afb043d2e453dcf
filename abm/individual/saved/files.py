"""The file of a saved model: a mark, a line of JSON that describes the rest, and then its three parts.

They are the JSON of the model's values, the bytes of its arrays, and any pickle of the user's own code and state.
"""

import hashlib
import json
import pickle
import re
import sys
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any

from abm.individual.saved import release_0_2
from abm.individual.saved.whole import describe, rebuild
from abm.results.versions import library_versions
from agents.errors import InputError, option

_MARK = b"A saved model of sockeye-abm\n"
_FORMAT_VERSION = 2
_PICKLED_LIBRARIES = ("python", "numpy", "mesa", "pydantic")


def save_model(model: Any, base: type, file: Path, *, overwrite: bool) -> Path:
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
            tree, arrays, pickled = describe(model, base)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(f"The model holds something that cannot be saved: {error}.") from error
        parts: list[Any] = [json.dumps(tree).encode(), *(each.reshape(-1).data for each in arrays), pickled]
        checksum = hashlib.sha256()
        for part in parts:
            checksum.update(part)
        header = {
            "format_version": _FORMAT_VERSION,
            "needs": _versions(),
            "bytes": {
                "values": len(parts[0]),
                "arrays": sum(each.nbytes for each in arrays),
                "pickle": len(pickled),
            },
            "checksum": checksum.hexdigest(),
        }
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            with aside.open("wb") as new:
                new.writelines([_MARK, json.dumps(header).encode(), b"\n", *parts])
            aside.replace(file)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    return file


def load_model(file: Path, base: type) -> Any:
    header, contents = _read(file)
    is_released = header["format_version"] == 1
    if is_released or header["bytes"]["pickle"]:
        _check_python(file, header["needs"], has_code=b"_make_function" in contents)
        print(f"Running the Python in {file}", file=sys.stderr)
    try:
        if is_released:
            tree, arrays, pickled = describe(release_0_2.unpickled(contents), base)
            model = rebuild(
                json.loads(json.dumps(tree)), b"".join(each.tobytes() for each in arrays), pickled, base
            )
            release_0_2.bring_up_to_date(model)
            return model
        start, end = header["bytes"]["values"], len(contents) - header["bytes"]["pickle"]
        return rebuild(json.loads(contents[:start]), memoryview(contents)[start:end], contents[end:], base)
    except (pickle.UnpicklingError, ImportError, AttributeError, TypeError) as error:
        then = ", ".join(f"{name} {made}" for name, made in header["needs"].items())
        advice = "".join(f" Upgrade {name} to {made}." for name, made in _newer_in(header["needs"]).items())
        raise InputError(
            f"The Python in {file} cannot be loaded here: {error}. It was saved with {then}.{advice}"
        ) from error


def _newer_in(needs: dict[str, str]) -> dict[str, str]:
    """The libraries that were newer when a model was saved. A library cannot read its successors' pickles."""

    def numbers(release: str) -> list[int]:
        return [int(part) for part in re.findall(r"\d+", release)]

    here = _versions()
    return {
        name: made
        for name, made in needs.items()
        if name in _PICKLED_LIBRARIES and numbers(made) > numbers(here[name])
    }


def _read(file: Path) -> tuple[dict[str, Any], bytes]:
    damaged = InputError(f"{file} is damaged, or was not copied whole.")
    try:
        with file.open("rb") as saved:
            if saved.read(len(_MARK)) != _MARK:
                raise InputError(f"{file} is not a model that SockeyeModel.save wrote.")
            header = json.loads(saved.readline())
            if header["format_version"] not in range(1, _FORMAT_VERSION + 1):
                raise InputError(
                    f"{file} is a saved model of format {header['format_version']}, and this release reads up to "
                    f"{_FORMAT_VERSION}. Upgrade sockeye-abm."
                )
            contents = saved.read()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise damaged from None
    is_whole = "needs" in header and (header["format_version"] == 1 or "bytes" in header)
    if not is_whole or hashlib.sha256(contents).hexdigest() != header.get("checksum"):
        raise damaged
    return header, contents


def _versions() -> dict[str, str]:
    libraries = {name: ".".join(library_versions()[name].split(".")[:2]) for name in _PICKLED_LIBRARIES}
    return {"sockeye-abm": version("sockeye-abm")} | libraries


def _check_python(file: Path, needs: dict[str, str], *, has_code: bool) -> None:
    """Compiled functions of another Python would crash this one."""
    if has_code and needs.get("python") != (here := _versions()["python"]):
        raise InputError(
            f"{file} holds your own code as Python {needs.get('python')} compiled it, and this is Python {here}. "
            f"Load it with Python {needs.get('python')}."
        )
