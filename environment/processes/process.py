"""A process: one part of a fish's life, such as a cause of death, whether it is built in or a user's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ConfigDict, model_validator

from agents.parameters import Engines, Parameters
from agents.states import State
from agents.traits import Trait
from environment.processes.fish import Fish

MOST_MM_A_WEEK = 20
Method = TypeVar("Method", bound=Callable)


@dataclass(frozen=True)
class Result:
    """A number that a process reports for each year, by setting or adding to `now.results[NAME]`."""

    meaning: str = ""
    default: float = 0.0
    """What it is as each year begins."""


@dataclass(frozen=True)
class Take:
    """So many fish, up to all of them. Return it in place of a hazard, or from `each_week` or `at_spawning`.

    They die each time that it is returned, and are booked under the name of the process.
    """

    number: float
    preference: ArrayLike = 1
    """How likely each fish is to be the next one taken, relative to the others. One with 0 is safe."""


def per_fish(hazard: Method) -> Method:
    """Declare that a hazard for one fish depends on no other fish, and that it has no side effects.

    It is then evaluated for a large brood in blocks, on every thread.
    """
    vars(hazard)["is_per_fish"] = True
    return hazard


def steady(hazard: Method) -> Method:
    """Declare that a hazard is the same all year for the same fish in the same places, and has no side effects.

    A migrant's is then evaluated on fewer days or, if it is `per_fish` too, once for a whole leg.
    """
    vars(hazard)["is_steady"] = True
    return hazard


@dataclass(frozen=True)
class Now:
    """The moment at which a process is asked."""

    year: int
    day: int
    """Day of the year. For fry, who are asked about weekly, it is the last of the week."""
    rng: np.random.Generator
    """The process's own random stream."""
    state: SimpleNamespace = field(default_factory=SimpleNamespace)
    """What the process remembers about its scope in this trial. Give it any attributes."""
    results: dict[str, float] = field(default_factory=dict)
    """This year's values of the results that it declares, and `deaths`: the fish that it has killed so far."""
    climate: Mapping[str, float] = field(default_factory=dict)
    """This year's `marine_survival`, `prespawn_mortality` and the like."""
    scenario: Any = None
    """The stock's scenario, with the changes that are in force."""
    described: Any = None
    """The stock's scenario, before any changes."""
    deaths_last_week: Mapping[str, int] = field(default_factory=dict)
    """The fish in its scope that died last week, by cause. A cause that killed none gives 0."""
    habitats: Any = None
    """In the hooks of a week in the lake: each habitat's number by its name, and its fry, food and temperature."""
    counts: Any = None
    """In `rate_of_harvest` and `days_open`: each stock's forecast, escapements and catches, with their errors."""


class Process(Parameters):
    """A part of a fish's life. A scenario can set its annotated attributes: parameters, traits, states and series.

    Define the hooks that it needs. One that decides something is given the `usual` answer for each fish, and returns
    its own. A hazard is per day: the chance of dying on a day is 1 - exp(-hazard). A hook that takes fish is called
    only when there are some. Hazards, with the scenario's own, are competing risks, so their order does not matter.
    """

    model_config = ConfigDict(ignored_types=(Result, State, Trait))

    _engines: ClassVar[Engines | None] = "individual"
    is_catch: ClassVar[bool] = False
    """Whether its deaths are booked as catch."""
    scope: ClassVar[Literal["stock", "lake", "all"]] = "stock"
    """The stocks whose fish it sees together, and for which it has one state: one, those of a lake, or all."""
    _has_plain_columns: ClassVar[bool] = False
    """Whether its results are in every table of years, under their own names alone."""
    _forages: ClassVar[bool] = False
    """Whether it is a built-in part of the habitats. Its weekly hooks then get every row, living or not."""
    _cause: ClassVar[str] = ""
    """What its deaths are booked as, if not its name."""

    def at_start(self, now: Now) -> None:
        """Before anything else is asked of it."""

    def in_spring(self, now: Now) -> None:
        """Each year, before the fry emerge."""

    def at_year_end(self, now: Now) -> None:
        """Each year, after spawning."""

    def chance_of_mating(self, females: Fish, males: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """For each female on the spawning ground."""
        return usual

    def choose_mates(self, females: Fish, males: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """For each female that mates, the index of her male."""
        return usual

    def eggs_laid(self, females: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """The mean number of each female's eggs."""
        return usual

    def chance_of_egg_loss(self, redds: Fish, now: Now) -> ArrayLike:
        """For each redd, the chance that this process kills an egg in it."""
        return 0

    def at_emergence(self, fish: Fish, now: Now) -> None:
        """A brood is about to leave the gravel, and may be changed. Released fry that share the lake are among it."""

    def lake_for_brood(self, usual: Any, now: Now) -> Any:
        """The `lake` section, as the present brood is to meet it."""
        return usual

    def food_in_habitat(self, habitat: str, usual: float, now: Now) -> float:
        """This week's `food` of the habitat of this name."""
        return usual

    def predators_in_guild(self, guild: str, usual: float, now: Now) -> float:
        """This week's number of predators in the guild of this name."""
        return usual

    def choose_habitat(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """Each fry's habitat for the week, such as `now.habitats.offshore`, or a row of its chances of each."""
        return usual

    def exposure_to_guild(self, fish: Fish, guild: str, usual: NDArray, now: Now) -> ArrayLike:
        """The factor on each fry's risk from a guild this week: usually 1 where it hunts, and 0 elsewhere."""
        return usual

    def each_week(self, fish: Fish, now: Now) -> Take | None:
        """In each of the 52 weeks, with the fry and yearlings in the lake, even if there are none."""
        return None

    def growth_in_lake(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """Each fry's gain in length this week, in mm. Below 0 it keeps its length, and loses that much weight."""
        return usual

    def hazard_in_lake(self, fish: Fish, now: Now) -> ArrayLike:
        """For fry in their first year. It is asked weekly, and holds for the seven days."""
        return 0

    def hazard_for_yearlings(self, fish: Fish, now: Now) -> ArrayLike:
        """For fry that stayed a second year. It is asked weekly, and holds for the seven days."""
        return 0

    def chance_of_early_smolting(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """That a fry leaves on 30 July of its first summer."""
        return usual

    def chance_of_smolting(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """That a fry leaves in spring at age 1. Those that stay leave a year later."""
        return usual

    def at_smolting(self, fish: Fish, now: Now) -> None:
        """Smolts are about to leave, and may be changed."""

    def chance_of_returning(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """Each smolt's survival from the fence until it turns for home."""
        return usual

    def hazard_downstream(self, fish: Fish, now: Now) -> ArrayLike:
        """For smolts in the river."""
        return 0

    def hazard_at_sea(self, fish: Fish, now: Now) -> ArrayLike:
        """For fish at sea. This year's smolts, older fish and the year's run are each asked about apart."""
        return 0

    def chance_of_maturing(self, fish: Fish, winters: int, usual: NDArray, now: Now) -> ArrayLike:
        """That a fish returns after 1, 2 or 3 `winters` at sea, if it has not sooner. Only males can after 1."""
        return usual

    def at_return(self, fish: Fish, now: Now) -> None:
        """The year's run has its dates and sizes, and may be changed."""

    def rate_of_harvest(self, forecast: float, usual: float, now: Now) -> float:
        """The share of the run to catch, given the forecast in adults."""
        return usual

    def days_open(self, usual: dict[str, int], now: Now) -> Mapping[str, int]:
        """By fishery, on how many of its `usual` days it opens in the week that begins on `now.day`."""
        return usual

    def exposure_to_fishing(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """Each fish's relative vulnerability to the scenario's fisheries. The harvest rate stays the same."""
        return usual

    def hazard_in_approach(self, fish: Fish, now: Now) -> ArrayLike:
        """For adults in either approach."""
        return 0

    def hazard_in_strait(self, fish: Fish, now: Now) -> ArrayLike:
        """For adults that wait in the strait."""
        return 0

    def hazard_at_river_mouth(self, fish: Fish, now: Now) -> ArrayLike:
        """For adults on the day that they enter the river."""
        return 0

    def hazard_in_river(self, fish: Fish, now: Now) -> ArrayLike:
        """For adults from that day until the fence."""
        return 0

    def chance_of_en_route_death(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """For each fish of the run, between the river mouth and the fence, if nothing else kills it."""
        return usual

    def hazard_holding(self, fish: Fish, now: Now) -> ArrayLike:
        """For adults in the lake, until they spawn."""
        return 0

    def chance_of_prespawn_death(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """For each adult that passes the fence."""
        return usual

    def at_spawning(self, fish: Fish, now: Now) -> Take | None:
        """These adults lived to spawn."""
        return None

    def at_hatchery_spawning(self, fish: Fish, now: Now) -> None:
        """These are mated in the hatchery. It is called for any ripe captives, and then for any broodstock."""

    def chance_of_surviving_captivity(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """That an egg which the hatchery sets aside lives to mature there."""
        return usual

    def _traits(self, scenario: Any) -> dict[str, Trait]:
        """A built-in process may make its traits from other sections of the scenario."""
        return traits_of(self)

    def _states(self) -> dict[str, State]:
        return {name: value for name, value in self if isinstance(value, State)}

    def _idle_hooks(self) -> tuple[str, ...]:
        """Those that a built-in process has no use for with its present values."""
        return ()

    def _is_on(self) -> bool:
        """A built-in process that has never been on is not asked, which saves time."""
        return True

    @classmethod
    def _other_hooks(cls) -> dict[str, tuple[str, float]]:
        """Hooks that a method of another name answers: its name, and the days that its hazard is for."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, values: Any) -> Any:
        """A trait that is partly given keeps the class's other values, and a default series is read like any."""
        if not isinstance(values, dict):
            return values
        values = dict(values)
        for name, declared in cls.model_fields.items():
            if isinstance(declared.default, Trait | State) and isinstance(values.get(name), dict):
                values[name] = dict(declared.default) | values[name]
            elif hasattr(declared.annotation, "by_day") and not declared.is_required():
                values.setdefault(name, declared.default)
        return values


HOOKS = tuple(
    name for name, member in vars(Process).items() if name[0] != "_" and hasattr(member, "__code__")
)


def traits_of(process: Process) -> dict[str, Trait]:
    return {name: value for name, value in process if isinstance(value, Trait)}
