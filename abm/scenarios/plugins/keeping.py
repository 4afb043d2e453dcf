"""The code of a process, as files to keep with a run's results so that the run can be repeated."""

import ast
import base64
import builtins
import inspect
import linecache
import symtable
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

import agents
import environment
from abm.scenarios.plugins.loading import UnloadedMechanism, split_source
from abm.scenarios.plugins.running import imported_neighbours, is_users, read_code
from abm.scenarios.plugins.staleness import says_what_runs
from agents.errors import InputError
from environment.processes.process import Process

_IMPORTS = (
    "import numpy as np\n\nfrom agents import Place\nfrom environment import Growth, Harvest, Mortality"
)
_IMPORTED = {"np": np, "Place": agents.Place} | {
    name: getattr(environment, name) for name in ("Growth", "Harvest", "Mortality")
}


def kept_code(mechanism: Process) -> tuple[bytes, dict[str, bytes]]:
    """A file that defines the process's class, and by module name, the user's files that it imports.

    A class from a script or notebook is cut out of it, because loading the whole would run it again.
    """
    kind = type(mechanism)
    module: Any = sys.modules.get(kind.__module__)
    if isinstance(mechanism, UnloadedMechanism):
        return _with_neighbours(split_source(mechanism.source)[0])
    if hasattr(module, "__source_code__"):
        return module.__source_code__, module.__neighbours__
    file = Path(getattr(module, "__file__", None) or "unsaved.py")
    if kind.__module__ != "__main__" and "<locals>" not in kind.__qualname__ and file.is_file():
        code, beside = _with_neighbours(file)
        texts = beside | {kind.__module__: code}
    else:
        parts: dict[str, str] = {}
        try:
            _define(kind.__name__, kind, kind.__module__, parts)
        except (LookupError, OSError):
            return _as_pickle(kind)
        code = "\n\n\n".join([_IMPORTS, *filter(None, parts.values())]).encode() + b"\n"
        texts = beside = imported_neighbours(code, file.parent)
    loaded = {
        name: text for name, text in texts.items() if name in sys.modules and is_users(sys.modules[name])
    }
    if all(
        says_what_runs(text, vars(sys.modules[name]), is_whole_file=True) for name, text in loaded.items()
    ):
        return code, beside
    for name in loaded:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    return _as_pickle(kind)


def _as_pickle(kind: type) -> tuple[bytes, dict[str, bytes]]:
    note = f"# The text of {kind.__name__} could not be found, or no longer said what ran."
    return f"{note}\n{_pickled(kind.__name__, kind)}\n".encode(), {}


def _with_neighbours(file: Path) -> tuple[bytes, dict[str, bytes]]:
    try:
        return (code := read_code(file)), imported_neighbours(code, file.parent)
    except ValueError as error:
        raise InputError(f"A process's code is missing: {error}.") from None


def _define(name: str, value: Any, home: str, parts: dict[str, str]) -> None:
    """Add the lines that give a name its value, after those for every name that they use."""
    if name in parts or _IMPORTED.get(name, parts) is value:
        return
    parts[name], origin = "", getattr(value, "__module__", None)
    if isinstance(value, ModuleType):
        text = f"import {value.__name__}" + (f" as {name}" if name != value.__name__ else "")
    elif isinstance(value, type | FunctionType) and origin == home and value.__name__ != "<lambda>":
        text = _source_of(value)
        scope = _scope_of(value)
        if not says_what_runs(text, scope | {value.__name__: value}, is_whole_file=False):
            raise LookupError(name)
        for used in _global_names(text):
            if used in scope or not hasattr(builtins, used):
                _define(used, value if used == value.__name__ else scope[used], home, parts)
        if name != value.__name__:
            text += f"\n\n\n{name} = {value.__name__}"
    elif (own := getattr(value, "__name__", "")) in environment.__all__ and getattr(
        environment, own
    ) is value:
        text = f"from environment import {own}" + (f" as {name}" if name != own else "")
    elif origin != home and (own := _name_in(sys.modules.get(origin or ""), value)):
        text = f"from {origin} import {own}" + (f" as {name}" if name != own else "")
    else:
        text = _literal(name, value) or _pickled(name, value)
    del parts[name]
    parts[name] = text


def _name_in(module: ModuleType | None, value: Any) -> str:
    name = getattr(value, "__name__", "")
    is_found = module and getattr(module, name, None) is value
    return name if module and is_found and not (is_users(module) and "." in module.__name__) else ""


def _functions_of(value: type | FunctionType) -> list[FunctionType]:
    members = (
        [inspect.unwrap(each) for each in vars(value).values() if callable(each)]
        if isinstance(value, type)
        else [value]
    )
    return [
        each for each in members if isinstance(each, FunctionType) and each.__module__ == value.__module__
    ]


def _source_of(value: type | FunctionType) -> str:
    """A notebook has no file for its classes, but it keeps the text of the cell in which each method was written."""
    if not (functions := _functions_of(value)):
        with suppress(TypeError):
            return textwrap.dedent(inspect.getsource(value)).rstrip()
    for code in (function.__code__ for function in functions):
        lines = linecache.getlines(code.co_filename)
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse("".join(lines))):
                if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == value.__name__:
                    first = min(each.lineno for each in (node, *node.decorator_list))
                    if first <= code.co_firstlineno <= (node.end_lineno or 0):
                        return textwrap.dedent("".join(lines[first - 1 : node.end_lineno])).rstrip()
    raise LookupError(value.__name__)


def _scope_of(value: type | FunctionType) -> dict[str, Any]:
    scope = dict(getattr(sys.modules.get(value.__module__), "__dict__", {}))
    for function in _functions_of(value):
        with suppress(ValueError):
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            scope |= function.__globals__ | dict(zip(function.__code__.co_freevars, cells, strict=True))
    return scope | {base.__name__: base for base in getattr(value, "__bases__", ())}


def _global_names(text: str) -> list[str]:
    try:
        tables, names = [symtable.symtable(text, "mechanism", "exec")], []
    except SyntaxError:
        raise LookupError(text) from None
    for table in tables:
        tables += table.get_children()
        names += [
            each.get_name() for each in table.get_symbols() if each.is_global() and each.is_referenced()
        ]
    return [name for name in names if not name.startswith("__")]


def _literal(name: str, value: Any) -> str:
    is_array = isinstance(value, np.ndarray | np.generic)
    plain = value.tolist() if is_array else value
    with suppress(ValueError, SyntaxError):
        if type(ast.literal_eval(text := repr(plain))) is type(plain):
            if isinstance(plain, set) and plain:
                text = f"{{{', '.join(sorted(map(repr, plain)))}}}"
            return f'{name} = np.array({text}, "{value.dtype}")[()]' if is_array else f"{name} = {text}"
    return ""


def _pickled(name: str, value: Any) -> str:
    try:
        text = base64.b64encode(cloudpickle.dumps(value)).decode()
    except Exception:
        return f"# {name} could not be saved. Define it here to repeat the run."
    lines = "\n".join(textwrap.wrap(text, 100))
    return f'import base64\nimport pickle\n\n{name} = pickle.loads(base64.b64decode("""\n{lines}\n"""))'
