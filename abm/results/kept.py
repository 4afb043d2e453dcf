"""The tables of adults and of weeks, which go to disk as a run goes, since they may be larger than memory."""

import os
import shutil
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from agents.errors import InputError

ADULTS_FILE = "adults.parquet"
WEEKLY = ("weeks", "weekly_deaths")
"""The tables of `run.keep_weeks`."""
WEEKLY_FILES = {name: f"{name}.parquet" for name in WEEKLY}
_ROWS_IN_A_GROUP = 250_000
_LARGE_BYTES = 128 * 2**20
_FILE_LOCK = threading.Lock()
_PARENTS = ("mother", "father")
"""Ids are too large for a float to hold, so these stay whole numbers though some are blank."""


class _Scratch:
    """A temporary file that has no name, so that nothing is left behind however the process ends.

    Spools share one until it is large, since a process may have only so many files open.
    """

    _newest: ClassVar[weakref.WeakValueDictionary[int, "_Scratch"]] = weakref.WeakValueDictionary()

    def __init__(self) -> None:
        self.file, self.size = tempfile.TemporaryFile(prefix="sockeye-"), 0  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    @classmethod
    def keep(cls, contents: Any) -> tuple["_Scratch", int]:
        """The file that now has the contents, and their place in it."""
        with _FILE_LOCK:
            scratch = cls._newest.get(os.getpid())
            if scratch is None or scratch.size > _LARGE_BYTES:
                scratch = cls._newest[os.getpid()] = cls()
            place = scratch.file.seek(scratch.size)
            scratch.file.write(contents)
            scratch.file.flush()
            scratch.size += len(contents)
        return scratch, place


class _Spool:
    """Tables on disk, one after another. Their room is freed with the last spool that shares their file."""

    def __init__(self, contents: bytes = b"") -> None:
        self._starts = [0]
        self._pieces: list[tuple[_Scratch, int]] = []
        if contents:
            self.append(contents)

    def append(self, contents: Any) -> int:
        try:
            self._pieces.append(_Scratch.keep(contents))
        except OSError as error:
            raise InputError(f"Cannot keep a table in {tempfile.gettempdir()}: {error.strerror}.") from None
        self._starts.append(self._starts[-1] + len(contents))
        return self._starts[-2]

    def table_at(self, start: int) -> pa.Table:
        scratch, place = self._pieces[piece := bisect_right(self._starts, start) - 1]
        with _FILE_LOCK:
            scratch.file.seek(place + start - self._starts[piece])
            return pa.ipc.open_stream(scratch.file).read_all()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        contents = []
        with _FILE_LOCK:
            for (scratch, place), (start, end) in zip(self._pieces, pairwise(self._starts), strict=True):
                scratch.file.seek(place)
                contents.append(scratch.file.read(end - start))
        return _Spool, (b"".join(contents),)


class _Saved(NamedTuple):
    """A Parquet file, and its footer as it was when its folder was opened."""

    path: Path
    footer: pq.FileMetaData

    def table_at(self, group: int) -> pa.Table:
        with suppress(OSError, pa.ArrowException), pq.ParquetFile(self.path) as file:
            if file.metadata.equals(self.footer):
                return file.read_row_group(group)
        raise InputError(
            f"{self.path} is damaged, or has been replaced or removed since its folder was opened."
        )


class _Part(NamedTuple):
    source: _Spool | _Saved
    start: int
    """A place in a spool, or a row group of a Parquet file."""
    labels: dict[str, str]


def _packed(rows: pa.Table) -> pa.Buffer:
    packed = pa.BufferOutputStream()
    with pa.ipc.new_stream(packed, rows.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write(rows)
    return packed.getvalue()


class KeptRows:
    """Rows that lie on disk, in order."""

    def __init__(self, parts: Iterable[_Part] = (), stock: str | None = None) -> None:
        self._parts, self._stock = list(parts), stock
        self._spool: _Spool | None = None

    def __copy__(self) -> "KeptRows":
        return KeptRows(self._parts, self._stock)

    @classmethod
    def join(cls, every: Iterable["KeptRows | None"]) -> "KeptRows | None":
        kept = [each for each in every if each is not None]
        return cls(part for each in kept for part in each._parts) if kept else None

    @classmethod
    def in_file(cls, path: Path) -> "KeptRows":
        try:
            saved = _Saved(path.absolute(), pq.read_metadata(path))
        except (OSError, pa.ArrowException):
            raise InputError(f"{path.parent} is not whole: {path.name} is missing or damaged.") from None
        return cls(_Part(saved, group, {}) for group in range(saved.footer.num_row_groups))

    @classmethod
    def unpacked(cls, parts: Iterable[Any]) -> "KeptRows":
        kept = cls()
        for part in parts:
            kept._add_packed(part)
        return kept

    def packed(self) -> Iterator[pa.Buffer]:
        """Each part as a stream of Arrow's own format."""
        return map(_packed, self._tables())

    def add(self, rows: pa.Table) -> None:
        self._add_packed(_packed(rows))

    def _add_packed(self, part: Any) -> None:
        self._spool = self._spool or _Spool()
        self._parts.append(_Part(self._spool, self._spool.append(part), {}))

    def of(self, stock: str) -> "KeptRows":
        return KeptRows(self._parts, stock)

    def labelled(self, **labels: str) -> "KeptRows":
        """The same rows, with columns in front that have one value."""
        return KeptRows((part._replace(labels=labels) for part in self._parts), self._stock)

    def to_pandas(self) -> pd.DataFrame:
        table = pa.concat_tables(self._tables(), promote_options="default")
        parents = {
            name: table[name].to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
            for name in _PARENTS
            if name in table.column_names
        }
        return table.to_pandas().assign(**parents)

    def write(self, path: Path) -> None:
        """As one Parquet file. A trait that came with a change is blank in the years before."""
        schema = pa.unify_schemas(list({table.schema: None for table in self._tables()}))
        first = self._parts[0].source
        if (
            isinstance(first, _Saved)
            and not self._stock
            and self._parts == KeptRows.in_file(first.path)._parts
        ):
            # A copy can still be read from here if it replaces the file itself.
            shutil.copyfile(first.path, path)
            return
        with pq.ParquetWriter(path, schema, compression="zstd") as writer:
            waiting, rows = [schema.empty_table()], 0
            for table in self._tables():
                if rows >= _ROWS_IN_A_GROUP:
                    writer.write(pa.concat_tables(waiting, promote_options="default"))
                    waiting, rows = waiting[:1], 0
                waiting.append(table)
                rows += len(table)
            writer.write(pa.concat_tables(waiting, promote_options="default"))

    def _tables(self) -> Iterator[pa.Table]:
        for source, start, labels in self._parts:
            table = source.table_at(start)
            for name, label in labels.items():
                table = table.add_column(0, name, pa.repeat(label, len(table)))
            yield table.filter(pc.field("stock") == self._stock) if self._stock else table


Weekly = dict[str, KeptRows]
"""The tables of `run.keep_weeks` by name, or none."""


def join_weekly(every: Iterable[Weekly]) -> Weekly:
    kept = [each for each in every if each]
    return {name: KeptRows(part for each in kept for part in each[name]._parts) for name in WEEKLY if kept}


def weekly_in(folder: Path) -> Weekly:
    return {name: KeptRows.in_file(folder / file) for name, file in WEEKLY_FILES.items()}


def weekly_table(kept: Weekly, name: str) -> pd.DataFrame:
    if not kept:
        raise InputError("These results have no tables of weeks. Run them with run.keep_weeks = true.")
    return kept[name].to_pandas()
