"""Numba's cache of machine code, made safe against changed rules and damaged files.

Numba looks only at the date of a loop's own file, though the loop holds the rules and constants of others.
"""

import hashlib
import multiprocessing
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
COMPILING = "Compiling some of the model's loops, which can take a minute. Each is compiled only once."
_OURS = ("agents", "environment", "abm")


class CodeCache(FunctionCache):
    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = sources_digest(Path(function.__code__.co_filename))
        if not isinstance(vars(self).get("_cache_file"), IndexDataCacheFile):
            raise TypeError("Numba would keep its own files, which outlive a change in a rule.")
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if (code := super().load_overload(signature, context)) is not None:
                return code
        _say_once_that_it_compiles()
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, code)


@cache
def _say_once_that_it_compiles() -> None:
    if sys.stderr and not multiprocessing.parent_process():
        print(COMPILING, file=sys.stderr, flush=True)


class _CheckedFiles(IndexDataCacheFile):
    """Whatever cannot be read, or is not just what was saved for these sources, counts as never compiled."""

    def save(self, key: Any, code: Any) -> None:
        contents = self._dump(code)
        super().save(key, (self._checksum(key, contents), contents))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            checksum, contents = super().load(key)
            return pickle.loads(contents) if checksum == self._checksum(key, contents) else None
        return None

    def _load_index(self) -> dict:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _checksum(self, key: Any, contents: bytes) -> str:
        return hashlib.sha256(repr((self._source_stamp, key)).encode() + contents).hexdigest()


@cache
def sources_digest(file: Path) -> str:
    """A digest of a file, and of every file of this project that it imports, however indirectly."""
    digests, waiting = {}, [file]
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _read(path)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    code, files = path.read_bytes(), []
    for package, names, module in _IMPORT.findall(code):
        for name in re.findall(rb"\w+", names) or [b""]:
            parts = (package or module).decode().split(".")
            folder = _ROOT.joinpath(*parts)
            choices = (folder / f"{name.decode()}.py", folder.with_suffix(".py"), folder / "__init__.py")
            files += [choice for choice in choices if parts[0] in _OURS and choice.is_file()][:1]
    return hashlib.sha256(code).digest(), files
