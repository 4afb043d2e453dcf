"""The fish that are in a hatchery's care, from year to year."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, SPRING_DAY
from agents.emergence import FryTraits
from agents.families import Families, Registry
from agents.fates import Origin
from agents.fry import Fry, HatcheryFry
from agents.spawner import Spawner
from agents.storage.chance import thinned
from environment.books import Books
from environment.hatchery.breeding import Captives, mate, rear_captives, sample_fish
from environment.hatchery.programme import CAPTIVE_AGES, RELEASES, Hatchery
from environment.lake.enhancement import Habitat
from environment.processes.asking import NO_PROCESSES, Processes
from environment.processes.together import tell


class HatcherySite:
    """Eggs in trays, captives in tanks, and young that are kept apart from the lake's own rules."""

    def __init__(
        self,
        programme: Hatchery,
        traits: FryTraits,
        registry: Registry,
        books: Books,
        max_agents: int,
        rng: np.random.Generator,
        processes: Processes = NO_PROCESSES,
    ) -> None:
        self.programme, self.captives = programme, Captives()
        self.young: dict[str, Fry] = {}
        """By kind of release: fry in the lake at a fixed survival, and smolts being reared."""
        self._trays: list[tuple[Families, float]] = []
        self._traits, self._registry, self._books = traits, registry, books
        self._max_agents, self._rng, self._processes = max_agents, rng, processes

    def adopt(self, programme: Hatchery, traits: FryTraits) -> None:
        """Follow another programme from now on. If it is not enabled, only the eggs and young in hand are reared."""
        self.programme, self._traits = programme, traits

    @property
    def eggs(self) -> int:
        return sum(int(families.eggs.sum()) for families, _ in self._trays)

    def spawn(self, broodstock: Spawner, year: int) -> Captives:
        """Mate the broodstock, and the captives that are ripe. Returns those captives."""
        programme, ripe = self.programme, Captives()
        if len(self.captives):
            is_ripe = self.captives.matures_in == year
            ripe, self.captives = self.captives.take(is_ripe), self.captives.take(~is_ripe)
            if not programme.enabled:
                self._books.deaths["captive", "the hatchery closed"] += len(ripe)
                ripe = Captives()
            tell("at_hatchery_spawning", DAYS, {self._processes: ripe})
            fecundity = np.array(programme.captive.fecundity)[ripe.age_at_maturity - CAPTIVE_AGES[0]]
            self.add_eggs(mate(programme, ripe, fecundity, year, self._rng), from_captives=True)
            self._books.counts["captive_spawners"] += len(ripe)
        if len(broodstock):
            tell("at_hatchery_spawning", DAYS, {self._processes: broodstock})
            self.add_eggs(
                mate(programme, broodstock, programme.fecundity, year, self._rng), from_captives=False
            )
        return ripe

    def add_eggs(self, families: Families, *, from_captives: bool) -> None:
        """Put new families in the trays. Of the broodstock's eggs, some are set aside for captivity."""
        if not len(families):
            return
        self._books.counts["hatchery_eggs"] += int(families.eggs.sum())
        eggs = self._registry.register(families).take(np.arange(len(families)))
        if not from_captives:
            wanted = self.programme.captive_eggs(int(eggs.brood_year[0]), eggs.eggs.sum())
            eggs.eggs -= self.add_captives(eggs, sample_fish(eggs.eggs, wanted, self._rng))
        survival = self.programme.captive.egg_survival if from_captives else self.programme.egg_survival
        self._trays.append((eggs, survival))

    def add_captives(self, families: Families, eggs: NDArray) -> NDArray:
        """Rear so many eggs of each family. Those that will not live to mature are booked at once."""
        reared = rear_captives(
            self.programme,
            families,
            eggs,
            self._traits.female_share,
            self._registry,
            self._rng,
            self._processes,
        )
        self._books.deaths["hatchery egg", "died in captivity"] += int(eggs.sum()) - len(reared)
        self._books.counts["new_captives"] += len(reared)
        self.captives.extend(reared)
        return eggs

    def unrelated(self, eggs: int, brood_year: int) -> Families:
        """A family of unknown parents, for fish that the scenario gives as a number."""
        return Families(1, brood_year=brood_year, eggs=eggs, origin=Origin.HATCHERY)

    def hatch(self, year: int, releases: Mapping[str, int], counted: int | None = None) -> list[Fry]:
        """Turn eggs into fry, and divide them among the kinds of release. Returns those that join the lake.

        `releases` replaces the programme's own numbers, by kind, and `counted` its number of unfed fry.
        """
        programme, counts, deaths = self.programme, self._books.counts, self._books.deaths
        if not (self._trays or releases or counted):
            return []
        if counted is not None:
            self._trays = [(self._registry.register(self.unrelated(counted, year - 1)), 1.0)]
        hatched = [thinned(tray.eggs, chance, self._rng) for tray, chance in self._trays]
        left = np.concatenate([np.zeros(0, np.int64), *hatched])
        deaths["hatchery egg", "died in the trays"] += self.eggs - int(left.sum())
        counts["hatchery_fry"] += int(left.sum())
        families, self._trays = Families.join([tray for tray, _ in self._trays]), []

        plan = zip(RELEASES, programme.allocate(left.sum()), programme.survival_to_release(), strict=True)
        for kind, wanted, survival in plan:
            chosen = left.copy() if kind == RELEASES[-1] else sample_fish(left, wanted, self._rng)
            left -= chosen
            reared = thinned(chosen, survival, self._rng)
            deaths["fry", "died in the hatchery"] += int((chosen - reared).sum())
            self.young[kind] = self._agents(kind, families, reared)
            if kind in releases and kind != "smolt":
                self._replace(kind, releases[kind], year - 1)
            elif kind != "smolt":
                self._scale(kind)
        counts["fry_released"] += self.young["unfed_fry"].total + self.young["fed_fry"].total
        return [self.young.pop(kind) for kind in RELEASES[:2] if programme.share_lake]

    def smolt(self, year: int, habitat: Habitat, releases: Mapping[str, int]) -> Fry:
        """Draw the survival of last year's young, and hand over those that reach the fence."""
        if "smolt" in releases:
            self._replace("smolt", releases["smolt"], year - 2)
        elif "smolt" in self.young:
            self._scale("smolt")
        if not self.young:
            return Fry()
        survival = self.programme.survival_to_fence(habitat.released_fry, habitat.released_smolts)
        leaving = []
        for kind, fry in self.young.items():
            dying = fry.draw(1 - survival[RELEASES.index(kind)], self._rng)
            fry.kill(dying, self._books.fates.code("died after release"))
            self._books.enter_fry_deaths(fry)
            leaving.append(fry.take(fry.alive()))
            leaving[-1].length_mm[:] = self.programme.smolt_mm
        self.young = {}
        return Fry.join(leaving).resolved(self._max_agents)

    def _replace(self, kind: str, fish: int, brood_year: int) -> None:
        if kind in self.young:
            own = self.young[kind]
            self._books.enter_fry_deaths(own)
            self._books.deaths["fry", "not released"] += own.fish_in(own.alive())
        self._books.counts["brought_in"] += fish
        family = self._registry.register(self.unrelated(fish, brood_year))
        self.young[kind] = self._agents(kind, family, family.eggs)

    def _scale(self, kind: str) -> None:
        """Apply `release_factor` to the programme's own young. Any more than were reared are of the same families."""
        own, factor = self.young[kind], self.programme.release_factor
        if factor == 1 or not len(own):
            return
        self._books.enter_fry_deaths(own)
        own = own.take(own.alive())
        rows, of_family = np.unique(self._registry.rows(own.family), return_inverse=True)
        reared = np.bincount(of_family, np.broadcast_to(own.count, len(own))).astype(np.int64)
        released = reared * int(factor) + thinned(reared, factor % 1, self._rng)
        if factor < 1:
            self._books.deaths["fry", "not released"] += int((reared - released).sum())
        else:
            self._books.counts["brought_in"] += int((released - reared).sum())
        self.young[kind] = self._agents(kind, self._registry.families.take(rows), released)

    def _agents(self, kind: str, families: Families, fish: NDArray) -> Fry:
        first_id = self._registry.new_ids(int(fish.sum()))
        fry = self._traits.emerge(families, fish, first_id, self._rng, max_agents=self._max_agents)
        if kind != "unfed_fry":
            fry.emergence_day[:] = max(self.programme.fed_fry_day, SPRING_DAY)
            fry.length_mm[:] = self.programme.fed_fry_mm
        return HatcheryFry(len(fry), **fry.arrays())
