"""Whether the text of some code still says what is running. A file may have been edited, or a value set from
outside."""

import ast
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

_UNKNOWN = object()


def says_what_runs(text: str | bytes, live: Mapping[str, Any], *, is_whole_file: bool) -> bool:
    """Compare the plain values in the text with those in `live` and, for a whole file, its functions too."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return False
    compiled = _outlines(compile(tree, "", "exec", dont_inherit=True)) if is_whole_file else None
    return all(_agreements(tree.body, live, live, None if compiled is None else set(compiled)))


def _agreements(
    body: list[ast.stmt], own: Mapping[str, Any], scope: Mapping[str, Any], compiled: set | None
) -> Iterator[bool]:
    written: dict[str, ast.expr] = {}
    for node in body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            written |= {target.id: node.value for target in targets if isinstance(target, ast.Name)}
        elif isinstance(node, ast.ClassDef) and isinstance(kind := own.get(node.name), type):
            defaults = {name: field.default for name, field in getattr(kind, "model_fields", {}).items()}
            yield from _agreements(node.body, {**vars(kind), **defaults}, scope, compiled)
        elif isinstance(node, ast.FunctionDef) and isinstance(function := own.get(node.name), FunctionType):
            function = inspect.unwrap(function)
            given = zip(node.args.defaults, function.__defaults__ or (), strict=False)
            yield all(_is_so(default, value, scope) for default, value in given)
            yield compiled is None or next(_outlines(function.__code__)) in compiled
    yield all(
        _is_so(value, own[name], {}) for name, value in written.items() if name in own and name[0] != "_"
    )


def _is_so(written: ast.expr, value: Any, scope: Mapping[str, Any]) -> bool:
    """False only if a literal, or a name in `scope`, has another value."""
    said = scope.get(written.id, _UNKNOWN) if isinstance(written, ast.Name) else _UNKNOWN
    with suppress(ValueError, TypeError):
        said = ast.literal_eval(written)
    return (
        said is _UNKNOWN
        or said is value
        or repr(said) == repr(value)
        or (isinstance(value, int | float) and said == value)
    )


def _outlines(code: CodeType) -> Iterator[tuple]:
    """What a piece of code does, wherever it stands in its file, and then the same for each piece within it."""
    inner = [
        each for constant in code.co_consts if isinstance(constant, CodeType) for each in _outlines(constant)
    ]
    plain = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
    yield code.co_name, code.co_code, code.co_names, tuple(plain), tuple(inner)
    yield from inner
