"""The tables of adults and of weeks, which go to disk as a run goes, since they may be larger than memory."""

import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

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
_PARENTS = ("mother", "father")
"""Ids are too large for a float to hold, so these stay whole numbers though some are blank."""


class _Spool:
    """A temporary file of tables, which only grows. It is deleted with this object."""

    def __init__(self, contents: bytes = b"") -> None:
        handle, name = tempfile.mkstemp(prefix="sockeye-adults-")
        os.close(handle)
        self.path = Path(name)
        weakref.finalize(self, self.path.unlink, missing_ok=True)
        self.append(contents)

    def append(self, contents: Any) -> int:
        try:
            with self.path.open("ab") as file:
                start = file.tell()
                file.write(contents)
        except OSError as error:
            raise InputError(f"Cannot keep a table in {self.path.parent}: {error.strerror}.") from None
        return start

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return _Spool, (self.path.read_bytes(),)


class _Part(NamedTuple):
    source: "_Spool | Path"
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
        groups = range(pq.read_metadata(path).num_row_groups)
        return cls(_Part(path.absolute(), group, {}) for group in groups)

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
            if isinstance(source, Path):
                table = pq.ParquetFile(source).read_row_group(start)
            else:
                with source.path.open("rb") as file:
                    file.seek(start)
                    table = pa.ipc.open_stream(file).read_all()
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
