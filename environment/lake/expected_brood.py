"""A brood's expected year in a lake that has habitats or processes. It is a capped brood whose deaths are not drawn."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from agents.dates import SPRING_DAY, SPRING_WEEK, WEEKS, last_day_of
from agents.families import Families
from agents.fry import Fry, Yearlings
from environment.books import STARVED
from environment.lake.lake_year import LakeYear
from environment.lake.mean_field import Kinds
from environment.lake.own_rules import live_week
from environment.lake.rules import SUBYEARLING_DAY, Lake, last_day_of_lake_week
from environment.lake.watch import Watch
from environment.processes.asking import Processes
from environment.processes.together import tell

_ALIKE = 8
"""Rows for each kind of fry, if they have traits to differ in or habitats to choose among. Half are female."""
_CANDIDATES = 20


class _ExpectedYear(LakeYear):
    @property
    def has_habitats(self) -> bool:
        return True

    def _thin(self, hazards: NDArray, causes: NDArray) -> NDArray:
        total = hazards.sum(axis=0, dtype=float)
        left = self.fry.count * np.exp(-total)
        dead, self.fry.count = self.fry.count - left, left  # type: ignore[assignment]
        return hazards @ (dead / np.maximum(total, 1e-300))

    def _starve(self, which: NDArray) -> None:
        self.fry.deaths[fate := self._fates.code(STARVED)] += self.fry.count[which].sum()
        self.fry.count[which], self.fry.hazard_budget[which] = 0, -fate


def expected_brood(
    fry: float, kinds: Kinds, lake: Lake, processes: Processes, watch: Watch | None = None
) -> tuple[float, float, float]:
    """Subyearlings, fry alive next spring, and those fry's grams."""
    brood, fates = _brood(fry, kinds, lake.emergence.female_share, processes), processes.books.fates
    tell("at_emergence", SPRING_DAY, {processes: brood})
    year = _ExpectedYear(lake, brood, Yearlings(), fates, np.random.default_rng(0), processes=processes)
    subyearlings, last_week = 0.0, Counter[str]()
    processes.deaths_last_week = lambda: last_week
    for week in range(WEEKS):
        if last_day_of_lake_week(week) - 6 == SUBYEARLING_DAY:
            leaving = brood.count * (brood.emergence_day < SUBYEARLING_DAY) * lake.subyearling_share
            subyearlings, brood.count = leaving.sum(), brood.count - leaving  # type: ignore[assignment]
        live_week([{processes: year}], last_day_of((SPRING_WEEK + week) % WEEKS + 1))
        last_week = Counter({fates.names[fate]: dead for fate, dead in brood.deaths.items() if dead})
        brood.deaths.clear()
        if watch:
            length = brood.length_mm.astype(float)[None]
            watch.look(week + 1, brood.count[None], length, length * brood._girth, brood.emergence_day)
    alive = brood.count.sum()
    return subyearlings, alive, float(brood.count @ brood.weight_g) / max(alive, 1e-300)


def _brood(fry: float, kinds: Kinds, female_share: float, processes: Processes) -> Fry:
    """The kinds are mixed, so that those who choose in one turn are not all of one age."""
    genetics, family = processes.registry.genetics, processes.registry.register(Families(1)).number[0]
    kind = np.tile(
        np.flatnonzero(kinds.share), _ALIKE if genetics.traits or processes["choose_habitat"] else 2
    )
    ids, order = np.arange(len(kind)), np.argsort(np.arange(len(kind)) * 2**0.5 % 1)
    for trait in genetics.visible_at("fry")[:1]:
        # Each kind is given ids whose values of a trait cover its range evenly.
        many = np.arange(_CANDIDATES * len(kind))
        ids = np.argsort(genetics.values(trait, many, np.zeros_like(many)))[_CANDIDATES // 2 :: _CANDIDATES]
        ids = np.concatenate([np.roll(own, 7 * at) for at, own in enumerate(ids.reshape(_ALIKE, -1))])
    female = (np.arange(len(kind)) // np.count_nonzero(kinds.share) % 2 == 0)[order]
    kind = kind[order]
    brood = Fry(
        len(kind),
        id=ids[order],
        family=family,
        female=female,
        emergence_day=kinds.emergence_day[kind],
        length_mm=kinds.length_mm,
        vigour_pct=np.rint(100 * kinds.vigour[kind]),
    )
    shares = kinds.share[kind] * np.where(female, female_share, 1 - female_share)
    brood.count = fry * shares / shares.sum()
    return brood
