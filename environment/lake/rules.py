"""The lake's parameters, and what they mean for a fry in one week."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator, model_validator

from agents.dates import SPRING_DAY, WEEKS, Day, day_of
from agents.emergence import FryTraits
from agents.errors import nearest
from agents.fry import GRAMS_PER_CUBIC_MM
from agents.parameters import CALIBRATED, SETTING, Need, Parameters, parameter
from agents.storage.compiled import compiled
from environment.lake.energy import EnergyBudget
from environment.lake.habitats import NO_NAME_FOR_A_HABITAT, USUAL_HABITATS, LakeHabitat, are_usual, hunted

SUBYEARLING_DAY = day_of("Jul 30")
HUNTED = Need(
    "lake.has_predators or mechanisms", "the lake has no predators", remedy="Add some to lake.guilds."
)
_HOLDOVERS = Need(
    "aggregate.holdovers or run.engine is individual",
    "no smolts leave at age 2 on this engine",
    remedy="Give aggregate.holdovers = true.",
)


class Guild(Parameters):
    """Predators that hunt alike, in one part of the lake."""

    zone: str = parameter(
        ...,
        "The habitat in which they hunt. If none has this name, `inshore` and `offshore` mean all that are so.",
    )
    season: Literal["summer", "winter", "all"] = parameter("all", "When they hunt.")
    response: Literal[1, 2, 3] = parameter(
        2,
        "Holling's type. With more fry, a fry's risk stays the same (1), falls as the predators fill up (2), "
        "or first rises as they turn to sockeye and then falls (3).",
    )
    predators: float = parameter(1000, "How many there are.", unit="fish", ge=0, le=1e12)
    ration: float = parameter(
        10,
        "Fry that a sated predator would eat in a week, if they were all small.",
        unit="fry",
        source=CALIBRATED,
        ge=0,
        le=1e12,
    )
    half_saturation: float = parameter(
        1e6,
        "Fry in the zone at which a predator gets half its ration. For type 1, all of it.",
        unit="fry",
        source=CALIBRATED,
        ge=1,
    )
    half_risk_length_mm: float = parameter(
        60, "Length at which a fry has half the risk of a very small one.", unit="mm", ge=1
    )


class Lake(Parameters):
    """Fry from emergence until they leave."""

    _engines = "individual"

    name: str = parameter(
        "",
        "Stocks whose lakes have the same name share its food and predators.",
        source=SETTING,
        engines="both",
        requires=Need("stocks", "no other stock has a lake to share"),
    )
    emergence: FryTraits = FryTraits()
    inshore_days: int = parameter(
        14,
        "Days from emergence until a fry is offshore.",
        unit="days",
        ge=0,
        le=90,
        requires=("predation or mechanisms", HUNTED),
    )
    growth_mm_per_week: float = parameter(
        1.72,
        "Summer's growth with the lake's food to itself. The default, 1.72, gives the 12 g smolts of sparse years at "
        "Cultus Lake if winter is no different. `cultus` has [fitted values](observed-fish.md) of this and the "
        "next three.",
        unit="mm",
        ge=0,
        le=6,
        requires=Need("not lake.energy_budget.enabled", "the energy budget sets growth"),
    )
    food_capacity_kg: float = parameter(
        11_000,
        "Biomass of young sockeye at which summer's growth is halved. The default, 11,000, then gives the 3 g "
        "smolts of crowded years.",
        unit="kg",
        gt=0,
        requires=Need(
            "shares_its_food", "every habitat has food of its own", remedy="Give their food_capacity_kg."
        ),
    )
    winter_food: float = parameter(
        1,
        "What a fry gets to eat in winter, relative to summer. It multiplies growth, or the energy budget's ration.",
        ge=0,
        le=10,
    )
    winter_capacity: float = parameter(
        1,
        "Every food capacity in winter, relative to summer. Below 1, crowding costs more growth in winter.",
        ge=1e-6,
        le=1000,
    )
    starving_condition: float = parameter(
        0.6,
        "A fry starves when its weight falls to this share of the usual for its length.",
        gt=0,
        le=0.99,
        requires=Need("lake.energy_budget.enabled or mechanisms", "no fry loses weight"),
    )
    energy_budget: EnergyBudget = EnergyBudget()
    habitats: dict[str, LakeHabitat] = parameter(
        USUAL_HABITATS, "The parts of the lake, by name.", source=SETTING, min_length=1, max_length=12
    )
    guilds: dict[str, Guild] = parameter(
        {}, "The predators, by name.", source=SETTING, max_length=20, requires="predation or mechanisms"
    )
    predation: float = parameter(
        1,
        "Multiplier on all predation, applied after calibration.",
        source=SETTING,
        ge=0,
        le=1000,
        requires=HUNTED,
    )
    summer_hazard: float = parameter(
        0, "Hazard from other causes over a whole summer, whatever the number of fry.", ge=0, le=50
    )
    winter_hazard: float = parameter(
        0.75, "Hazard from other causes over a whole winter.", source=CALIBRATED, ge=0, le=50
    )
    winter_starts: Day = parameter(day_of("Nov 1"), "First day of winter, which lasts until 25 March.")
    year_effect: Literal["winter", "eggs", "off"] = parameter(
        "winter",
        "Where good and bad years (`curve.sigma`) act: after the summer's predators or before them.",
        source=SETTING,
        requires=(
            Need(
                "year_effect is not eggs or curve.sigma_acts_in is lake",
                "the curve's good and bad years fall at sea",
                is_partial=True,
            ),
            Need(
                "year_effect is not eggs or run.engine is individual",
                'on this engine "eggs" is the same as "winter"',
                is_partial=True,
                remedy="Use the individual engine.",
            ),
        ),
        engines="both",
    )
    subyearling_share: float = parameter(
        0, "Share of the fry in the lake on 30 July that then leave, at age 0.", ge=0, le=1
    )
    holdover_share: float = parameter(
        0.028,
        "Share of the fry, mostly small ones, that stay a second year. The default gives the 1.4% of age-2 "
        "smolts in Schubert et al. (2002), App. 8.",
        ge=0,
        le=1,
        engines="both",
        requires=_HOLDOVERS,
    )
    yearling_survival: float = parameter(
        0.5,
        "Survival through that second year.",
        ge=0,
        le=1,
        engines="both",
        requires=("holdover_share or mechanisms", _HOLDOVERS),
    )
    yearling_growth: float = parameter(
        0.6, "Growth in that year, relative to a fry's.", ge=0, le=2, requires="holdover_share or mechanisms"
    )

    @field_validator("winter_starts")
    @classmethod
    def _after_the_last_fry_emerges(cls, day: int) -> int:
        if day < day_of("Sep 1"):
            raise ValueError("must be from Sep 1 to Dec 31")
        return day

    @model_validator(mode="after")
    def _guilds_hunt_in_its_habitats(self) -> "Lake":
        for name in self.habitats:
            if name in NO_NAME_FOR_A_HABITAT or name.startswith("_"):
                raise ValueError(f'a habitat cannot be named "{name}", which means something else')
        for name, guild in self.guilds.items():
            if not hunted(guild.zone, self.habitats):
                raise ValueError(
                    f'guilds.{name}.zone is "{guild.zone}", and the habitats are {", ".join(self.habitats)}.'
                    + nearest(guild.zone, self.habitats)
                )
        return self

    @property
    def is_plain(self) -> bool:
        """Whether it has only the usual two habitats, and growth that knows nothing of them."""
        return are_usual(self.habitats) and not self.energy_budget.enabled

    @property
    def has_several_habitats(self) -> bool:
        return len(self.habitats) > 1

    @property
    def shares_its_food(self) -> bool:
        return not all(habitat.food_capacity_kg for habitat in self.habitats.values())

    @property
    def has_predators(self) -> bool:
        return any(guild.predators for guild in self.guilds.values())

    @property
    def has_predators_that_fill_up(self) -> bool:
        return any(guild.response > 1 for guild in self.guilds.values())

    @property
    def age_2_share(self) -> float:
        """The share of a brood's spring smolts that leave in its second spring."""
        older = self.holdover_share * self.yearling_survival
        return older / (1 - self.holdover_share + older) if older else 0.0

    @property
    def winter_weeks(self) -> int:
        return WEEKS - (self.winter_starts - SPRING_DAY) // 7

    def with_guilds_scaled(
        self, names: Iterable[str], *, predators: float, half_saturation: float = 1
    ) -> "Lake":
        guilds = dict(self.guilds)
        for name in names:
            fewer, sooner = guilds[name].predators * predators, guilds[name].half_saturation * half_saturation
            guilds[name] = guilds[name].model_copy(
                update={"predators": fewer, "half_saturation": max(sooner, 1)}
            )
        return self.model_copy(update={"guilds": guilds})

    def conditions(self, year_effect: float = 0, yearling_mg: float = 0) -> "Conditions":
        """One lake year's constants, in the form that compiled code takes."""
        return Conditions(
            inshore_days=self.inshore_days,
            winter_starts=self.winter_starts,
            growth_mm=float(self.growth_mm_per_week),
            food_capacity_mg=1e6 * self.food_capacity_kg,
            yearling_mg=float(yearling_mg),
            summer_hazard=self.summer_hazard / (WEEKS - self.winter_weeks),
            winter_hazard=(self.winter_hazard - year_effect) / self.winter_weeks,
            winter_food=float(self.winter_food),
            winter_capacity=float(self.winter_capacity),
        )

    def guild_table(self) -> NDArray:
        """The guilds, in the form that compiled code takes."""
        rows = [
            (
                self.habitats[hunted(guild.zone, self.habitats)[0]].place == "inshore",
                guild.season != "winter",
                guild.season != "summer",
                guild.response,
                guild.predators * self.predation,
                guild.ration,
                guild.half_saturation,
                guild.half_risk_length_mm,
            )
            for guild in self.guilds.values()
        ]
        return np.array(rows, GUILD)


class Conditions(NamedTuple):
    """The constants of a lake year. Hazards and growth are for one week."""

    inshore_days: int
    winter_starts: int
    growth_mm: float
    food_capacity_mg: float
    yearling_mg: float
    summer_hazard: float
    winter_hazard: float
    """Negative in a very good year, when it reduces the winter's predation too."""
    winter_food: float = 1.0
    winter_capacity: float = 1.0


GUILD = np.dtype(
    [("inshore", "?"), ("summer", "?"), ("winter", "?"), ("response", "i1")]
    + [(name, "f8") for name in ("predators", "ration", "half_saturation", "half_risk_length_mm")],
    align=True,
)
RISK = np.dtype([("hazard", "f4"), ("per_square_mm", "f4"), ("from_day", "i2"), ("to_day", "i2")], align=True)
"""A cause of death in one week. It acts on fry that emerged from `from_day` to `to_day`."""
INSHORE, OFFSHORE, BIOMASS_MG = range(3)
"""The three numbers in a census of the lake."""


def fry_odds_of_staying(weight_g: NDArray) -> NDArray:
    """Relative odds of staying a second year: a fry of half the weight has four times the odds (assumed)."""
    return np.square(1 / weight_g)


def last_day_of_lake_week(week: Any) -> Any:
    return SPRING_DAY + 6 + 7 * week


week_ends = compiled(last_day_of_lake_week)


@compiled
def hazard_at(length_mm: Any, hazard: Any, per_square_mm: Any) -> Any:
    """Size-selective risk: larger fry get away more often."""
    return hazard / (np.float32(1) + per_square_mm * length_mm * length_mm)


@compiled
def weekly_growth(day: int, census: NDArray, lake: Conditions) -> float:
    """Millimetres that a fry of ordinary vigour gains on its share of the food."""
    food, capacity = (lake.winter_food, lake.winter_capacity) if day >= lake.winter_starts else (1.0, 1.0)
    crowding = 1 + (census[BIOMASS_MG] + lake.yearling_mg) / (lake.food_capacity_mg * capacity)
    return lake.growth_mm * food / crowding


@compiled
def predation_on_typical_fry(census: NDArray, risks: NDArray) -> float:
    """The week's hazard from all the guilds, for a fry of the mean weight. It is never quite 0."""
    fry = census[INSHORE] + census[OFFSHORE]
    typical_mm = (census[BIOMASS_MG] / fry / (1000 * GRAMS_PER_CUBIC_MM)) ** (1 / 3)
    predation = 1e-30
    for index in range(len(risks) - 1):
        predation += hazard_at(typical_mm, risks[index]["hazard"], risks[index]["per_square_mm"])
    return predation


@compiled
def guild_hazard(guild: Any, fry: float, is_winter: bool) -> float:
    """A very small fry's hazard for a week, among so many that are exposed to a guild."""
    prey, is_hunting = fry / guild["half_saturation"], guild["winter"] if is_winter else guild["summer"]
    hazard = guild["predators"] * guild["ration"] / guild["half_saturation"] if is_hunting else 0.0
    if guild["response"] == 2:
        hazard /= 1 + prey
    elif guild["response"] == 3:
        hazard *= prey / (1 + prey * prey)
    return hazard


@compiled
def weekly_risks(day: int, census: NDArray, guilds: NDArray, lake: Conditions, risks: NDArray) -> None:
    """Fill `risks` for the week that ends on `day`: one for each guild, and the last for other causes."""
    winter = day >= lake.winter_starts
    last_offshore = day - lake.inshore_days
    for index in range(len(guilds)):
        guild, risk = guilds[index], risks[index]
        prey = census[INSHORE if guild["inshore"] else OFFSHORE]
        risk["hazard"] = guild_hazard(guild, prey, winter) if prey > 0 else 0.0
        risk["per_square_mm"] = 1 / guild["half_risk_length_mm"] ** 2
        risk["from_day"] = last_offshore + 1 if guild["inshore"] else 0
        risk["to_day"] = day if guild["inshore"] else last_offshore

    other, fry = risks[len(guilds)], census[INSHORE] + census[OFFSHORE]
    other["hazard"] = max(lake.winter_hazard, 0) if winter else lake.summer_hazard
    other["per_square_mm"], other["from_day"], other["to_day"] = 0, 0, day
    if winter and lake.winter_hazard < 0 and fry > 0:
        predation = predation_on_typical_fry(census, risks)
        for index in range(len(guilds)):
            risks[index]["hazard"] *= max(1 + lake.winter_hazard / predation, 0)
