"""Refusing work that would not fit in memory, before any of it is allocated."""

from pathlib import Path

import psutil

from agents.errors import TooLargeError

GIB = 2**30
CAP_ADVICE = (
    "Let one agent stand for several like fish with --max-agents, for example --max-agents 100000 "
    "(max_agents in Python)."
)


def free_bytes() -> int:
    """Memory that this process could still take, within its container's limit if it has one."""
    free = psutil.virtual_memory().available
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            ceiling = int(Path("/sys/fs/cgroup", limit).read_text(encoding="ascii"))
        except (OSError, ValueError):
            continue
        free = min(free, ceiling - psutil.Process().memory_info().rss)
    return free


def require_memory(needed_bytes: float, what: str, advice: str = CAP_ADVICE) -> None:
    """Raise `TooLargeError` unless `what` fits."""
    free = free_bytes()
    if needed_bytes > free:
        raise TooLargeError(
            f"{what} would need about {needed_bytes / GIB:,.1f} GiB of memory, "
            f"and {free / GIB:,.1f} GiB is free. {advice}"
        )
