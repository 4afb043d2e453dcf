"""The column store: a class declares its columns, and each of its members is a row."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from agents.storage.compiled import compiled
from agents.storage.memory import require_memory

WORKING_ROOM = 1.6
"""Peak memory over the size of the columns themselves, for the arrays that the rules make on the way."""
_ALWAYS_FITS = 1_000_000
_PACKED_AT_ONCE = 2**16


class _Column(NamedTuple):
    dtype: np.dtype
    default: float


def column(dtype: DTypeLike, default: float = 0) -> Any:
    """Declare a column. On an instance, the same name is a NumPy array with an element for each row."""
    return _Column(np.dtype(dtype), default)


def same_for_all(value: Any, size: int, dtype: DTypeLike) -> NDArray:
    """A read-only column that takes no memory."""
    return np.ndarray((size,), dtype, np.array(value, dtype).tobytes(), strides=(0,))


def filled(size: int, value: Any, dtype: DTypeLike = float) -> NDArray:
    """`np.full`, in a third of the time for the small arrays of a capped trial."""
    values = np.empty(size, dtype)
    values.fill(value)
    return values


class Columns:
    """Rows of like things, stored as one array for each attribute."""

    declared: ClassVar[dict[str, _Column]] = {}
    _no_rows: ClassVar[dict[str, NDArray]]

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, _Column)}
        cls.declared = cls.declared | own
        cls._no_rows = {name: np.zeros(0, dtype) for name, (dtype, _) in cls.declared.items()}

    def __init__(self, size: int = 0, **values: Any) -> None:
        """Make `size` rows from arrays, which are not copied, or from values that all rows share."""
        if values and not values.keys() <= self.declared.keys():
            raise TypeError(f"{type(self).__name__} has no column {(values.keys() - self.declared).pop()!r}")
        self._size, columns = size, vars(self)
        if not size:
            columns.update(self._no_rows)
            return
        self.require_room(size)
        for name, (dtype, default) in self.declared.items():
            value = values.get(name, default)
            if isinstance(value, np.ndarray):
                columns[name] = value if value.dtype is dtype else value.astype(dtype, copy=False)
            else:
                columns[name] = filled(size, value, dtype) if value else np.zeros(size, dtype)

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """A copy of a column that takes no memory would fill it out, and single fish would then seem grouped."""
        same = {
            name: values[0] for name, values in self.arrays().items() if self._size and not values.strides[0]
        }
        return {name: value for name, value in vars(self).items() if name not in same}, same

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        stored, same = state
        vars(self).update(stored)
        vars(self).update(
            {name: same_for_all(value, self._size, value.dtype) for name, value in same.items()}
        )
        # Rows that an earlier release pickled lack the columns that are newer.
        for name in self.declared.keys() - vars(self).keys():
            vars(self)[name] = filled(self._size, self.declared[name].default, self.declared[name].dtype)

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._size:,} rows of {', '.join(self.declared)}>"

    @classmethod
    def row_bytes(cls) -> int:
        return sum(dtype.itemsize for dtype, _ in cls.declared.values())

    @classmethod
    def require_room(cls, size: int) -> None:
        """Refuse a number of rows that would not fit in memory."""
        if size > _ALWAYS_FITS:
            require_memory(WORKING_ROOM * size * cls.row_bytes(), f"{size:,} {cls.__name__.lower()} agents")

    @property
    def nbytes(self) -> int:
        """Memory that the columns take."""
        return sum(values.nbytes for values in self.arrays().values() if values.strides != (0,))

    def arrays(self) -> dict[str, NDArray]:
        """Every column by name."""
        columns = vars(self)
        return {name: columns[name] for name in self.declared}

    @property
    def _added(self) -> dict[str, float]:
        """The columns that these rows have and their class lacks, each with its default."""
        own, usual = vars(self).get("declared", {}), type(self).declared
        return {name: own[name].default for name in own if name not in usual}

    def add_column(self, name: str, dtype: DTypeLike, default: float = 0) -> None:
        """Give these rows alone one more column, unless they have it."""
        if name not in self.declared:
            vars(self)["declared"] = self.declared | {name: _Column(np.dtype(dtype), default)}
            vars(self)[name] = filled(self._size, default, dtype)

    def take_added(self, other: "Columns", *, with_private: bool = False) -> Self:
        """Take over the added columns of the same rows in another table."""
        for name in other._added if "declared" in vars(other) else ():
            if with_private or not name.startswith("_"):
                vars(self)["declared"] = self.declared | {name: other.declared[name]}
                vars(self)[name] = vars(other)[name]
        return self

    def take(self, rows: NDArray) -> Self:
        """A copy of some rows, given by number or by a mask."""
        rows = rows.nonzero()[0] if rows.dtype == np.bool_ else rows
        part = object.__new__(type(self))
        part._size = len(rows)
        columns, size = vars(self), len(rows)
        if not size:
            vars(part).update(self._no_rows)
            return part
        own = vars(part)
        if "declared" in columns:
            own["declared"] = self.declared
        for name in self.declared:
            values = columns[name]
            own[name] = (
                values.take(rows) if values.strides[0] else same_for_all(values[0], size, values.dtype)
            )
        return part

    def only(self, mask: NDArray[np.bool_]) -> Self:
        """The same as `take`, but with no copy if that is every row."""
        rows = mask.nonzero()[0]
        return self if len(rows) == self._size else self.take(rows)

    def piece(self, rows: slice) -> Self:
        """Some rows that lie together, without a copy: a change to the piece changes the whole."""
        part, columns = object.__new__(type(self)), vars(self)
        vars(part).update(
            {name: columns[name][rows] for name in self.declared}, _size=len(range(self._size)[rows])
        )
        if "declared" in columns:
            vars(part)["declared"] = self.declared
        return part

    def put(self, start: int, other: Self) -> None:
        """Overwrite the rows from `start` on."""
        columns, new, rows = vars(self), vars(other), slice(start, start + other._size)
        for name in self.declared:
            columns[name][rows] = new[name]

    def extend(self, other: Self) -> None:
        """Add rows at the end."""
        if other._size:
            self.require_room(self._size + other._size)
            columns, more = vars(self), vars(other)
            if "declared" in columns or "declared" in more:
                for table, source in ((self, other), (other, self)):
                    for name in source._added:
                        table.add_column(name, *source.declared[name])
            for name in other.declared:
                first, second = columns[name], more[name]
                if not self._size:
                    columns[name] = second
                elif first.strides[0] or second.strides[0] or first[0] != second[0]:
                    columns[name] = np.concatenate((first, second))
                else:
                    columns[name] = same_for_all(first[0], len(first) + len(second), first.dtype)
            self._size += other._size

    def keep(self, mask: NDArray[np.bool_], pool: Executor | None = None, *, shrink: bool = False) -> None:
        """Drop the other rows. The rows that stay keep their order.

        They move up within the old columns, which is quickest. With `shrink` they move to new ones, a column at a time.
        """
        size, columns = int(np.count_nonzero(mask)), vars(self)
        stored = sorted(
            (name for name in self.declared if columns[name].strides[0]),
            key=lambda name: -columns[name].itemsize,
        )

        def pack(names: list[str]) -> None:
            old = [columns[name].view(f"u{columns[name].itemsize}") for name in names]
            new, kept = [np.empty(size, values.dtype) for values in old] if shrink else old, 0
            for start in range(0, len(mask), _PACKED_AT_ONCE):
                rows = mask[start : start + _PACKED_AT_ONCE].nonzero()[0].view(np.uintp)
                for values, into in zip(old, new, strict=True):
                    _pack(into[kept:], values[start:], rows)
                kept += len(rows)
            columns.update(
                {name: into.view(columns[name].dtype) for name, into in zip(names, new, strict=True)}
            )

        shares = [[name] for name in stored] if shrink else [stored[::2], stored[1::2]] if pool else [stored]
        list((pool.map if pool else map)(pack, shares))
        columns.update({name: columns[name][:size] for name in self.declared}, _size=size)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All the rows of `parts`, which must not be used afterwards."""
        whole, *others = [part for part in parts if len(part)] or [cls()]
        for other in others:
            whole.extend(other)
        return whole


@compiled
def _pack(into: NDArray, values: NDArray, rows: NDArray) -> None:
    for kept in range(len(rows)):
        into[kept] = values[rows[kept]]


@compiled
def with_copies(values: NDArray, rows: NDArray) -> NDArray:
    """A column, and after it a copy of some of its rows. For a few thousand, this is twice as fast as indexing."""
    longer = np.empty(len(values) + len(rows), values.dtype)
    old, new = longer[: len(values)], longer[len(values) :]
    for row in range(len(values)):
        old[row] = values[row]
    for index in range(len(rows)):
        new[index] = values[np.uintp(rows[index])]
    return longer
