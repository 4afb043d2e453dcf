"""The books: every fish that enters a stage leaves it, is still in it, or has one cause of death."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from agents.fates import ALIVE, Fates, Origin
from agents.fry import Fry
from agents.smolt import Migrant
from agents.spawner import Spawner
from agents.storage.compiled import compiled

CAUGHT = "caught: "
"""The start of the name of every fate that counts as catch."""
BROODSTOCK = "taken as broodstock"
"""A fate that the books count apart from the deaths."""
EATEN = "eaten: "
"""The start of the name of a guild's fate."""
WEEKLY_CAUSES = OTHER_IN_LAKE, STARVED, DOWNSTREAM, AT_SEA, EN_ROUTE, PRESPAWN_DEATH = (
    "other causes in the lake",
    "starved",
    "died going downstream",
    "died at sea",
    "died en route",
    "pre-spawn death",
)
"""The scenario's own causes that act in a week or on a day, apart from the guilds and the fisheries."""

BALANCES = {
    "egg": ("eggs", "fry", "eggs_in_gravel"),
    "hatchery egg": ("hatchery_eggs", "hatchery_fry new_captives", "eggs_in_hatchery"),
    "captive": ("new_captives", "captive_spawners", "captives"),
    "fry": ("fry hatchery_fry brought_in", "smolts", "fry_in_lake fry_in_hatchery"),
    "smolt": ("smolts", "returns jacks", "fish_at_sea"),
    "adult": ("returns strays_in", "broodstock spawners strays_out", ""),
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
_COUNTED = {*COUNTS, "strays_in", "strays_out"}
_BALANCED = {stage: [names.split() for names in parts] for stage, parts in BALANCES.items()}
_SPAWNERS = ["spawners", "jack_spawners", *(f"{origin.name.lower()}_spawners" for origin in Origin)]


class Books:
    """One year's counts and deaths."""

    def __init__(self, fates: Fates) -> None:
        self.fates = fates
        self.counts: Counter[str] = Counter()
        self.deaths: Counter[tuple[str, str]] = Counter()
        self.clipped: dict[str, float] = {}
        """The limits passed this year, such as a clamped rate, each with its worst excess.

        These are not fin clips: the name is the one that stored models have.
        """
        self._opening: Counter[str] = Counter()

    def note_limit(self, rate: str, excess: float) -> None:
        """Record that a rate was clamped, or another limit passed, by a factor of `excess`."""
        if excess > max(self.clipped.get(rate, 0), 1 + 1e-6):
            self.clipped[rate] = float(excess)

    def enter_fry_deaths(self, fry: Fry) -> None:
        """Take over the deaths that a cohort of fry has tallied."""
        for fate, dead in fry.deaths.items():
            self.deaths["fry", self.fates.names[fate]] += dead
        fry.deaths.clear()

    def enter_deaths(self, stage: str, fish: Migrant) -> None:
        """Enter the fates of smolts whose year is over."""
        if len(fish):
            self.enter_fates(stage, _by_fate(fish.fate, fish.count))

    def enter_fates(self, stage: str, by_fate: NDArray) -> None:
        for name, dead in zip(self.fates.names[1:], by_fate.tolist()[1:], strict=False):
            if dead:
                self.deaths[stage, name] += dead

    def deaths_on(self, days: range, fish: Migrant) -> Counter[str]:
        """The deaths by cause on some days that have passed."""
        then = (fish.fate != ALIVE) & (days.start <= fish.death_day) & (fish.death_day < days.stop)
        dead = np.bincount(fish.fate[then], fish.count[then]).astype(int).tolist()
        by_cause = zip(self.fates.names, dead, strict=False)
        return Counter({cause: fish for cause, fish in by_cause if fish and cause != BROODSTOCK})

    def enter_run(self, run: Spawner) -> tuple[Spawner, Spawner]:
        """Enter what became of a year's run. Returns the adults that lived to spawn, and the broodstock."""
        if not len(run):
            return run, run
        broodstock, counts = self.fates.code(BROODSTOCK), self.counts
        columns = run.count, run.fate, run.death_day, run.fence_day, run.ocean_age, run.origin
        tally, by_origin, lives = _tally_run(*columns, len(self.fates.names))
        (_, spawners, _, jack_spawners), *dead = tally.tolist()
        for name, (short, past, *jacks) in zip(self.fates.names[1:], dead, strict=True):
            if name == BROODSTOCK:
                counts["broodstock"] += short + past
                counts["escapement"] += short + past
                continue
            for stage, fish in (("adult", short + past), ("jack", sum(jacks))):
                if fish:
                    self.deaths[stage, name] += fish
            if name.startswith(CAUGHT):
                counts["catch"] += short + past
            elif short or past:
                counts["en_route_deaths"] += short
                counts["prespawn_deaths"] += past
                counts["escapement"] += past
        counts["escapement"] += spawners
        for name, fish in zip(_SPAWNERS, (spawners, jack_spawners, *by_origin.tolist()), strict=True):
            counts[name] += fish
        return run.take(lives), run.take(run.fate == broodstock) if counts["broodstock"] else Spawner()

    def enter_strays(self, strays: Spawner, *, are_leaving: bool) -> None:
        """Count adults among the spawners of the stock in which they spawn."""
        sign = -1 if are_leaving else 1
        self.counts["strays_out" if are_leaving else "strays_in"] += strays.total
        self.counts["spawners"] += sign * strays.total
        for origin in Origin:
            self.counts[f"{origin.name.lower()}_spawners"] += sign * strays.fish_in(strays.origin == origin)

    def check(self, year: int) -> None:
        """Raise if a fish is unaccounted for, which would be a fault in the model."""
        if not self.counts.keys() <= _COUNTED:
            raise RuntimeError(f"The books have no column for {(self.counts.keys() - _COUNTED).pop()}.")
        went = dict.fromkeys(BALANCES, 0)
        for (stage, _), dead in self.deaths.items():
            went[stage] += dead
        for stage, (entering, leaving, standing) in _BALANCED.items():
            came = 0
            for name in entering:
                came += self.counts.get(name, 0)
            for name in standing:
                came += self._opening.get(name, 0)
            for name in leaving + standing:
                went[stage] += self.counts.get(name, 0)
            if came != went[stage]:
                raise RuntimeError(
                    f"The {stage} books of {year} do not balance: {came} in and {went[stage]} out."
                )

    def begin_year(self) -> None:
        """Begin a new year with the fish that the last one left."""
        self._opening, self.counts, self.deaths = self.counts, Counter(), Counter()
        self.clipped = {}


@compiled
def _by_fate(fate: NDArray, count: NDArray) -> NDArray:
    fish = np.zeros(np.intp(fate.max()) + 1, np.int64)
    for row in range(len(fate)):
        fish[fate[row]] += count[row]
    return fish


@compiled
def _tally_run(
    count: NDArray,
    fate: NDArray,
    death_day: NDArray,
    fence_day: NDArray,
    ocean_age: NDArray,
    origin: NDArray,
    fates: int,
) -> tuple[NDArray, NDArray, NDArray]:
    """By fate, the adults and then the jacks that did not and did pass the fence. Then the spawners by origin,
    and which rows are theirs."""
    tally, by_origin, spawns = (
        np.zeros((fates, 4), np.int64),
        np.zeros(3, np.int64),
        np.empty(len(fate), np.bool_),
    )
    for row in range(len(fate)):
        is_jack, is_spared = ocean_age[row] == 1, fate[row] == ALIVE
        tally[fate[row], 2 * is_jack + (is_spared | (death_day[row] >= fence_day[row]))] += count[row]
        spawns[row] = is_spared & ~is_jack
        by_origin[origin[row]] += count[row] * spawns[row]
    return tally, by_origin, spawns
