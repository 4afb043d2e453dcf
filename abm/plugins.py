"""Loading a user's mechanism from the user's own file."""

import hashlib
import inspect
import sys
import traceback
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from pydantic import ValidationError

from environment.mechanisms import Growth, Harvest, Mechanism, Mortality

_RULES = {Mortality: "hazard", Growth: "gain_mm", Harvest: "rate"}
_STAGES = ("fry", "smolt", "spawner")


def load_mechanism(entry: Any) -> Mechanism:
    """A mechanism from `{source = "file.py:Class", ...its parameters}`. One that is ready passes through."""
    if isinstance(entry, Mechanism):
        _check(type(entry))
        return entry
    if not isinstance(entry, dict) or not isinstance(entry.get("source"), str | type):
        raise ValueError('needs a source, such as source = "my_rules.py:Herons"')
    values = dict(entry)
    source = values.pop("source")
    kind: Any = source if isinstance(source, type) else _class_at(source)
    _check(kind)
    try:
        return kind(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        name = ".".join(map(str, fault["loc"]))
        if fault["type"] != "extra_forbidden":
            raise ValueError(f"{name or kind.__name__}: {fault['msg']}") from None
        hint = "".join(
            f". Did you mean {match}?" for match in get_close_matches(name, kind.model_fields, n=1)
        )
        known = ", ".join(kind.model_fields) or "none"
        raise ValueError(f"{name} is not a parameter of {kind.__name__}, which has {known}{hint}") from None


def describe_mechanism(mechanism: Mechanism) -> dict[str, Any]:
    """The table that `load_mechanism` would make this mechanism from."""
    kind = type(mechanism)
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or "unsaved.py"
    return {"source": f"{file}:{kind.__name__}", **mechanism.model_dump()}


def split_source(source: str) -> tuple[Path, str]:
    """The file and the class of a `source`. A Windows path has a colon of its own."""
    file, _, name = source.rpartition(":")
    if not (file and name.isidentifier()):
        raise ValueError(f'source must be a file and a class, such as "my_rules.py:Herons", not "{source}"')
    return Path(file), name


def source_code(mechanism: Mechanism) -> bytes:
    """A file that defines the mechanism's class, to keep with a run's results.

    A class from a script or notebook is cut out of it, because loading the whole would run it again.
    """
    kind = type(mechanism)
    module = sys.modules.get(kind.__module__)
    if code := getattr(module, "__source_code__", None):
        return code
    if (
        kind.__module__ != "__main__"
        and getattr(module, "__file__", None)
        and "<locals>" not in kind.__qualname__
    ):
        return Path(inspect.getfile(kind)).read_bytes()
    try:
        body = inspect.cleandoc("\n" + inspect.getsource(kind))
    except (OSError, TypeError):
        body = f"# The source of {kind.__name__} was not available. Paste the class here to repeat the run."
    imports = (
        "import numpy as np\n\nfrom agents import Place\nfrom environment import Growth, Harvest, Mortality"
    )
    return f"{imports}\n\n\n{body}\n".encode()


def _class_at(source: str) -> type:
    path, name = split_source(source)
    try:
        code = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    module_name = "sockeye_mechanism_" + hashlib.sha256(code).hexdigest()[:16]
    if module_name not in sys.modules:
        _run(path, code, module_name)
    kind = getattr(sys.modules[module_name], name, None)
    if not isinstance(kind, type):
        raise ValueError(f"{path} has no class {name}")
    return kind


def _run(path: Path, code: bytes, module_name: str) -> None:
    module = sys.modules[module_name] = ModuleType(module_name)
    vars(module).update(__file__=str(path.resolve()), __source_code__=code)
    try:
        exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        del sys.modules[module_name]
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        raise ValueError(f"{path}, line {line}: {type(error).__name__}: {error}") from None
    # Workers, even on other machines, then get the class itself and need not find the file.
    cloudpickle.register_pickle_by_value(module)


def _check(kind: type) -> None:
    bases = [base for base in _RULES if issubclass(kind, base)]
    if not bases:
        raise ValueError(f"{kind.__name__} must be a subclass of environment.Mortality, Growth or Harvest")
    for base in bases:
        if getattr(kind, _RULES[base]) is getattr(base, _RULES[base]):
            raise ValueError(f"{kind.__name__} must define the method {_RULES[base]}")
    if issubclass(kind, Mortality) and ("stage" in kind.model_fields or kind.stage not in _STAGES):
        raise ValueError(f'{kind.__name__} must say stage = "fry", "smolt" or "spawner", with no annotation')
    if "source" in kind.model_fields:  # type: ignore[attr-defined]
        raise ValueError(f"{kind.__name__} cannot have a parameter named source")
