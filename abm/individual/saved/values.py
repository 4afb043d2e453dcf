"""Writing a tree of values as JSON, with its arrays as raw bytes and only the user's own objects as a pickle.

What JSON lacks is written as a table with one key that begins with `$`.
"""

import io
import pickle
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from abm.individual.pedigree import Ancestors, Breeders
from agents.families import Families
from agents.fry import Fry, HatcheryFry, Yearlings
from agents.pikeminnow import Pikeminnow
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.storage.columns import Columns, same_for_all
from environment.hatchery.breeding import Captives

TABLES: dict[str, type[Columns]] = {
    "fry": Fry,
    "yearlings": Yearlings,
    "hatchery fry": HatcheryFry,
    "smolts": Smolt,
    "spawners": Spawner,
    "captives": Captives,
    "pikeminnow": Pikeminnow,
    "families": Families,
    "ancestors": Ancestors,
    "breeders": Breeders,
}
_NAMES = {kind: name for name, kind in TABLES.items()}


class Own(NamedTuple):
    """Something of the user's, which is pickled whatever it is."""

    value: Any


class Written(NamedTuple):
    tree: Any
    arrays: list[NDArray]
    pickled: bytes
    """Empty if there is nothing of the user's."""


def write(tree: Any, known: Sequence[object], subclassed: Sequence[object]) -> Written:
    """The user's objects may refer to those that are `known`, which the reader makes empty.

    It needs the classes of those that are `subclassed`, so they must be in the tree as the user's own.
    """
    writer = _Writer()
    plain = writer.plain(tree)
    kinds = {id(each): type(each) for each in subclassed}
    places = {id(each): ("known", at, kinds.get(id(each))) for at, each in enumerate(known)}
    places |= {key: ("shared", at, None) for key, at in writer.places.items()}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, value: object) -> Any:
            return places.get(id(value))

    pickled = io.BytesIO()
    if writer.own:
        Pickler(pickled).dump(writer.own)
    return Written({"shared": writer.shared, "values": plain}, writer.arrays, pickled.getvalue())


class _Writer:
    def __init__(self) -> None:
        self.arrays, self.own, self.shared = list[NDArray](), list[Any](), list[Any]()
        self.places: dict[int, int] = {}
        """Where each table and random stream is in `shared`, since several things may refer to one."""
        self._bytes, self._kept_alive = 0, list[Any]()

    def plain(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, np.generic):
            return {"$uint64": int(value)} if isinstance(value, np.uint64) else value.item()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return self._array(value)
        if type(value) in _NAMES or isinstance(value, np.random.Generator):
            if id(value) not in self.places:
                self.places[id(value)] = len(self.shared)
                self._kept_alive.append(value)
                self.shared.append(self._table(value) if isinstance(value, Columns) else _stream(value))
            return {"$shared": self.places[id(value)]}
        if isinstance(value, dict):
            if all(isinstance(key, str) and not key.startswith("$") for key in value):
                return {key: self.plain(each) for key, each in value.items()}
            return {"$pairs": [[self.plain(key), self.plain(each)] for key, each in value.items()]}
        if type(value) in (list, tuple, set):
            parts = [self.plain(each) for each in value]
            return parts if isinstance(value, list) else {f"${type(value).__name__}": parts}
        if isinstance(value, range):
            return {"$range": [value.start, value.stop]}
        self.own.append(value.value if isinstance(value, Own) else value)
        return {"$own": len(self.own) - 1}

    def _array(self, values: NDArray) -> dict:
        if values.ndim == 1 and len(values) and not values.strides[0]:
            return {"$same": [values[0].item(), len(values), values.dtype.str]}
        self.arrays.append(np.ascontiguousarray(values))
        self._bytes += values.nbytes
        return {"$array": [self._bytes - values.nbytes, values.dtype.str, values.shape]}

    def _table(self, table: Columns) -> dict:
        columns = {name: self._array(values) for name, values in table.arrays().items()}
        entry = {"table": _NAMES[type(table)], "rows": len(table), "columns": columns, "added": table._added}
        if isinstance(table, Fry):
            entry |= {"deaths": self.plain(vars(table).get("deaths", {})), "inshore_days": table.inshore_days}
        return entry


def _stream(rng: np.random.Generator) -> dict:
    seeds: Any = rng.bit_generator.seed_seq
    return {"stream": rng.bit_generator.state, "entropy": seeds.entropy, "spawned": seeds.n_children_spawned}


class Reader:
    """The other way. `kinds` are the usual classes of the objects that were `known` to `write`."""

    def __init__(
        self, tree: Mapping[str, Any], arrays: bytes | memoryview, pickled: bytes, kinds: Sequence[type]
    ) -> None:
        self._arrays, self._entries = arrays, tree["shared"]
        self._shared = [
            self._table(each) if "table" in each else self._stream(each) for each in self._entries
        ]
        self.rewind_streams()
        shared, made = self._shared, dict[int, Any]()

        def empty(at: int, kind: type | None = None) -> Any:
            if at not in made:
                made[at] = object.__new__(kind or kinds[at])
            return made[at]

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: tuple[str, int, type | None]) -> object:
                return shared[place[1]] if place[0] == "shared" else empty(*place[1:])

        self._own = Unpickler(io.BytesIO(pickled)).load() if pickled else []
        self.known = [empty(at) for at in range(len(kinds))]
        self.values = self._value(tree["values"])

    def rewind_streams(self) -> None:
        """Put every random stream back where it was saved."""
        for entry, rng in zip(self._entries, self._shared, strict=True):
            if "stream" in entry:
                rng.bit_generator.state = entry["stream"]

    def _value(self, plain: Any) -> Any:
        if isinstance(plain, list):
            return [self._value(each) for each in plain]
        if not isinstance(plain, dict):
            return plain
        match list(plain.items()):
            case [("$array", [start, dtype, shape])]:
                return np.frombuffer(self._arrays, dtype, int(np.prod(shape)), start).reshape(shape).copy()
            case [("$same", [value, size, dtype])]:
                return same_for_all(value, size, dtype)
            case [("$pairs", pairs)]:
                return dict(self._value(pairs))
            case [("$tuple", parts)]:
                return tuple(self._value(parts))
            case [("$set", parts)]:
                return set(self._value(parts))
            case [("$range", ends)]:
                return range(*ends)
            case [("$uint64", number)]:
                return np.uint64(number)
            case [("$shared", at)]:
                return self._shared[at]
            case [("$own", at)]:
                return self._own[at]
        return {key: self._value(each) for key, each in plain.items()}

    def _table(self, entry: Mapping[str, Any]) -> Any:
        """A column that is newer than the file takes its default."""
        columns = self._value(entry["columns"])
        added = {name: columns.pop(name) for name in entry.get("added", ())}
        table = TABLES[entry["table"]](entry["rows"], **columns)
        for name, values in added.items():
            table.add_column(name, values.dtype, entry["added"][name])
            setattr(table, name, values)
        if isinstance(table, Fry):
            table.inshore_days = entry["inshore_days"]
            table.deaths.update(self._value(entry["deaths"]))
        return table

    def _stream(self, entry: Mapping[str, Any]) -> Any:
        return np.random.default_rng(
            np.random.SeedSequence(entry["entropy"], n_children_spawned=entry["spawned"])
        )
