"""Everything that a run needs to know, in sections that are the places of the life cycle."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    field_serializer,
    field_validator,
    model_validator,
)

from abm.assessment.reference_points import ricker_smsy
from abm.scenarios.curve import Curve
from abm.scenarios.draws import Draws
from abm.scenarios.drivers import Drivers
from abm.scenarios.format_version import FORMAT_VERSION
from abm.scenarios.keys import FROM_YEAR, is_mechanism
from abm.scenarios.measures import Measure
from abm.scenarios.objectives import Objectives
from abm.scenarios.plugins.loading import (
    describe_mechanism,
    load_mechanism,
    with_habitats_read,
    with_tables_read,
)
from abm.scenarios.settings import AggregateRules, Calibration, Provenance, RunSettings, Start, Tagging
from agents.parameters import SETTING, Need, Parameters, Share, parameter
from agents.states import State
from environment.fishery.harvest import Fishery
from environment.fishery.manager import Manager
from environment.genetics.inbreeding import Inbreeding
from environment.genetics.inheritance import Inheritance
from environment.hatchery.fitness import HatcheryFitness
from environment.hatchery.programme import Hatchery
from environment.hazards.party import SMOLT_LEGS
from environment.lake.choice import HabitatChoice
from environment.lake.enhancement import Habitat
from environment.lake.outlet import Outlet
from environment.lake.pikeminnow import PikeminnowPopulation
from environment.lake.predator_response import PredatorResponse
from environment.lake.rules import Lake
from environment.lake.zooplankton import Zooplankton
from environment.migration.routes import Migration
from environment.migration.temperature import Temperature
from environment.ocean import Ocean
from environment.processes.declarations import hooks_of
from environment.processes.expected import check_applies_to_expected_numbers, fittable
from environment.processes.process import Process
from environment.spawning.ground import SpawningGround
from environment.surveys.survey import Survey

LEAD_YEARS = 8
"""How long before the first simulated year the starting counts may go back."""

OwnMechanism = Annotated[Process, BeforeValidator(load_mechanism), PlainSerializer(describe_mechanism)]


class Schema(Parameters):
    """The keys of a scenario, and the checks that they must pass together."""

    format_version: Literal[1] = parameter(FORMAT_VERSION, "Version of this file format.", source=SETTING)
    stock: str = parameter("stock", "Name of the stock.", source=SETTING, min_length=1, max_length=200)
    description: str = parameter("", "What the scenario is, in a line.", source=SETTING)
    first_year: int = parameter(2006, "First calendar year to simulate.", source=SETTING, ge=1000, le=9000)
    years: int = parameter(32, "How many years to simulate.", source=SETTING, ge=1, le=2000)
    start: Start = Start()
    curve: Curve = Curve()
    draws: Draws = Draws()
    calibration: Calibration = Calibration()
    spawning: SpawningGround = SpawningGround()
    lake: Annotated[Lake, AfterValidator(with_habitats_read)] = Lake()
    pikeminnow: PikeminnowPopulation = PikeminnowPopulation()
    habitat_choice: HabitatChoice = HabitatChoice()
    zooplankton: Zooplankton = Zooplankton()
    predator_response: PredatorResponse = PredatorResponse()
    outlet: Outlet = Outlet()
    migration: Migration = Migration()
    ocean: Ocean = Ocean()
    fishery: Fishery = Fishery()
    manager: Manager = Manager()
    hatchery: Hatchery = Hatchery()
    habitat: Habitat = Habitat()
    temperature: Annotated[Temperature, AfterValidator(with_tables_read)] = Temperature()
    traits: Inheritance = Inheritance()
    inbreeding: Inbreeding = Inbreeding()
    hatchery_fitness: HatcheryFitness = HatcheryFitness()
    drivers: Drivers = Drivers()
    aggregate: AggregateRules = AggregateRules()
    objectives: Objectives = Objectives()
    measures: dict[str, Measure] = parameter(
        {}, "Measures of your own, by name.", source=SETTING, max_length=100
    )
    tags: Tagging = Tagging()
    surveys: dict[str, Survey] = parameter(
        {}, "Ways of sampling the fish, by name.", source=SETTING, engines="individual", max_length=100
    )
    mechanisms: dict[str, OwnMechanism] = parameter(
        {},
        "Processes of your own, by name. Each has a `source` and its own parameters.",
        source=SETTING,
        engines="individual",
    )
    stocks: dict[str, dict[str, Any]] = parameter(
        {},
        "Several stocks, by name. Each lists the keys in which it differs from the rest, or from its own `base`.",
        source=SETTING,
        max_length=200,
    )
    shared_ocean: float = parameter(
        0.5,
        "Correlation between any two stocks' marine years.",
        ge=0,
        le=1,
        requires=Need("stocks", "there is only one stock"),
    )
    straying: dict[str, dict[str, Share]] = parameter(
        {},
        "By home stock and then by the stock that they join, the share of its spawners that stray, as in "
        "`straying.Chilko.Quesnel = 0.01`.",
        source=SETTING,
        engines="individual",
        requires=Need("stocks", "there is only one stock"),
    )
    changes: dict[str, Any] = parameter(
        {},
        "Any keys, with the values that they take after calibration. `from_year` is the first year in which they "
        "act. Without it they act from the starting broods on.",
        source=SETTING,
    )
    run: RunSettings = RunSettings()
    provenance: Provenance = Provenance()

    @field_validator("changes")
    @classmethod
    def _begin_in_a_year(cls, changes: dict[str, Any]) -> dict[str, Any]:
        if FROM_YEAR not in changes:
            return changes
        if changes[FROM_YEAR] not in range(1000, 11_001):
            raise ValueError(f"from_year must be a calendar year, such as 2015, not {changes[FROM_YEAR]!r}")
        return changes | {FROM_YEAR: int(changes[FROM_YEAR])}

    @field_validator("stocks")
    @classmethod
    def _have_scenarios_as_bases(cls, stocks: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """A saved model holds a base as plain values."""
        return {
            name: own | {"base": cls.model_validate(own["base"])}
            if isinstance(own.get("base"), dict)
            else own
            for name, own in stocks.items()
        }

    @field_serializer("changes")
    def _describe_mechanisms(self, changes: dict[str, Any]) -> dict[str, Any]:
        return {
            key: describe_mechanism(value) if is_mechanism(key, value) else value
            for key, value in changes.items()
        }

    @model_validator(mode="after")
    def _starts_before_it_begins(self) -> Self:
        if self.stocks:
            return self
        if not (self.start.spawners or self.start.smolts):
            raise ValueError(
                "start.spawners is needed, such as {2005 = 1000}. "
                'To begin from a built-in scenario, add base = "cultus"'
            )
        earliest = self.first_year - LEAD_YEARS
        if self.ocean.anomaly_year and not earliest <= self.ocean.anomaly_year <= self.first_year:
            raise ValueError(f"ocean.anomaly_year must be 0, or from {earliest} to {self.first_year}")
        for table, counts in self.starting_counts:
            if outside := [year for year in counts if not earliest <= year < self.first_year]:
                raise ValueError(
                    f"start.{table} has the year {outside[0]}, but with first_year {self.first_year} "
                    f"its years must be from {earliest} to {self.first_year - 1}"
                )
        return self

    @model_validator(mode="after")
    def _fits_only_what_can_be_fitted(self) -> Self:
        able = ["spawning.redd_sites", "spawning.fouling", "spawning.egg_survival", "lake.winter_hazard"]
        able += [
            f"lake.guilds.{name}.{key}" for name in self.lake.guilds for key in ("ration", "half_saturation")
        ]
        for name in self.calibration.mechanisms:
            if name not in self.mechanisms:
                hint = (
                    ". Calibration never sees changes, so move it out of them"
                    if f"mechanisms.{name}" in self.changes
                    else ""
                )
                raise ValueError(f"calibration.mechanisms has {name!r}, which is not one of mechanisms{hint}")
            check_applies_to_expected_numbers(name, self.mechanisms[name])
            able += [f"mechanisms.{name}.{key}" for key in fittable(self.mechanisms[name])]
        if unable := [key for key in self.calibration.fit if key not in able]:
            hint = ""
            if unable[0].startswith("mechanisms."):
                hint = ". A process must first be named in calibration.mechanisms"
            raise ValueError(f"calibration.fit has {unable[0]!r}, but may only list {', '.join(able)}{hint}")
        return self

    @model_validator(mode="after")
    def _draws_are_of_one_stock(self) -> Self:
        inherit = any("base" not in values for values in self.stocks.values())
        if self.draws.columns and (inherit or self.curve.posterior != "none"):
            raise ValueError(
                "draws cannot go with stocks, or with a curve.posterior. A stock brings its own draws with "
                "stocks.NAME.base. To use their medians, give draws = { columns = [], rows = [] }"
            )
        return self

    @model_validator(mode="after")
    def _measures_what_it_has(self) -> Self:
        for name, measure in self.measures.items():
            measure.check(name, list(self.stocks) or [self.stock], self.built_in_processes | self.mechanisms)
        return self

    @model_validator(mode="after")
    def _each_trait_has_one_process(self) -> Self:
        owners: dict[str, str] = {}
        own = {f"mechanisms.{name}": process for name, process in self.mechanisms.items()}
        for name, process in (self.built_in_processes | own).items() if own else ():
            for each, declared in (process._traits(self) | process._states()).items():
                if owners.setdefault(each, name) != name:
                    kind = "state" if isinstance(declared, State) else "trait"
                    raise ValueError(f"{owners[each]} and {name} both declare the {kind} {each}")
        return self

    @model_validator(mode="after")
    def _names_known_guilds(self) -> Self:
        for name in ("pikeminnow", "predator_response"):
            section = getattr(self, name)
            if section.enabled and (unknown := set(section.guilds) - set(self.lake.guilds)):
                raise ValueError(f"{name}.guilds has {unknown.pop()!r}, which is not one of lake.guilds")
        return self

    @property
    def _foraging_processes(self) -> dict[str, Process]:
        """The built-in ones that are part of a brood's lake year, and are on."""
        sections = {
            name: getattr(self, name) for name in ("habitat_choice", "zooplankton", "predator_response")
        }
        return {name: section for name, section in sections.items() if section.enabled}

    @property
    def built_in_processes(self) -> dict[str, Process]:
        """The sections that are processes, by the name under which each draws its random numbers and books deaths."""
        return {
            "mate search": self.spawning.mate_search,
            "watermilfoil": self.spawning.milfoil,
            "early entry": self.spawning.early_entry,
            "hatchery descent": self.hatchery,
            "pikeminnow": self.pikeminnow,
            "traits": self.traits,
            "inbreeding": self.inbreeding,
            "hatchery_fitness": self.hatchery_fitness,
            "temperature": self.temperature,
            **self._foraging_processes,
            **({"outlet": self.outlet} if self.outlet.enabled else {}),
            **({"manager": self.manager} if self.manager.has_rules else {}),
            **({"in_season": self.manager.in_season} if self.manager.in_season.enabled else {}),
        }

    _fitted_goal: ClassVar = staticmethod(ricker_smsy)
    """How the manager estimates a goal. It is handed down, since `environment` knows nothing of the assessment."""

    @property
    def size_can_act_at_sea(self) -> bool:
        """Whether smaller smolts may give fewer adults, by the scenario's size effect or by a user's process."""
        hooks = {hook for own in self.mechanisms.values() for hook, *_ in hooks_of(type(own))}
        return self.ocean.size_drives_survival or not hooks.isdisjoint({"chance_of_returning", *SMOLT_LEGS})

    @property
    def calendar_years(self) -> range:
        """The years that are simulated."""
        return range(self.first_year, self.first_year + self.years)

    def releases(self, year: int) -> dict[str, int]:
        """The fish of each kind that are released in a year in place of the broodstock's own young."""
        standing = self.hatchery.standing_releases(year) if year >= self.first_year else {}
        given = standing | self.drivers.releases(year)
        wanted: dict[str, Any] = {kind: fish * self.hatchery.release_factor for kind, fish in given.items()}
        return {kind: fish.round() if np.ndim(fish) else round(fish) for kind, fish in wanted.items()}

    @property
    def starting_counts(self) -> Start:
        """`start`, without its hatchery fish if there is no hatchery."""
        start = self.start
        return (
            start
            if self.hatchery.enabled
            else Start.model_construct(spawners=start.spawners, smolts=start.smolts)
        )
