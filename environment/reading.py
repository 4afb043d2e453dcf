"""What a hook's code reads, which tells how it may be asked.

A hazard is owed all the living fish on every day. Most use far less: each fish's answer is arithmetic on its own
attributes. Such a rule can be asked about a large brood in blocks and, unless it reads the date, about a whole leg of
a journey at once. One that also takes totals of the fish need not be asked again until they change. Whatever
is not plainly of these kinds is asked in full.
"""

import dis
import math
from functools import lru_cache
from itertools import pairwise
from numbers import Number
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from agents.fates import Origin, Place
from agents.fry import Fry
from agents.spawner import Spawner
from agents.traits import Trait
from environment.process import Process

_UFUNCS = {name for name, member in vars(np).items() if isinstance(member, np.ufunc) and not member.signature}
_OF_ONE_FISH = {*Fry.declared, *Spawner.declared} - {
    "id",
    "count",
    "family",
    "fate",
    "death_day",
    "hazard_budget",
}
_OF_ONE_FISH |= {
    "place",
    "weight_g",
    "age",
    "jack",
    "strait_day",
    "brood_year",
    "clipped_parents",
    "inbreeding",
}
_PLAIN_NAMES = {*_UFUNCS, *_OF_ONE_FISH, *Place.__members__, *Origin.__members__}
_PLAIN_NAMES |= {"where", "clip", "isin", "astype", "float32", "pi", "e", "inf", "year", "day", "climate"}
_PLAIN_STEPS = (
    *("LOAD_", "STORE_FAST", "BINARY_OP", "UNARY_", "COMPARE_OP", "CALL", "PRECALL", "KW_NAMES", "RETURN_"),
    *(
        "RESUME",
        "NOP",
        "NOT_TAKEN",
        "PUSH_NULL",
        "POP_",
        "JUMP_FORWARD",
        "JUMP_IF",
        "TO_BOOL",
        "COPY",
        "SWAP",
    ),
    *("BUILD_LIST", "BUILD_TUPLE", "EXTENDED_ARG", "LIST_EXTEND"),
)
"""How the names begin of Python's instructions for arithmetic, calls and branches. One that is new is not plain."""
_TOTALS = ("count", "total", "sum", "mean")
_SHARED = ("id", "count", "total", "rng", "state", "results", "scenario", "described")
_UNKNOWN = object()


class Reading(NamedTuple):
    """What can be told of a method from its code."""

    is_fish_by_fish: bool = False
    """Whether a fish's answer is sure not to depend on the others, nor on anything that the asking changes."""
    ignores_day: bool = False
    """Whether the same fish in the same places are sure to get the same answers on every day."""
    reads_place: bool = True

    @property
    def is_steady(self) -> bool:
        """Whether a fish's answer stays the same while it stays in one place."""
        return self.is_fish_by_fish and self.ignores_day


@lru_cache(1024)
def reading_of(kind: type[Process], method: str) -> Reading:
    function = getattr(kind, method)
    if not isinstance(function, FunctionType) or function.__code__.co_argcount != 3:
        return Reading()
    steps, now = list(dis.get_instructions(function)), function.__code__.co_varnames[2]
    own_names = {name for name, field in kind.model_fields.items() if _is_plain_field(name, field.annotation)}
    # A helper or a property could do anything, under whatever name.
    plain_names = own_names | {name for name in (*_PLAIN_NAMES, *_TOTALS) if not hasattr(kind, name)}
    has_series = any(hasattr(field.annotation, "by_day") for field in kind.model_fields.values())
    reads_day = reads_others = False
    for before, step in pairwise(steps):
        name = step.argval
        if step.opname == "BINARY_SUBSCR" or (step.opname == "BINARY_OP" and step.argrepr == "[]"):
            # Indexing anything but a series or the climate could give one fish's value to another.
            index = before.argval[-1] if isinstance(before.argval, tuple) and before.argval else before.argval
            is_key = isinstance(index, str) and (
                index in (now, "year", "day") or before.opname == "LOAD_CONST"
            )
            is_plain = is_key or not has_series
            reads_day, reads_others = reads_day or index == now, reads_others or not is_key
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            is_plain = name in plain_names
            reads_day, reads_others = reads_day or name == "day", reads_others or name in _TOTALS
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            is_plain = _is_plain_value(_value_of(name, function))
        else:
            is_plain = step.opname.startswith(_PLAIN_STEPS)
            reads_others |= "@" in step.argrepr
        if not is_plain or "BACKWARD" in step.opname:
            return Reading()
    return Reading(not reads_others, not reads_day, "place" in function.__code__.co_names)


def _is_plain_field(name: str, annotation: Any) -> bool:
    """A parameter that bears the name of something else, such as `mean`, would hide a use of that."""
    is_plain = annotation in (int, float, bool, str, Trait, Place) or hasattr(annotation, "by_day")
    return is_plain and not (hasattr(np, name) or hasattr(np.ndarray, name) or name in _SHARED)


def _value_of(name: str, function: FunctionType) -> Any:
    if name in function.__code__.co_freevars:
        assert function.__closure__
        return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents
    return function.__globals__.get(name, {"abs": abs, "float": float}.get(name, _UNKNOWN))


def _is_plain_value(value: Any) -> bool:
    is_ufunc = isinstance(value, np.ufunc) and not value.signature
    return (
        is_ufunc
        or isinstance(value, Number)
        or any(value is one for one in (np, math, Place, Origin, abs, float))
    )
