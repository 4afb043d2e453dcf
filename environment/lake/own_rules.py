"""What processes do to fry in a week: their growth, and their hazards."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fry import Fry, Yearlings, lake_day
from agents.storage.chance import are_within
from environment.hooks import Hook, Processes
from environment.lake.kernels import exposed_rows, spend_on_rule
from environment.process import MOST_MM_A_WEEK

BLOCK = 2**16
"""Fry that a rule sees at once, if it treats each fish alone. Its arrays then stay in the processor's cache."""


def grow_by_processes(fry: Fry, processes: Processes, day: int, growth_mm: float) -> None:
    """The lake has already added its usual gain, which the processes are to replace."""
    if len(rows := _exposed(fry, day)):
        usual = np.float32(growth_mm / 100) * fry.vigour_pct[rows]
        fry.length_mm[rows] -= usual
        fish = processes.view(fry, day, rows)
        fry.length_mm[rows] += processes.decide("growth_in_lake", day, fish, usual=usual, most=MOST_MM_A_WEEK)


def face_hazard(fry: Fry, hook: Hook, processes: Processes, day: int, pool: Executor | None) -> int:
    """Let one process's hazard act for the week that ends on a day. Returns how many fish it killed."""
    fate = processes.books.fates.code(hook.acting.cause)
    if fry.grouped or len(fry) <= BLOCK or not hook.reading.is_fish_by_fish:
        return _face_together(fry, hook, processes, day, fate)
    now, today = processes.now(hook, day), _today(fry, day)

    def face_block(start: int) -> int:
        block = fry.piece(slice(start, start + BLOCK))
        # The block holds dead fry too, whose answers are not used and may be anything.
        with np.errstate(all="ignore"):
            hazard = hook.unchecked_numbers(
                processes.view(block, day, shares_memory=True), now, size=len(block)
            )
        if not are_within(hazard, np.inf):
            hook.check(hazard[_exposed(block, day)])
        return spend_on_rule(block.emergence_day, block.hazard_budget, hazard, 7 / hook.days, today, fate)

    dead = sum((pool.map if pool else map)(face_block, range(0, len(fry), BLOCK)))
    fry.deaths[fate] += dead
    return dead


def _face_together(fry: Fry, hook: Hook, processes: Processes, day: int, fate: int) -> int:
    if not len(rows := _exposed(fry, day)):
        return 0
    fish, before = processes.view(fry, day, rows), fry.deaths[fate]
    hazard = fish.for_all_rows(hook.numbers(fish, processes.now(hook, day), size=len(fish)))
    if fry.grouped:
        fry.kill(fry.draw(-np.expm1(hazard * (-7 / hook.days)), processes.streams[hook.acting.stream]), fate)
    else:
        columns = fry.emergence_day, fry.hazard_budget
        fry.deaths[fate] += spend_on_rule(*columns, hazard, 7 / hook.days, _today(fry, day), fate)
    return fry.deaths[fate] - before


def _exposed(fry: Fry, day: int) -> NDArray:
    return exposed_rows(fry.emergence_day, fry.hazard_budget, _today(fry, day))


def _today(fry: Fry, day: int) -> int:
    """The day on the calendar of these fry's emergence."""
    return lake_day(day) + DAYS * isinstance(fry, Yearlings)
