"""A living population of pikeminnow, whose numbers and sizes set the lake's predation."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from agents.dates import WEEKS
from agents.families import Registry
from agents.parameters import AT_THE_START, SETTING, Need, Parameters, Period, parameter
from agents.pikeminnow import LARGE_MM, Pikeminnow, PikeminnowTraits
from agents.storage.chance import even_groups
from environment.lake.rules import Lake
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result

Amounts = dict[int, Annotated[float, Field(ge=0, le=1e9)]]
_QUANTILES = ndtri((np.arange(200) + 0.5) / 200)
_AGE_CLASSES_IN_A_CAP = 5
_HOLDS_FISH = Need("from_mm < to_mm", "that gear holds hardly any fish", is_partial=True)


class Gear(Parameters):
    """A way of removing pikeminnow, which catches those between two lengths best."""

    _requires = Need(
        "_is_used",
        "that gear does not fish in these years",
        remedy="Give it effort or catches in years of the run.",
    )

    from_mm: float = parameter(
        ..., "Length at which half are large enough to be caught.", unit="mm", ge=0, requires=_HOLDS_FISH
    )
    to_mm: float = parameter(
        2000, "Length at which half are too large.", unit="mm", ge=0, requires=_HOLDS_FISH
    )
    effort: float = parameter(0, "Yearly hazard for a fish of the best length.", source=SETTING, ge=0, le=20)
    first_year: int = parameter(0, "First year of that effort.", source=SETTING)
    last_year: int = parameter(9999, "Last year of it.", source=SETTING)
    catches: Amounts = parameter({}, "Fish to remove, by year, in place of `effort`.", source=SETTING)

    def _is_used(self, period: Period) -> bool:
        """Setting the effort to 0 is a use of it."""
        if period.key.endswith(".effort") and not self.effort:
            return True
        return any(
            year in self.catches or (self.effort and self.first_year <= year <= self.last_year)
            for year in period.years
        )

    def selectivity(self, length_mm: NDArray) -> NDArray:
        return expit((length_mm - self.from_mm) / 15) * expit((self.to_mm - length_mm) / 15)

    def hazard(self, fish: Pikeminnow, year: int) -> NDArray:
        """Each fish's hazard. A catch that is more than the gear could take gets all that it can."""
        selected = self.selectivity(fish.length_mm.astype(float))

        def shortfall(effort: float) -> float:
            return self.catches[year] + float((fish.count * np.expm1(-effort * selected)).sum())

        if year not in self.catches:
            return selected * self.effort * (self.first_year <= year <= self.last_year)
        return selected * (brentq(shortfall, 0, 20) if shortfall(20) < 0 else 20)


class PikeminnowPopulation(Process):
    """Pikeminnow as agents. They start in balance, at which the guilds have their stated numbers."""

    _requires = "enabled", Need("guilds", "the pikeminnow eat no sockeye", is_partial=True)

    enabled: bool = parameter(False, "Simulate them. Otherwise the guilds never change.", source=SETTING)
    guilds: tuple[str, ...] = parameter(
        (), "The guilds whose predation follows their appetite.", source=SETTING
    )
    large_fish: float = parameter(
        40_000,
        "Fish over 200 mm at the start.",
        source="Schubert et al. 2002, 1.1.3",
        ge=1,
        le=1e9,
        requires=AT_THE_START,
    )
    cannibalism: float = parameter(
        4,
        "Hazard that the starting adults put on their own young, near the fit of the `pikeminnow-removal` study.",
        ge=0,
        le=6,
    )
    usual_milfoil: float = parameter(
        0.3,
        "Share of the shore under watermilfoil, for the starting balance.",
        source="Schubert et al. 2002, 1.1.4",
        ge=0,
        le=0.9,
    )
    milfoil: float = parameter(
        0.3, "Share of the shore under watermilfoil, from the first year on.", source=SETTING, ge=0, le=0.9
    )
    milfoil_preference: float = parameter(
        9,
        "How many times denser the young are in milfoil, where they are safe. The default lets the 30% cover of "
        "1991 explain the rise from 8,400 large fish to 40,000.",
        ge=0,
        le=100,
        requires=Need("milfoil is not usual_milfoil", "the milfoil stays as it was"),
    )
    sockeye_share: float = parameter(
        0,
        "Share of their food that is sockeye in the starting balance. Their eggs then rise, and their natural hazard "
        "falls, in proportion to the last year's food. It is for exploring.",
        ge=0,
        lt=1,
    )
    usual_sockeye_kg: float = parameter(
        1000, "What their guilds eat in a year in that balance.", unit="kg", gt=0, requires="sockeye_share"
    )
    traits: PikeminnowTraits = PikeminnowTraits()
    gears: dict[str, Gear] = parameter({}, "The removals, by name.", source=SETTING)

    scope: ClassVar[Literal["stock", "lake", "all"]] = "lake"
    _has_plain_columns: ClassVar[bool] = True
    _forages: ClassVar[bool] = True
    large_pikeminnow = Result("Those over 200 mm, after the year's removals.", 0)
    pikeminnow_removed = Result("The year's removals.", 0)
    pikeminnow_appetite = Result("Their appetite, against that at the start.", 1.0)

    @model_validator(mode="after")
    def _can_eat_its_share(self) -> "PikeminnowPopulation":
        if self.enabled and self.sockeye_share and not self.guilds:
            raise ValueError("sockeye_share needs some guilds, by which they eat sockeye")
        return self

    def at_start(self, now: Now) -> None:
        now.state.living = None
        self._living(now)

    def in_spring(self, now: Now) -> None:
        (eaten_g, weeks), now.state.diet = getattr(now.state, "diet", (0.0, 0)), (0.0, 0)
        if (living := self._living(now)) and now.year >= now.scenario.first_year:
            food = self.food(eaten_g / max(living.appetite, 1e-9)) if weeks >= WEEKS else 1.0
            now.results.update(living.live_a_year(now.year, food), pikeminnow_appetite=living.appetite)

    def each_week(self, fish: Fish, now: Now) -> None:
        if now.year >= now.scenario.first_year:
            eaten_g, weeks = getattr(now.state, "diet", (0.0, 0))
            now.state.diet = eaten_g + sum(map(now.habitats._eaten_g, self.guilds)), weeks + 1

    def food(self, sockeye_g: float) -> float:
        """Against the starting balance, in a year in which the starting fish would have eaten so much."""
        return 1 - self.sockeye_share + self.sockeye_share * sockeye_g / (1000 * self.usual_sockeye_kg)

    def _idle_hooks(self) -> tuple[str, ...]:
        return () if self.enabled and self.sockeye_share else ("each_week",)

    def lake_for_brood(self, usual: Lake, now: Now) -> Lake:
        living = self._living(now)
        return usual.with_guilds_scaled(self.guilds, predators=living.appetite) if living else usual

    def _is_on(self) -> bool:
        return self.enabled

    def _living(self, now: Now) -> "LivingPikeminnow | None":
        """The fish of this trial, with this process's parameters."""
        if not self.enabled:
            now.state.living = None
        elif now.state.living:
            now.state.living.rules = self
        else:
            now.state.living = LivingPikeminnow(self, now.scenario.run.cap, now.rng, now.described.pikeminnow)
        return now.state.living

    def steady_state(self) -> tuple[NDArray, NDArray]:
        """The fish of each age from 1 in an unfished population, and for each age, equally likely lengths."""
        ages = np.arange(1, self.traits.oldest_age + 1)
        alive = np.exp(-self.traits.mortality * (ages - 1))
        lengths = self.traits.length_at(ages[:, None], self.traits.final_lengths(_QUANTILES))
        return alive * self.large_fish / (alive @ (lengths > LARGE_MM).mean(axis=1)), lengths

    def exposed_share(self, milfoil: float) -> float:
        """The share of the young that are outside the milfoil."""
        return (1 - milfoil) / (1 - milfoil + self.milfoil_preference * milfoil)


class LivingPikeminnow:
    """The pikeminnow of one trial. Their whole year is simulated each spring.

    Under the parameters `described` they are at equilibrium, and hunt as the guilds say. `rules` are those in force.
    """

    def __init__(
        self,
        rules: PikeminnowPopulation,
        max_agents: int,
        rng: np.random.Generator,
        described: PikeminnowPopulation | None = None,
    ) -> None:
        self.rules, self._rng, self._ids = rules, rng, Registry()
        self._max_agents = max_agents and max(max_agents // _AGE_CLASSES_IN_A_CAP, 10)
        usual = described or rules
        fish, lengths = usual.steady_state()
        self._usual_appetite = float(fish @ usual.traits.appetite(lengths).mean(axis=1))
        eggs = float(fish @ usual.traits.eggs(lengths).mean(axis=1)) / 2
        # The survival of the young, apart from cannibals, at which that population replaces itself.
        self._young_survival = np.exp(usual.cannibalism) * fish[0] / eggs
        by_age = enumerate(rules.steady_state()[0], 1)
        self.fish = Pikeminnow.join([self._new_age_class(round(number), age) for age, number in by_age])
        self.appetite = 1.0
        """Of all the fish together, relative to the starting balance."""

    @property
    def _traits(self) -> PikeminnowTraits:
        return self.rules.traits

    def live_a_year(self, year: int, food: float = 1) -> dict[str, int]:
        """Be fished, hunt, breed, die and grow, on so many times the usual `food`. Returns the year's counts."""
        removed = 0
        for gear in self.rules.gears.values():
            removed += self._kill(-np.expm1(-gear.hazard(self.fish, year)))
        fish, lengths = self.fish, self.fish.length_mm.astype(float)
        large = fish.fish_in(lengths > LARGE_MM)
        self.appetite = float((fish.count * self._traits.appetite(lengths)).sum()) / self._usual_appetite

        eggs = self._rng.poisson(food * (fish.count * fish.female * self._traits.eggs(lengths)).sum())
        exposure = self.rules.exposed_share(self.rules.milfoil) / self.rules.exposed_share(
            self.rules.usual_milfoil
        )
        chance = self._young_survival * np.exp(-self.rules.cannibalism * self.appetite * exposure)
        young = self._rng.binomial(0 if fish.female.all() else eggs, min(chance, 1))

        self._kill(np.where(fish.age < self._traits.oldest_age, -np.expm1(-self._traits.mortality / food), 1))
        self.fish.age += 1
        self.fish.length_mm[:] = self._traits.length_at(self.fish.age, self.fish.final_length_mm)
        self.fish.extend(self._new_age_class(young, 1))
        return {"large_pikeminnow": large, "pikeminnow_removed": removed}

    def _kill(self, chance: NDArray) -> int:
        lost = self.fish.draw(chance, self._rng)
        left = self.fish.count - lost
        if self.fish.grouped:
            self.fish.count = left
        self.fish = self.fish.take(left > 0)
        return int(lost.sum())

    def _new_age_class(self, fish: int, age: int) -> Pikeminnow:
        Pikeminnow.require_room(min(fish, self._max_agents or fish))
        count = even_groups(fish, self._max_agents)
        size, is_grouped = len(count), len(count) < fish
        # Groups cover the range of sizes evenly, so that grouping adds no sampling noise.
        quantile = (
            (self._rng.random() + np.arange(size) * 2**0.5) % 1 if is_grouped else self._rng.random(size)
        )
        final = self._traits.final_lengths(_QUANTILES[(quantile * len(_QUANTILES)).astype(int)])
        return Pikeminnow(
            size,
            id=self._ids.new_ids(fish) + np.cumsum(count) - count,
            female=np.arange(size) % 2 == 0 if is_grouped else self._rng.random(size) < 0.5,
            age=age,
            final_length_mm=final,
            length_mm=self._traits.length_at(age, final),
            **({"count": count} if is_grouped else {}),
        )
