"""A plain lake's rules applied to expected numbers instead of fish: fast enough to calibrate every trial."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from agents.dates import WEEKS
from agents.emergence import LAST_EMERGENCE_DAY, FryTraits
from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled
from agents.storage.vector_maths import survival
from environment.hazards.week import LETHAL
from environment.lake.rules import (
    BIOMASS_MG,
    INSHORE,
    OFFSHORE,
    RISK,
    SUBYEARLING_DAY,
    Conditions,
    Lake,
    hazard_at,
    last_day_of_lake_week,
    week_ends,
    weekly_growth,
    weekly_risks,
)
from environment.lake.watch import Watch
from environment.processes.expected import ExpectedProcesses
from environment.processes.hooks import Hook

_NEVER = 9999


class Kinds(NamedTuple):
    """A brood as kinds of fry: a week of emergence and a vigour, with the share that each kind has."""

    emergence_day: NDArray
    vigour: NDArray
    share: NDArray
    length_mm: float
    subyearling_share: float

    @classmethod
    def of(cls, lake: Lake, spawning_sd_days: float) -> "Kinds":
        return cls._of(lake.emergence, lake.inshore_days, lake.subyearling_share, spawning_sd_days)

    @classmethod
    @lru_cache(64)
    def _of(
        cls, traits: FryTraits, inshore_days: int, subyearling_share: float, spawning_sd_days: float
    ) -> "Kinds":
        sd = max(np.hypot(traits.sd_days, traits.delay_per_spawning_day * spawning_sd_days), 1e-6)
        days = last_day_of_lake_week(np.arange(WEEKS))
        days = days[days - 7 < LAST_EMERGENCE_DAY]
        # A fry that emerges late in a week stays inshore for longer if that stay is not whole weeks.
        edges = np.unique(np.concatenate([days, days - inshore_days % 7]))
        by_edge = np.append(ndtr((edges[:-1] + 0.5 - traits.day) / sd), 1)
        shares = np.diff(by_edge, prepend=0)
        edges, shares = edges[shares > 1e-3], shares[shares > 1e-3]
        # Two points match the mean, variance and skew of the normal spread of vigour.
        vigour = 1 + traits.vigour_cv * np.array([-1.0, 1.0])
        # Kinds with no fry, which never emerge, make up a number that the vector loops take whole.
        spare = (0, -len(edges) % 16)
        edges, shares = np.pad(edges, spare, constant_values=_NEVER), np.pad(shares / shares.sum(), spare)
        return cls(
            np.repeat(edges, 2),
            np.tile(vigour, len(edges)),
            np.repeat(shares / 2, 2),
            float(traits.length_mm),
            float(subyearling_share),
        )


def expected_survivors(
    broods: NDArray,
    kinds: Kinds,
    guilds: NDArray,
    lake: Conditions,
    processes: Sequence[ExpectedProcesses] = (),
    watch: Watch | None = None,
) -> NDArray:
    """For broods of so many fry, three rows: subyearlings, fry alive next spring, and those fry's grams.

    Each brood has `processes` of its own, if there are any.
    """
    risks = np.zeros(len(guilds) + 1, RISK)
    fry, length, subyearlings, growth = _at_emergence(broods, kinds.share, kinds.length_mm)
    state = fry, length, subyearlings, growth
    if not (processes and processes[0].act_in_lake):
        for first, end in pairwise([0, *(watch.weeks if watch else [WEEKS])]):
            _live_weeks(first, end, *state, kinds, guilds, lake, risks)
            if watch:
                watch.look(end, fry, length, length, kinds.emergence_day)
        return _outcome(fry, length, subyearlings)
    for week in range(WEEKS):
        day, before, lengths, gone = (
            last_day_of_lake_week(week),
            fry.copy(),
            length.copy(),
            subyearlings.copy(),
        )
        _live_weeks(week, week + 1, *state, kinds, guilds, lake, risks)
        if (subyearlings > gone).any():
            before[:, kinds.emergence_day < SUBYEARLING_DAY] *= 1 - kinds.subyearling_share
        out = slice(np.searchsorted(kinds.emergence_day, day, side="right"))
        emerged, vigour = kinds.emergence_day[out], kinds.vigour[out]
        inshore, traits = (
            emerged > day - lake.inshore_days,
            {"emergence_day": emerged, "vigour_pct": 100 * vigour},
        )
        for brood, own in enumerate(processes if out.stop else ()):
            had, was = before[brood, out], lengths[brood, out]
            gain, hazards = own.week(day, had, was, growth[brood] * vigour, inshore, **traits)
            length[brood, out] = was + gain
            if hazards:
                fry[brood, out] = _competing(had, fry[brood, out], hazards)
        if watch:
            watch.look(week + 1, fry, length, length, kinds.emergence_day)
    return _outcome(fry, length, subyearlings)


def _competing(before: NDArray, after: NDArray, hazards: dict[Hook, NDArray]) -> NDArray:
    """The fry that are left when processes compete with the lake, which alone would have left those `after`."""
    own = sum(np.minimum(hazard, LETHAL) for hazard in hazards.values())
    total = own - np.log(np.maximum(after, 1e-300) / np.maximum(before, 1e-300))
    left = after * np.exp(-own)
    for hook, hazard in hazards.items():
        hook.acting.kills += (before - left) @ (np.minimum(hazard, LETHAL) / np.maximum(total, 1e-300))
    return left


@compiled
def _at_emergence(
    broods: NDArray, share: NDArray, length_mm: float
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    fry = np.empty((len(broods), len(share)))
    for brood in range(len(broods)):
        for kind in range(len(share)):
            fry[brood, kind] = broods[brood] * share[kind]
    return fry, np.full(fry.shape, length_mm), np.zeros(len(broods)), np.zeros(len(broods))


@compiled
def _outcome(fry: NDArray, length: NDArray, subyearlings: NDArray) -> NDArray:
    result = np.zeros((3, len(fry)))
    for brood in range(len(fry)):
        alive = cubic_mm = 0.0
        for kind in range(fry.shape[1]):
            alive, cubic_mm = alive + fry[brood, kind], cubic_mm + fry[brood, kind] * length[brood, kind] ** 3
        grams = GRAMS_PER_CUBIC_MM * cubic_mm / max(alive, 1e-300)
        result[0, brood], result[1, brood], result[2, brood] = subyearlings[brood], alive, grams
    return result


@compiled
def _live_weeks(
    first: int,
    end: int,
    broods: NDArray,
    lengths: NDArray,
    subyearlings: NDArray,
    last_growth: NDArray,
    kinds: Kinds,
    guilds: NDArray,
    lake: Conditions,
    risks: NDArray,
) -> None:
    emerged, hazard, census = kinds.emergence_day, np.zeros(len(kinds.share)), np.zeros(3)
    vigour = kinds.vigour
    for week in range(first, end):
        day = week_ends(week)
        swimming = np.searchsorted(emerged, day, side="right")
        offshore = np.searchsorted(emerged, day - lake.inshore_days, side="right")
        for brood in range(len(broods)):
            if day - 6 == SUBYEARLING_DAY:
                for kind in range(np.searchsorted(emerged, SUBYEARLING_DAY)):
                    subyearlings[brood] += broods[brood, kind] * kinds.subyearling_share
                    broods[brood, kind] *= 1 - kinds.subyearling_share
            fry = far_out = cubic_mm = 0.0
            for kind in range(swimming):
                size = lengths[brood, kind]
                fry, cubic_mm = fry + broods[brood, kind], cubic_mm + broods[brood, kind] * size * size * size
                far_out = fry if kind < offshore else far_out
            census[INSHORE], census[OFFSHORE] = fry - far_out, far_out
            census[BIOMASS_MG] = 1000 * GRAMS_PER_CUBIC_MM * cubic_mm
            weekly_risks(day, census, guilds, lake, risks)
            last_growth[brood] = growth = weekly_growth(day, census, lake)
            # These loops run over every kind, and not only those that swim, since they then vectorise.
            for risk in risks:
                rate, per_square_mm = np.float64(risk["hazard"]), np.float64(risk["per_square_mm"])
                from_day, to_day = risk["from_day"], risk["to_day"]
                for kind in range(len(emerged) if rate > 0 else 0):
                    if_exposed = hazard_at(lengths[brood, kind], rate, per_square_mm)
                    hazard[kind] += (
                        if_exposed if (from_day <= emerged[kind]) & (emerged[kind] <= to_day) else 0.0
                    )
            for kind in range(len(emerged)):
                broods[brood, kind] *= survival(hazard[kind])
                gain = growth * vigour[kind]
                lengths[brood, kind] += gain if emerged[kind] <= day else 0.0
                hazard[kind] = 0
