"""Turning the surviving eggs of each family into fry with traits of their own."""

from concurrent.futures import Executor
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from agents.dates import SPRING_DAY, Day, day_of
from agents.families import Families
from agents.fry import Fry
from agents.parameters import Need, Parameters, parameter
from agents.storage.chance import even_groups
from agents.storage.compiled import compiled
from agents.storage.dice import STRIDE, exponential, new_key, random_bits
from agents.storage.vector_maths import whole_day

LAST_EMERGENCE_DAY = day_of("Aug 31")
_QUANTILES = ndtri((np.arange(1024) + 0.5) / 1024)
_PIECES = 16
_BLOCK = 2048


class FryTraits(Parameters):
    """How fry differ from each other when they leave the gravel."""

    day: Day = parameter(
        day_of("May 10"),
        "Mean date of emergence, set within the April to July of Schubert et al. (2002), section 1.2.",
    )
    sd_days: float = parameter(16, "SD of emergence dates among siblings.", unit="days", ge=0, le=60)
    delay_per_spawning_day: float = parameter(
        0.5, "How much later a family emerges for each day that it was spawned after the rest.", ge=0, le=1
    )
    length_mm: float = parameter(27, "Length at emergence.", unit="mm", ge=10, le=60)
    vigour_cv: float = parameter(0.12, "CV among fry of their growth rate.", ge=0, le=0.3)
    female_share: float = parameter(
        0.5,
        "Chance that a fish is female.",
        ge=0,
        le=1,
        engines="both",
        requires=Need(
            "run.engine is individual",
            "on this engine the sex ratio acts only in the hatchery",
            is_partial=True,
            remedy="Use the individual engine.",
        ),
    )

    def emerge(
        self,
        families: Families,
        survivors: NDArray[np.int64],
        first_id: int,
        rng: np.random.Generator,
        *,
        max_agents: int = 0,
        pool: Executor | None = None,
    ) -> Fry:
        """Make an agent of each surviving egg or, past the cap, of each of `max_agents` equal groups."""
        total = int(survivors.sum())
        if not total:
            return Fry()
        family_day = _family_days(families.spawn_day, survivors, self.day, self.delay_per_spawning_day)
        if 0 < max_agents < total:
            return self._groups(
                even_groups(total, max_agents), families, survivors, family_day, first_id, rng
            )

        fry = Fry(total, hazard_budget=0, vigour_pct=0)
        ends = np.cumsum(survivors)
        key = new_key(rng)
        draws = (
            (self.sd_days * _QUANTILES).astype(np.float32),
            self._vigour(_QUANTILES),
            self.female_share,
            self.length_mm,
        )
        columns = (fry.id, fry.family, fry.female, fry.emergence_day, fry.vigour_pct, fry.length_mm)

        def fill(bounds: tuple[int, int]) -> None:
            some = slice(*bounds)
            kin = (families.number[some], family_day[some], survivors[some], ends[some])
            _draw_traits(*columns, fry.hazard_budget, *kin, *draws, first_id, key)

        cuts = np.linspace(0, len(families), _PIECES + 1 if pool else 2).astype(int)
        list((pool.map if pool else map)(fill, pairwise(cuts)))
        return fry

    def _vigour(self, deviates: NDArray) -> NDArray[np.uint8]:
        return np.clip(np.rint(100 * (1 + self.vigour_cv * deviates)), 1, 255).astype(np.uint8)

    def _groups(
        self,
        count: NDArray,
        families: Families,
        survivors: NDArray,
        family_day: NDArray,
        first_id: int,
        rng: np.random.Generator,
    ) -> Fry:
        """Groups whose traits cover their ranges evenly, so that grouping adds no sampling noise."""
        fry = Fry(len(count), count=count, length_mm=self.length_mm, vigour_pct=0)
        _spread_traits(
            (fry.id, fry.family, fry.female, fry.emergence_day, fry.vigour_pct),
            count,
            (families.number, family_day, survivors),
            (float(self.sd_days), float(self.vigour_cv), float(self.female_share)),
            first_id,
            rng.random(4),
        )
        return fry


@compiled
def _family_days(spawn_day: NDArray, survivors: NDArray, mean_day: int, delay: float) -> NDArray:
    """Each family's mean date of emergence, which is later if it was spawned later than the rest."""
    return mean_day + delay * (spawn_day - (spawn_day * survivors).sum() / survivors.sum())


@compiled
def _spread_traits(
    columns: tuple, count: NDArray, kin: tuple, traits: tuple, first_id: int, starts: NDArray
) -> None:
    """Fill the rows of groups. Each has the family of one of its fish, and steps on through each trait's quantiles."""
    ids, family, female, emergence_day, vigour_pct = columns
    numbers, family_day, sizes = kin
    sd_days, vigour_cv, female_share = traits
    before, own, own_end = 0, 0, sizes[0]
    for row in range(len(count)):
        while own_end <= before + count[row] * starts[0] and own < len(sizes) - 1:
            own += 1
            own_end += sizes[own]
        ids[row], family[row] = first_id + before, numbers[own]
        before += count[row]
        date = _QUANTILES[int(1024 * (starts[1] + row * (5**0.5 - 1) / 2)) & 1023]
        vigour = _QUANTILES[int(1024 * (starts[2] + row * 2**0.5)) & 1023]
        sex = starts[3] + row * female_share
        emergence_day[row] = whole_day(family_day[own] + sd_days * date, SPRING_DAY, LAST_EMERGENCE_DAY)
        vigour_pct[row] = min(max(np.rint(100 * (1 + vigour_cv * vigour)), 1), 255)
        female[row] = sex - np.floor(sex) < female_share


@compiled
def _draw_traits(
    ids: NDArray,
    family: NDArray,
    female: NDArray,
    emergence_day: NDArray,
    vigour_pct: NDArray,
    length_mm: NDArray,
    hazard_budget: NDArray,
    numbers: NDArray,
    family_day: NDArray,
    sizes: NDArray,
    ends: NDArray,
    day_quantiles: NDArray,
    vigour_quantiles: NDArray,
    female_share: float,
    first_length_mm: float,
    first_id: int,
    key: np.uint64,
) -> None:
    """Fill the rows of some families. A row's 64 random bits depend on the key and its number alone."""
    low_bits = np.empty(_BLOCK, np.uint32)
    for kin in range(len(numbers)):
        days = np.float32(family_day[kin] + 0.5)
        for start in range(ends[kin] - sizes[kin], ends[kin], _BLOCK):
            block = slice(start, min(start + _BLOCK, ends[kin]))
            _draw_budgets(hazard_budget[block], low_bits, key + np.uint64(start) * STRIDE)
            own_ids, own_days, own_vigour, own_sex = (
                ids[block],
                emergence_day[block],
                vigour_pct[block],
                female[block],
            )
            family[block], length_mm[block] = numbers[kin], first_length_mm
            for row in range(len(own_ids)):
                own_ids[row] = first_id + start + row
                own_sex[row] = np.int32(low_bits[row] >> np.uint32(20)) < np.int32(4096 * female_share + 0.5)
            for row in range(len(own_ids)):
                day = np.int32(days + day_quantiles[low_bits[row] & np.uint32(1023)])
                own_days[row] = min(max(day, SPRING_DAY), LAST_EMERGENCE_DAY)
                own_vigour[row] = vigour_quantiles[(low_bits[row] >> np.uint32(10)) & np.uint32(1023)]


@compiled
def _draw_budgets(budgets: NDArray, low_bits: NDArray, position: np.uint64) -> None:
    """An exponential number from half of each row's bits. The other half are left in `low_bits`."""
    for row in range(len(budgets)):
        bits = random_bits(position + np.uint64(row) * STRIDE)
        low_bits[row] = np.uint32(bits)
        budgets[row] = exponential(np.int32(bits >> np.uint64(33)))
