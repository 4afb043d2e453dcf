"""Which files an earlier run of ours wrote. Only those may be replaced, and only if nobody has changed them."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

LEDGER = ".sockeye-files.json"
"""The checksum of each file that we wrote in a folder."""
_SEALS = {".toml": (b"# Written by sockeye-abm: %b\n", 0), ".gif": (b"\x21\xfe\x1csockeye-abm %b\x00", 1)}
"""How a lone file carries its own checksum in a comment, and how many bytes come after it."""
_OLD_MARKS = {"report.html": b"<footer>Made by sockeye-abm 0.1", "summary.json": b'"sockeye_abm": "0.1'}
_SAME_SAVE_SECONDS = 2


def is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name in (ledger := _ledger(path.parent)):
        return ledger[path.name] == _checksum_of(path)
    contents = path.read_bytes()
    return _is_sealed(contents) or _is_from_first_release(path, contents)


def ledger_with(folder: Path, files: Mapping[str, Path]) -> bytes:
    """The folder's ledger once it holds these files too."""
    checksums = _ledger(folder) | {name: _checksum_of(path) for name, path in files.items()}
    return (json.dumps(checksums, indent=2, sort_keys=True) + "\n").encode()


def sealed(contents: bytes, kind: str) -> bytes:
    """A scenario or a GIF, by its usual suffix, that can be known as ours without a ledger."""
    seal, after = _SEALS[kind]
    end = len(contents) - after
    return contents[:end] + seal % _checksum(contents).encode() + contents[end:]


def _is_sealed(contents: bytes) -> bool:
    for kind, (seal, after) in _SEALS.items():
        end = len(contents) - after
        if sealed(contents[: end - len(seal % _checksum(b"").encode())] + contents[end:], kind) == contents:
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


def _ledger(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / LEDGER).read_bytes()))
    return {}


def _checksum(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:16]


def _checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
