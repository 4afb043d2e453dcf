"""The hatchery as expected numbers: Korman & Grout (2008), eqs 12-19."""

from collections import defaultdict
from typing import Any

from numpy.typing import NDArray

from abm.scenarios.scenario import Scenario
from environment.hatchery.programme import CAPTIVE_AGES, RELEASES


class HatcheryNumbers:
    """Eggs and fry on their way to release, with an element for each trial."""

    def __init__(self, scenario: Scenario, none: NDArray | float = 0.0) -> None:
        self.scenario, self.programme, self.start = scenario, scenario.hatchery, scenario.starting_counts
        self._captive_eggs: dict[int, Any] = defaultdict(lambda: none)
        self._unfed_fry: dict[int, Any] = defaultdict(lambda: none)
        self._reared: dict[int, dict[str, Any]] = {}
        for year, eggs in self.start.captive_broods.items():
            self._rear_captives(eggs, year)

    def adopt(self, scenario: Scenario) -> None:
        """Follow another scenario's programme from now on."""
        self.scenario, self.programme = scenario, scenario.hatchery

    def spawn(self, broodstock: Any, year: int) -> None:
        """Eqs 12-15: this year's eggs, as next year's unfed fry."""
        programme = self.programme
        eggs = broodstock * self.scenario.lake.emergence.female_share * programme.fecundity
        from_captives = self._captive_eggs.pop(year, 0) * programme.enabled
        if year < self.scenario.first_year:
            eggs, from_captives = self.start.hatchery_eggs.get(year, 0), self.start.captive_eggs.get(year, 0)
        set_aside = programme.captive_eggs(year, eggs)
        self._rear_captives(set_aside, year)
        fry = (eggs - set_aside) * programme.egg_survival + from_captives * programme.captive.egg_survival
        self._unfed_fry[year + 1] = self.start.hatchery_fry.get(year + 1, fry)

    def smolts(self, year: int, fry_factor: Any = 1) -> Any:
        """Eqs 16-19: clipped smolts that pass the fence in a year, with any factor on the survival of released fry."""
        releases, habitat = self.scenario.releases(year), self.scenario.habitat.for_brood(year - 2)
        young = self._reared.pop(year - 1, None) or self._rear(year - 1)
        young["smolt"] = releases.get("smolt", young["smolt"] * self.programme.release_factor)
        self._reared[year] = self._rear(year)
        to_fence = self.programme.survival_to_fence(
            habitat.released_fry * fry_factor, habitat.released_smolts
        )
        smolts = sum(young[kind] * survival for kind, survival in zip(RELEASES, to_fence, strict=True))
        return smolts * (year not in self.start.hatchery_smolts)

    def _rear(self, year: int) -> dict[str, Any]:
        """The young of each kind of release that come of a year's unfed fry."""
        allocated, survival = (
            self.programme.allocate(self._unfed_fry[year]),
            self.programme.survival_to_release(),
        )
        young = {kind: fry * share for kind, fry, share in zip(RELEASES, allocated, survival, strict=True)}
        releases, factor = self.scenario.releases(year), self.programme.release_factor
        return young | {kind: releases.get(kind, young[kind] * factor) for kind in RELEASES[:2]}

    def _rear_captives(self, eggs: Any, year: int) -> None:
        captive = self.programme.captive
        females = eggs * captive.survival * self.scenario.lake.emergence.female_share
        for age, share, fecundity in zip(CAPTIVE_AGES, captive.age_shares, captive.fecundity, strict=True):
            self._captive_eggs[year + age] = self._captive_eggs[year + age] + females * share * fecundity
