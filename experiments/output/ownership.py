"""Which files an earlier run of ours wrote. Only those may be replaced, and only if nobody has changed them."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from abm.results.ledger import checksum, checksum_of, read_ledger
from abm.results.tables import TABLES

_SEALS = {".toml": (b"# Written by sockeye-abm: %b\n", 0), ".gif": (b"\x21\xfe\x1csockeye-abm %b\x00", 1)}
"""How a lone file carries its own checksum in a comment, and how many bytes come after it."""
_OLD_MARKS = {"report.html": b"<footer>Made by sockeye-abm 0.1", "summary.json": b'"sockeye_abm": "0.1'}
_OLD_NAMES = (
    *(f"{name}.csv" for name in (*TABLES, "summary", "trials")),
    "summary.json",
    "scenario.toml",
    "case_*.toml",
)
_SAME_SAVE_SECONDS = 2


def is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name in (ledger := read_ledger(path.parent)):
        return ledger[path.name] == checksum_of(path)
    contents = path.read_bytes()
    return _is_sealed(contents) or _is_from_first_release(path, contents)


def outdated_by(folder: Path, names: Collection[str]) -> list[str]:
    """The files of an earlier result, which must not stay beside a new one that has these `names`.

    Each result has a report. Lessons, as pages or as code, are no result.
    """
    if "report.html" not in names:
        return []
    ledger = [name for name in read_ledger(folder) if (folder / name).is_file()]
    rules = b"".join(
        (folder / name).read_bytes() for name in ledger if re.search(r"mechanism_\d+\.py$", name)
    )
    earlier = [
        name
        for name in ledger
        if not name.endswith((".html", ".py"))
        or (name.endswith(".py") and ("mechanism_" in name or name.removesuffix(".py").encode() in rules))
    ]
    first_release = [path.name for form in _OLD_NAMES for path in folder.glob(form) if is_ours(path)]
    return sorted(name for name in {*earlier, *first_release} - set(names) if (folder / name).is_file())


def sealed(contents: bytes, kind: str) -> bytes:
    """A scenario or a GIF, by its usual suffix, that can be known as ours without a ledger."""
    seal, after = _SEALS[kind]
    end = len(contents) - after
    return contents[:end] + seal % checksum(contents).encode() + contents[end:]


def _is_sealed(contents: bytes) -> bool:
    for kind, (seal, after) in _SEALS.items():
        end = len(contents) - after
        if sealed(contents[: end - len(seal % checksum(b"").encode())] + contents[end:], kind) == contents:
            return True
    return False


def _is_from_first_release(path: Path, contents: bytes) -> bool:
    """Release 0.1 kept no ledger. Its files are as old as the page or summary beside them, and have no comments."""
    if path.suffix == ".toml" and (
        not contents.startswith(b"format_version = 1\nstock =") or b"\n#" in contents
    ):
        return False
    for name, mark in _OLD_MARKS.items():
        with suppress(OSError):
            gap = path.stat().st_mtime - (marker := path.with_name(name)).stat().st_mtime
            if abs(gap) < _SAME_SAVE_SECONDS and mark in marker.read_bytes():
                return True
    return False
