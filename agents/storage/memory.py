"""Refusing work that would not fit in memory, before any of it is allocated."""

import ctypes
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from agents.errors import TooLargeError, option

GIB = 2**30
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", ("active_file", "inactive_file")),
    (
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)
"""For each version of Linux's control groups: the controller, the limit, the use, and the use that is only cache."""


def free_bytes() -> int:
    """Memory that this process could still take, within the limits of any containers or jobs that it is in."""
    return min([psutil.virtual_memory().available, *room_in_cgroups()])


def room_in_cgroups(root: Path = Path("/")) -> Iterator[int]:
    """What is left under the limit of this process's control group, and of each one above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines()
    except OSError:
        return
    own = {
        name: path for _, names, path in (line.split(":", 2) for line in lines) for name in names.split(",")
    }
    for controller, limit, use, cache in _CGROUP_FILES:
        group = Path(own.get(controller, "/").lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controller / each for each in (group, *group.parents)):
            with suppress(OSError, ValueError):
                ceiling, used = (int((folder / name).read_bytes()) for name in (limit, use))
                figures = dict(
                    map(str.split, (folder / "memory.stat").read_text(encoding="ascii").splitlines())
                )
                yield ceiling - used + sum(int(figures.get(name, 0)) for name in cache)


def require_memory(needed_bytes: float, what: str, advice: str = "") -> None:
    """Raise `TooLargeError` unless `what` fits."""
    free = free_bytes()
    if needed_bytes > free:
        raise TooLargeError(
            f"{what} would need about {needed_bytes / GIB:,.1f} GiB of memory, "
            f"and {free / GIB:,.1f} GiB is free. {advice or cap_advice()}"
        )


def cap_advice() -> str:
    return f"Let one agent stand for several like fish, for example with {option('max_agents', 100000)}."


def return_freed_memory() -> None:
    """Have Linux's C library hand back the holes in its heap, which after many large broods come to gigabytes."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
