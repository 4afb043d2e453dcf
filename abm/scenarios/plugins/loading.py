"""Loading a user's process from the user's own file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from abm.scenarios.plugins.running import module_from, send_by_value
from abm.tables.series import read_series
from agents.errors import ON_COMMAND_LINE, InputError, announce, nearest
from environment.lake.rules import Lake
from environment.processes.declarations import check_class
from environment.processes.process import Process
from environment.processes.series import Series

Section = TypeVar("Section", bound=BaseModel)
_may_run = ContextVar("may_run", default=True)
_AS_KEYS = ' Such options go beside the table, as in {table = "FILE", column = "NAME"}.'


class UnloadedMechanism(Process):
    """The `source` and parameters of a process whose file is not to run until its scenario does."""

    model_config = ConfigDict(extra="allow")
    source: str


@contextmanager
def running_no_code() -> Iterator[None]:
    """Read scenarios without running the files that they name."""
    before = _may_run.set(False)
    try:
        yield
    finally:
        _may_run.reset(before)


def load_mechanism(entry: Any) -> Process:
    """A process from `{source = "file.py:Class", ...its parameters}`. One that is ready passes through."""
    if isinstance(entry, UnloadedMechanism):
        return entry
    if isinstance(entry, Process):
        _check(type(entry))
        return with_tables_read(entry)
    if isinstance(entry, type):
        raise ValueError(f"needs an instance, such as {entry.__name__}(), and this is a class")
    if not isinstance(entry, dict) or not isinstance(entry.get("source"), str | type | UnloadedMechanism):
        raise ValueError('needs a source, such as source = "my_rules.py:Herons"')
    values = dict(entry)
    source = values.pop("source")
    if isinstance(source, UnloadedMechanism):
        return UnloadedMechanism(source=source.source, **values)
    kind: Any = source if isinstance(source, type) else _class_at(source)
    if kind is None:
        path, name = split_source(source)
        return UnloadedMechanism(source=f"{path.resolve()}:{name}", **values)
    _check(kind)
    try:
        process = kind(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        name = ".".join(map(str, fault["loc"]))
        if fault["type"] != "extra_forbidden" or len(fault["loc"]) > 1:
            raise ValueError(
                f"{name or kind.__name__}: {fault['msg'].removeprefix('Value error, ')}"
            ) from None
        hint = f".{nearest(name, kind.model_fields)}"
        known = ", ".join(kind.model_fields) or "none"
        raise ValueError(f"{name} is not a parameter of {kind.__name__}, which has {known}{hint}") from None
    return with_tables_read(process)


def describe_mechanism(mechanism: Process) -> dict[str, Any]:
    """The table that `load_mechanism` would make this process from."""
    kind = type(mechanism)
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or "unsaved.py"
    return {"source": f"{file}:{kind.__name__}", **sets_sorted(mechanism.model_dump())}


def with_own_source(mechanism: Process) -> dict[str, Any]:
    """The same table, from which to make a process with other values and without reading its file again."""
    source = mechanism if isinstance(mechanism, UnloadedMechanism) else type(mechanism)
    series = {name: value for name, value in mechanism if isinstance(value, Series)}
    return describe_mechanism(mechanism) | series | {"source": source}


def split_source(source: str) -> tuple[Path, str]:
    """The file and the class of a `source`. A Windows path has a colon of its own."""
    file, _, name = source.rpartition(":")
    if not (file and name.isidentifier()):
        raise ValueError(f'source must be a file and a class, such as "my_rules.py:Herons", not "{source}"')
    return Path(file), name


def sets_sorted(value: Any) -> Any:
    """A copy whose `repr` is the same in every process, which that of a set of text is not."""
    if isinstance(value, BaseModel):
        return value.model_copy(update=sets_sorted(dict(value)))
    if isinstance(value, set | frozenset):
        return sorted(map(sets_sorted, value), key=repr)
    if type(value) in (list, tuple):
        return type(value)(map(sets_sorted, value))
    return {key: sets_sorted(part) for key, part in value.items()} if type(value) is dict else value


def _class_at(source: str) -> type | None:
    """None while no code may run, unless this same code has run already."""
    path, name = split_source(source)
    if not _may_run.get():
        with suppress(ValueError):
            return getattr(module_from(path, may_run=False), name, None)
        return None
    kind = getattr(module_from(path), name, None)
    if not isinstance(kind, type):
        raise ValueError(f"{path} has no class {name}")
    return kind


def _check(kind: type) -> None:
    check_class(kind)
    send_by_value(kind)


def with_habitats_read(lake: Lake) -> Lake:
    if not any(habitat.temperature_c.table for habitat in lake.habitats.values()):
        return lake
    return lake.model_copy(
        update={"habitats": {name: with_tables_read(own) for name, own in lake.habitats.items()}}
    )


def with_tables_read(process: Section) -> Section:
    """The same process or section, with the values of any series that names a table."""
    read = {}
    for name, series in process:
        if isinstance(series, Series) and series.table:
            # A series' options are keys beside its table, and never a command's flags.
            context = copy_context()
            context.run(ON_COMMAND_LINE.set, False)
            try:
                found = context.run(read_series, name, series.by_day, series.table)
                read[name] = type(series)(found.points)
            except InputError as error:
                raise ValueError(f"{name}: {error}{_AS_KEYS if '`' in str(error) else ''}") from None
            read[name].source = found.source
            announce(found.warnings)
    return process.model_copy(update=read) if read else process
