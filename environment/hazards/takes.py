"""Fixed takes: exactly so many fish, sampled without replacement and weighted by the taker's preference."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from agents.storage.dice import binomials, new_key
from environment.processes.fish import split
from environment.processes.together import Answer

_TURNS = 16
"""Takers of the same fish take a part of their number at a time, so that none gets the first pick of all."""
_FEW_GROUPS = 5
Victims = tuple[Answer, int, NDArray, NDArray]
"""A take, which of its parts, some rows of that part's cohort, and how many fish of each it gets."""


def victims_of(takes: Sequence[Answer]) -> list[Victims]:
    """Choose the fish of the takes that were asked for in one step. No fish is in two."""
    rivals: list[tuple[set[int], list[Answer]]] = []
    for take in takes:
        cohorts, among = {id(part._cohort) for part in take.parts}, [take]
        for shared, others in [each for each in rivals if each[0] & cohorts]:
            rivals = [each for each in rivals if each[1] is not others]
            cohorts, among = cohorts | shared, others + among
        rivals.append((cohorts, among))
    return [victims for _, among in rivals for victims in _victims_of_rivals(among)]


def _victims_of_rivals(takes: Sequence[Answer]) -> list[Victims]:
    """Only takers that share a cohort take turns, so that no lake's draws depend on another's."""
    takes = sorted(takes, key=lambda take: take.hook.acting.name)
    left = {id(part._cohort): part._cohort.count.copy() for take in takes for part in take.parts}
    rngs = [take.hook.acting.stocks[0].streams[f"take of {take.hook.acting.name}"] for take in takes]
    wanted = [int(take.take + rng.random()) for take, rng in zip(takes, rngs, strict=True)]
    takers = [at for at, number in enumerate(wanted) if number]
    shares = [0.0, 1.0]
    if len({takes[at].hook.acting.name for at in takers}) > 1:
        # Takers that want more fish than there are must still have many turns before those run out.
        enough = min(max(_within_reach(takes[at]).sum() for at in takers) / sum(wanted), 1)
        shares = np.union1d(np.linspace(0, enough, _TURNS + 1), np.linspace(enough, 1, _TURNS + 1)).tolist()
    taken = {at: np.zeros(sum(map(len, takes[at].values)), np.int64) for at in takers}
    for before, after in pairwise(shares) if takers else ():
        for at in rngs[takers[0]].permutation(takers):
            if number := int(wanted[at] * after) - int(wanted[at] * before):
                parts = takes[at].parts
                count = np.concatenate([left[id(part._cohort)][part._rows] for part in parts])
                picked = pick(count, np.concatenate(takes[at].values), number, rngs[at])
                taken[at] += picked
                for part, own in zip(parts, split(picked, parts), strict=True):
                    left[id(part._cohort)][part._rows] -= own
    found = []
    for at, numbers in taken.items():
        for index, (part, own) in enumerate(
            zip(takes[at].parts, split(numbers, takes[at].parts), strict=True)
        ):
            rows = np.arange(len(own)) if isinstance(part._rows, slice) else part._rows
            found.append((takes[at], index, rows[own > 0], own[own > 0]))
        takes[at].hook.acting.kills += int(numbers.sum())
        if numbers.sum() < wanted[at]:
            _note_few_groups(takes[at])
    return found


def _within_reach(take: Answer) -> NDArray:
    """The fish of each agent that a take could have."""
    count = np.concatenate([part._cohort.count[part._rows] for part in take.parts])
    return count[np.concatenate(take.values) > 0]


def _note_few_groups(take: Answer) -> None:
    """Groups choose a habitat whole, so one that few fry choose has a whole group or none."""
    stock, groups = take.hook.acting.stocks[0], len(_within_reach(take))
    are_grouped = any(part._cohort.grouped and part._stage == "fry" for part in take.parts)
    if (
        are_grouped
        and stock["choose_habitat"]
        and groups < min(_FEW_GROUPS, sum(map(len, take.values)) / _FEW_GROUPS)
    ):
        stock.books.note_limit("capped_takes", 2)


def kill_taken(takes: Sequence[Answer], day: int) -> None:
    for take, index, rows, numbers in victims_of(takes):
        fish, acting = take.parts[index]._cohort, take.hook.acting
        dying = np.zeros(len(fish), np.int64)
        dying[rows] = numbers
        fish.kill(dying, acting.stocks[0].books.fates.code(acting.cause), day)


def pick(count: NDArray, weights: NDArray, number: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """How many of each row's fish are in a sample without replacement, in which each has its row's weight.

    Each fish waits an exponential time whose rate is its weight, and the sample is the first to come. The search
    narrows the span of time in which the last of them comes.
    """
    picked, rows = np.zeros(len(count), np.int64), np.flatnonzero((count > 0) & (weights > 0))
    fish, span = count[rows], np.inf
    while number and fish.sum() > number:
        if span == np.inf:
            rate = np.maximum(weights[rows] / weights[rows].max(), 1e-300)
            wait = number / (fish @ rate)
        else:
            wait = span * np.clip(number / fish.sum(), 0.05, 0.95)
        come = binomials(fish, np.expm1(-rate * wait) / np.expm1(-rate * span), new_key(rng))
        if come.sum() > number:
            fish, span = come, wait
        else:
            picked[rows] += come
            fish, span, number = fish - come, span - wait, number - int(come.sum())
        rows, rate, fish = rows[fish > 0], rate[fish > 0], fish[fish > 0]
    picked[rows] += fish if number else 0
    return picked
