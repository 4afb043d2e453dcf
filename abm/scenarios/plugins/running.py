"""Running a user's file of Python, and the files beside it that it imports."""

import ast
import hashlib
import sys
import sysconfig
import traceback
from functools import lru_cache
from pathlib import Path
from types import ModuleType

import cloudpickle

from abm.tables.text_files import note_input

OURS = ("agents", "environment", "abm", "experiments")

neighbours: dict[str, ModuleType] = {}
"""The modules that were found beside users' files, by the names under which they are imported."""


def read_code(path: Path) -> bytes:
    note_input(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def imported_neighbours(code: bytes, folder: Path) -> dict[str, bytes]:
    """The code of each file in `folder` that this code imports, however indirectly, with the innermost first."""
    found: dict[str, bytes] = {}
    seen = {*OURS, *sys.stdlib_module_names}

    def follow(importer: bytes) -> None:
        for name in _imported_names(importer):
            if name not in seen and (path := folder / f"{name}.py").is_file():
                seen.add(name)
                follow(own := read_code(path))
                found[name] = own

    follow(code)
    return found


def module_from(path: Path, *, may_run: bool = True) -> ModuleType | None:
    """The module that a file makes. The same code runs only once, and None is returned if it has not and may not."""
    code = read_code(path)
    beside = imported_neighbours(code, path.parent)
    name = "sockeye_mechanism_" + hashlib.sha256(b"".join([code, *beside.values()])).hexdigest()[:16]
    if name not in sys.modules and may_run:
        modules = {each: _new_module(each, path.with_name(f"{each}.py"), own) for each, own in beside.items()}
        if all(map(_is_loaded, modules.values())):
            modules = {}
        for module in (*modules.values(), _new_module(name, path, code)):
            vars(module)["__neighbours__"] = beside
            _run(module)
        neighbours.update(modules)
    return sys.modules.get(name)


@lru_cache(256)
def send_by_value(kind: type) -> None:
    """Have workers, even on other machines, get a user's class itself, so that they need not find its files."""
    for base in kind.__mro__:
        module = sys.modules.get(base.__module__)
        if module and is_users(module) and not hasattr(module, "__source_code__"):
            file = Path(str(module.__file__))
            beside = {
                name: sys.modules.get(name) for name in imported_neighbours(read_code(file), file.parent)
            }
            neighbours.update({name: found for name, found in beside.items() if found and is_users(found)})
            for own in (module, *(neighbours[name] for name in beside if name in neighbours)):
                cloudpickle.register_pickle_by_value(own)


def is_users(module: ModuleType) -> bool:
    """Whether a module is a user's own file, and neither the main program nor installed."""
    file = Path(getattr(module, "__file__", None) or "")
    if module.__name__ == "__main__" or module.__name__.split(".")[0] in OURS or not file.is_file():
        return False
    return not (
        file.is_relative_to(sysconfig.get_path("stdlib"))
        or {"site-packages", "dist-packages"} & {*file.parts}
    )


def _imported_names(code: bytes) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(code)))
    except (SyntaxError, ValueError):
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return names + [
        node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
    ]


def _new_module(name: str, path: Path, code: bytes) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(__file__=str(path.resolve()), __source_code__=code, __shown_as__=str(path))
    return module


def _is_loaded(module: ModuleType) -> bool:
    return getattr(sys.modules.get(module.__name__), "__source_code__", None) == module.__source_code__


def _run(module: ModuleType) -> None:
    path = module.__shown_as__
    print(f"Running the Python in {path}", file=sys.stderr)
    sys.modules[module.__name__] = module
    try:
        exec(compile(module.__source_code__, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        raise ValueError(f"{path}, line {line}: {type(error).__name__}: {error}") from None
    cloudpickle.register_pickle_by_value(module)
