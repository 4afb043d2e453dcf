"""The books: every fish that enters a stage leaves it, is still in it, or has one cause of death."""

from collections import Counter

import numpy as np

from agents.fates import Fates, Origin
from agents.fry import Fry
from agents.smolt import Migrant
from agents.spawner import Spawner

CAUGHT = "caught: "
"""The start of the name of every fate that counts as catch."""
BROODSTOCK = "taken as broodstock"
"""A fate that the books count apart from the deaths."""

BALANCES = {
    "egg": ("eggs", "fry", "eggs_in_gravel"),
    "hatchery egg": ("hatchery_eggs", "hatchery_fry new_captives", "eggs_in_hatchery"),
    "captive": ("new_captives", "captive_spawners", "captives"),
    "fry": ("fry hatchery_fry brought_in", "smolts", "fry_in_lake fry_in_hatchery"),
    "smolt": ("smolts", "returns jacks", "fish_at_sea"),
    "adult": ("returns", "broodstock spawners", ""),
    "jack": ("jacks", "jack_spawners", ""),
}
"""For each stage: the counts that enter it, those that leave it alive, and those still in it at year end."""
COUNTS = [
    "returns",
    "catch",
    "en_route_deaths",
    "escapement",
    "broodstock",
    "prespawn_deaths",
    "spawners",
    "fry",
    "smolts",
    "smolts_age0",
    "smolts_age1",
    "smolts_age2",
    "hatchery_smolts",
    "wild_spawners",
    "unclipped_spawners",
    "hatchery_spawners",
    "jacks",
    "jack_spawners",
    "eggs",
    "eggs_in_gravel",
    "fry_in_lake",
    "fish_at_sea",
    "hatchery_eggs",
    "hatchery_fry",
    "brought_in",
    "fry_released",
    "new_captives",
    "captive_spawners",
    "eggs_in_hatchery",
    "fry_in_hatchery",
    "captives",
]
"""Every count that the books keep, in the order of the columns of `years.csv`."""
_SPAWNERS_BY_ORIGIN = [f"{origin.name.lower()}_spawners" for origin in Origin]


class Books:
    """One year's counts and deaths."""

    def __init__(self, fates: Fates) -> None:
        self.fates = fates
        self.counts: Counter[str] = Counter()
        self.deaths: Counter[tuple[str, str]] = Counter()
        self.clipped: dict[str, float] = {}
        """The rates that could not be met this year, each with what was asked over what could be given."""
        self._opening: Counter[str] = Counter()

    def note_clipped(self, rate: str, excess: float) -> None:
        """Record a rate if it was `excess` times what is possible."""
        if excess > max(self.clipped.get(rate, 0), 1 + 1e-6):
            self.clipped[rate] = float(excess)

    def enter_fry_deaths(self, fry: Fry) -> None:
        """Take over the deaths that a cohort of fry has tallied."""
        for fate, dead in fry.deaths.items():
            self.deaths["fry", self.fates.names[fate]] += dead
        fry.deaths.clear()

    def enter_deaths(self, stage: str, fish: Migrant, rows: np.ndarray | slice = slice(None)) -> None:
        """Enter the fates of migrants whose year is over."""
        if not len(fish):
            return
        by_fate = np.bincount(fish.fate[rows], fish.count[rows] if fish.grouped else None)
        for fate in by_fate[1:].nonzero()[0] + 1:
            if self.fates.names[fate] != BROODSTOCK:
                self.deaths[stage, self.fates.names[fate]] += int(by_fate[fate])

    def enter_run(self, run: Spawner) -> tuple[Spawner, Spawner]:
        """Enter what became of a year's run. Returns the adults that lived to spawn, and the broodstock."""
        if not len(run):
            return run, run
        adult, spared = ~run.jack, run.spared
        caught = np.array([name.startswith(CAUGHT) for name in self.fates.names])[run.fate]
        escapes = run.escapes & ~caught
        taken = run.fate == self.fates.code(BROODSTOCK)
        self.enter_deaths("adult", run, adult)
        self.enter_deaths("jack", run, ~adult)
        spawners = run.take(adult & spared)
        by_origin = np.bincount(spawners.origin, spawners.count if spawners.grouped else None, len(Origin))
        self.counts.update(
            catch=run.fish_in(adult & caught),
            en_route_deaths=run.fish_in(adult & ~caught & ~escapes),
            escapement=run.fish_in(adult & escapes),
            broodstock=run.fish_in(taken),
            prespawn_deaths=run.fish_in(adult & escapes & ~spared & ~taken),
            spawners=spawners.total,
            jack_spawners=run.fish_in(~adult & spared),
            **{name: int(fish) for name, fish in zip(_SPAWNERS_BY_ORIGIN, by_origin, strict=True)},
        )
        return spawners, run.take(taken)

    def check(self, year: int) -> None:
        """Raise if a fish is unaccounted for, which would be a fault in the model."""
        if unknown := self.counts.keys() - COUNTS:
            raise RuntimeError(f"The books have no column for {unknown.pop()}.")
        for stage, (entering, leaving, standing) in BALANCES.items():
            came = sum(self._opening[name] for name in standing.split())
            came += sum(self.counts[name] for name in entering.split())
            went = sum(dead for (where, _), dead in self.deaths.items() if where == stage)
            went += sum(self.counts[name] for name in f"{leaving} {standing}".split())
            if came != went:
                raise RuntimeError(f"The {stage} books of {year} do not balance: {came} in and {went} out.")

    def begin_year(self) -> None:
        """Begin a new year with the fish that the last one left."""
        self._opening, self.counts, self.deaths = self.counts, Counter(), Counter()
        self.clipped = {}
