"""Writes the pages of the manual that are made from the code: `python -m experiments.output.reports.manual FOLDER`."""

import ast
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from textwrap import dedent
from typing import Any

from experiments.output.reports.reference import parameter_reference
from experiments.output.wording import glossary

PACKAGES = (
    "experiments",
    "experiments.figures",
    "abm",
    "abm.aggregate",
    "environment",
    "agents",
    "experiments.teaching",
    "experiments.classroom",
)
"""Those whose `__all__` is public."""
_OURS = ("agents", "environment", "abm", "experiments")
_STORAGE = "agents.storage"


def glossary_page() -> str:
    rows = [f"| {term} | {entry['meaning']} |" for term, entry in glossary().items()]
    lines = [
        "# Glossary",
        "",
        "Each report that the product writes ends with those of these terms that it uses.",
        "",
    ]
    return "\n".join([*lines, "| Term | Meaning |", "|---|---|", *rows, ""])


def api_page() -> str:
    lines = [
        "# Python API",
        "",
        "These names keep working in every later release. `make docs` generates this page from the code.",
        "See also a scenario's [parameters](parameters.md), and [the hooks of a process](mechanisms.md).",
        "",
        *(f"- [`{name}`](#{name.replace('.', '')}): {_summary(import_module(name))}" for name in PACKAGES),
    ]
    for name in PACKAGES:
        package = import_module(name)
        lines += ["", f"## `{name}`"]
        for member in sorted(package.__all__, key=str.lower):
            if not inspect.ismodule(thing := getattr(package, member)):
                lines += ["", *_entry(f"{name}.{member}", thing)]
    return "\n".join(lines) + "\n"


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    yield ""
    if not (inspect.isclass(thing) or inspect.isroutine(thing) or hasattr(thing, "__wrapped__")):
        yield f"A {type(thing).__name__} of {', '.join(map(str, thing))}."
        return
    made_by = _own_init(thing) if inspect.isclass(thing) else thing
    if made_by and not inspect.unwrap(made_by).__code__.co_filename.startswith("<"):
        yield from (f"`{name.rpartition('.')[2]}{_arguments(made_by)}`", "")
    text, _, arguments = _doc(thing).replace("\nAttributes:\n", "\nArgs:\n").partition("\n\nArgs:\n")
    yield text
    if arguments := arguments or (_doc(made_by).partition("\n\nArgs:\n")[2] if made_by else ""):
        yield ""
        for argument in re.split(r"\n(?=\S)", dedent(arguments)):
            own, _, meaning = argument.partition(": ")
            yield f"- `{own}`: {' '.join(meaning.split())}"
    if members := dict(_members(thing)) if inspect.isclass(thing) else {}:
        yield from ("", "| Member | Meaning |", "|---|---|")
        yield from (f"| `{member}` | {meaning} |" for member, meaning in members.items())


def _own_init(kind: type) -> Any:
    ours = (base for base in kind.__mro__ if base.__module__.split(".")[0] in _OURS)
    return next((vars(base)["__init__"] for base in ours if "__init__" in vars(base)), None)


def _members(kind: type) -> Iterator[tuple[str, str]]:
    """Its methods, properties and attributes that say what they are, with those that it inherits from our own."""
    for base in reversed(kind.__mro__):
        is_named_apart = base is not kind and base.__name__ == "Process"
        if (
            base.__module__.split(".")[0] not in _OURS
            or base.__module__.startswith(_STORAGE)
            or is_named_apart
        ):
            continue
        (body,) = (
            node.body for node in ast.parse(inspect.getsource(base)).body if isinstance(node, ast.ClassDef)
        )
        for node, following in pairwise(body):
            if isinstance(node, ast.AnnAssign) and isinstance(following, ast.Expr):
                if ast.unparse(node.target).startswith("_"):
                    continue
                yield ast.unparse(node.target), " ".join(ast.literal_eval(following.value).split())
        for name, member in vars(base).items():
            own = getattr(member, "fget", None) or getattr(member, "func", None)
            method = getattr(member, "__func__", member)
            # Pydantic adds this to a class, with words that differ among its versions.
            is_hidden = name.startswith("_") or name == "model_post_init"
            if is_hidden or not (own or inspect.isfunction(method)) or not _doc(own or method):
                continue
            yield name + ("" if own else _arguments(method)), _summary(own or method)


def _arguments(function: Callable) -> str:
    shown = [
        argument.replace(annotation=argument.empty)
        for name, argument in inspect.signature(function).parameters.items()
        if name not in ("self", "cls")
    ]
    return re.sub(r"<class '(?:\w+\.)*(\w+)'>", r"\1", str(inspect.Signature(shown)))


def _doc(thing: Any) -> str:
    return inspect.cleandoc(thing.__doc__ or "")


def _summary(thing: Any) -> str:
    return " ".join(_doc(thing).partition("\n\n")[0].split())


GENERATED = {"parameters.md": parameter_reference, "glossary.md": glossary_page, "api.md": api_page}

if __name__ == "__main__":
    for file, make in GENERATED.items():
        Path(sys.argv[1], file).write_text(make(), encoding="utf-8")
