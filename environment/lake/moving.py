"""Carrying out a process's choice of habitats. A group divides when its fish choose differently."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from environment.lake.lake_year import LakeYear
from environment.processes.asking import Processes
from environment.processes.hooks import Hook

ROWS_IN_CAPS = 4
"""Groups divide until a brood has this many times the rows of the cap. After that each goes whole, by its chances."""
_GOLDEN = (5**0.5 - 1) / 2


def habitats_in(hook: Hook, answer: Any, size: int, names: Sequence[str]) -> NDArray:
    """A checked answer: a number for each fry, or a row of chances for each."""
    given = np.asarray(answer)
    if given.dtype.kind in "US":
        raise hook.fault(f"must return numbers, such as now.habitats.{names[0]}, and not names.")
    if given.shape == (len(names),) != (size,):
        raise hook.fault("must return a habitat for each fry. For the same chances for all, return [[...]].")
    if given.ndim < 2:
        numbers = hook.check(hook.for_each(answer, size), len(names) - 1)
        if (numbers % 1).any():
            raise hook.fault("must return whole numbers. For chances, return a row of them for each fry.")
        return numbers.astype(np.int8)
    if given.shape not in ((size, len(names)), (1, len(names))):
        raise hook.fault(f"must return {len(names)} chances for each of the {size:,} fry, not {given.shape}.")
    chances = np.array(np.broadcast_to(given, (size, len(names))), float)
    hook.check(chances.ravel(), 1)
    if len(wrong := (totals := chances.sum(axis=1))[np.abs(totals - 1) > 1e-4]):
        raise hook.fault(f"must return chances that add up to 1 for each fry, not {wrong[0]:g}.")
    return chances / totals[:, None]


def move(lake: LakeYear, stock: Processes, chosen: NDArray, rows: NDArray, answer: NDArray) -> NDArray:
    """Every row's habitat, once some rows have had their answer. Rows may have been added."""
    if answer.ndim == 1:
        chosen[rows] = answer
        return chosen
    fry, rng = lake.fry, stock.streams["habitats"]
    # Whole groups step evenly through the chances, so that grouping adds little sampling noise.
    draws = (rng.random() + _GOLDEN * np.arange(len(rows))) % 1 if fry.grouped else rng.random(len(rows))
    chosen[rows] = (draws[:, None] >= answer.cumsum(axis=1)[:, :-1]).sum(axis=1)
    room = (ROWS_IN_CAPS * stock.scenario.run.cap - len(fry)) // max(answer.shape[1] - 1, 1)
    if not (fry.grouped and fry.count.dtype.kind == "i" and room > 0):
        return chosen
    divided = np.flatnonzero((answer.max(axis=1) < 1) & (fry.count[rows] > 1))
    divided = divided[np.argsort(-fry.count[rows[divided]], kind="stable")[:room]]
    rows, numbers = rows[divided], rng.multinomial(fry.count[rows[divided]], answer[divided])
    chosen[rows] = most = numbers.argmax(axis=1)
    for habitat, going in enumerate(numbers.T):
        leaving = np.zeros(len(fry), np.int64)
        leaving[rows] = going * (most != habitat)
        chosen = np.concatenate([chosen, np.full(len(fry.set_apart(leaving)[0]), habitat, np.int8)])
    return chosen
