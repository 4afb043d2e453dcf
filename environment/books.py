"""The books: every fish that enters a stage leaves it, is still in it, or has one cause of death."""

from collections import Counter

import numpy as np

from agents.fates import Fates
from agents.fry import Fry
from agents.smolt import Migrant

BALANCES = {
    "egg": (("eggs",), ("fry",), "eggs_in_gravel"),
    "fry": (("fry",), ("smolts",), "fry_in_lake"),
    "smolt": (("smolts",), ("returns", "jacks"), "fish_at_sea"),
    "adult": (("returns",), ("broodstock", "spawners"), None),
    "jack": (("jacks",), ("jack_spawners",), None),
}
"""For each stage: the counts that enter it, the counts that leave it alive, and what is left at year end."""


class Books:
    """One year's counts and deaths."""

    def __init__(self, fates: Fates) -> None:
        self.fates = fates
        self.counts: Counter[str] = Counter()
        self.deaths: Counter[tuple[str, str]] = Counter()
        self._opening: Counter[str] = Counter()

    def enter_fry_deaths(self, fry: Fry) -> None:
        """Take over the deaths that a cohort of fry has tallied."""
        for fate, dead in fry.deaths.items():
            self.deaths["fry", self.fates.names[fate]] += dead
        fry.deaths.clear()

    def enter_deaths(self, stage: str, fish: Migrant, rows: np.ndarray | slice = slice(None)) -> None:
        """Enter the fates of migrants whose year is over."""
        by_fate = np.bincount(fish.fate[rows], fish.count[rows] if fish.grouped else None)
        for fate in by_fate[1:].nonzero()[0] + 1:
            self.deaths[stage, self.fates.names[fate]] += int(by_fate[fate])

    def check(self, year: int) -> None:
        """Raise if a fish is unaccounted for, which would be a fault in the model."""
        for stage, (entering, leaving, standing) in BALANCES.items():
            came = self._opening[standing or ""] + sum(self.counts[name] for name in entering)
            died = sum(dead for (where, _), dead in self.deaths.items() if where == stage)
            went = died + self.counts[standing or ""] + sum(self.counts[name] for name in leaving)
            if came != went:
                raise RuntimeError(f"The {stage} books of {year} do not balance: {came} in and {went} out.")

    def turn_page(self) -> None:
        """Begin a new year with the fish that the last one left."""
        self._opening, self.counts, self.deaths = self.counts, Counter(), Counter()
