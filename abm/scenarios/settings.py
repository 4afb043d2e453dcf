"""The sections of a scenario that are no place: where it starts, and how it is calibrated and run."""

from typing import Literal

from pydantic import field_validator, model_validator

from abm.scenarios.drivers import FishByYear
from agents.parameters import SETTING, Need, Parameters, Period, parameter
from environment.hatchery.programme import HATCHERY

ENSEMBLE_CAP = 500
"""The cap when there are several trials and the user has set no cap."""


class Start(Parameters):
    """The counts that the population starts from, by calendar year."""

    spawners: FishByYear = parameter(
        {},
        "Effective wild spawners. A brood is simulated from them unless its smolts are given.",
        source=SETTING,
        requires=Need(
            "not _has_its_smolts",
            "start.smolts gives that brood's smolts, so only the objectives read it",
            is_partial=True,
            remedy="Set those smolts too.",
        ),
    )
    smolts: FishByYear = parameter(
        {}, "Wild smolts that left the lake, taken to be of age 1.", source=SETTING
    )
    hatchery_spawners: FishByYear = parameter(
        {}, "Clipped fish that spawned in the lake.", source=SETTING, requires=HATCHERY
    )
    hatchery_smolts: FishByYear = parameter(
        {}, "Clipped smolts at the fence.", source=SETTING, requires=HATCHERY
    )
    hatchery_fry: FishByYear = parameter({}, "Unfed fry in the hatchery.", source=SETTING, requires=HATCHERY)
    hatchery_eggs: FishByYear = parameter(
        {}, "Eggs taken from broodstock.", source=SETTING, requires=HATCHERY
    )
    captive_eggs: FishByYear = parameter({}, "Eggs taken from captives.", source=SETTING, requires=HATCHERY)
    captive_broods: FishByYear = parameter(
        {},
        "Eggs set aside for captivity, in years that `hatchery_eggs` does not list.",
        source=SETTING,
        requires=HATCHERY,
    )

    def _has_its_smolts(self, period: Period) -> bool:
        year = period.key.rpartition(".")[2]
        return year.isdecimal() and int(year) + 2 in self.smolts


class AggregateRules(Parameters):
    """Rules that only the aggregate engine has."""

    _engines = "aggregate"

    zero_small_broods: bool = parameter(
        False,
        "Korman & Grout's extinction rule: spawners fewer than `objectives.extinction_limit` all die unspawned.",
        source=SETTING,
    )
    holdovers: bool = parameter(
        True,
        "Let the lake's share of smolts leave at age 2. Korman & Grout have none.",
        source=SETTING,
        requires="lake.holdover_share",
    )


class Calibration(Parameters):
    """Which mechanisms are solved for so that the fish add up to `curve`."""

    _engines = "individual"

    fit: tuple[str, ...] = parameter(
        (),
        "Keys to solve for, starting from their given values. Setting one of them takes it off this list.",
        source=SETTING,
    )
    mechanisms: tuple[str, ...] = parameter(
        (),
        "Those of your processes that are part of the curve. The lake is fitted with them acting, and `fit` may "
        "list their parameters.",
        source=SETTING,
        requires="fit",
    )
    fewest_spawners: float = parameter(
        100, "Lower end of the range that is fitted.", source=SETTING, ge=1, requires="fit"
    )
    most_spawners: float = parameter(
        80_000, "Upper end of that range.", source=SETTING, ge=2, le=1e9, requires="fit"
    )

    @model_validator(mode="after")
    def _is_a_range(self) -> "Calibration":
        if self.fewest_spawners >= self.most_spawners:
            raise ValueError("fewest_spawners must be less than most_spawners")
        return self


class Tagging(Parameters):
    """How many fish are tagged each spring, in the first trial. Tagging changes no result."""

    _engines = "individual"

    fry: int = parameter(0, "Fry tagged as they are about to emerge.", source=SETTING, ge=0, le=1_000_000)
    smolts: int = parameter(
        0, "Smolts tagged as they are about to leave.", source=SETTING, ge=0, le=1_000_000
    )
    spawners: int = parameter(0, "Fish tagged as they turn for home.", source=SETTING, ge=0, le=1_000_000)


class RunSettings(Parameters):
    """How the scenario is run. The flags of `sockeye run` set these."""

    engine: Literal["individual", "aggregate"] = parameter(
        "individual", "Fish, or the reports' equations.", source=SETTING
    )
    trials: int = parameter(1, "Independent futures to simulate.", source=SETTING, ge=1, le=1_000_000)
    seed: int = parameter(1, "Seed of all the random streams.", source=SETTING, ge=0, lt=2**63)
    max_agents: int | None = parameter(
        None,
        "Groups that a larger brood is cut into, or 0 for one agent per fish. Unset, it is 0 for one trial "
        f"and {ENSEMBLE_CAP} for more.",
        source=SETTING,
        ge=0,
        lt=2**31,
        engines="individual",
    )
    shown_trial: int = parameter(
        0,
        "The trial whose fish are shown in detail, and the one that a run of a single trial simulates.",
        source=SETTING,
        ge=0,
        lt=1_000_000,
        requires=Need(
            "shown_trial < trials or trials is 1", "the run has fewer trials", remedy="Give more run.trials."
        ),
    )
    keep_adults: bool = parameter(
        False,
        "Keep a row for each returning agent, as `results.adults` and `adults.parquet`.",
        source=SETTING,
        engines="individual",
    )
    keep_weeks: bool = parameter(
        False,
        "Keep each week's fish by place and deaths by cause, as `results.weeks` and `results.weekly_deaths`.",
        source=SETTING,
        engines="individual",
    )

    @field_validator("max_agents")
    @classmethod
    def _enough_for_both_sexes(cls, cap: int | None) -> int | None:
        if cap and cap < 10:
            raise ValueError("must be 0, for one agent per fish, or at least 10")
        return cap

    @property
    def cap(self) -> int:
        """The `max_agents` that applies to the individual engine."""
        return self.max_agents if self.max_agents is not None else ENSEMBLE_CAP if self.trials > 1 else 0

    @property
    def trial_numbers(self) -> range:
        """The trials that a run simulates."""
        return range(self.trials) if self.trials > 1 else range(self.shown_trial, self.shown_trial + 1)

    @property
    def detailed_trial(self) -> int:
        """`shown_trial` if it is among those, and otherwise the first."""
        return self.shown_trial if self.shown_trial in self.trial_numbers else 0

    @property
    def resolution(self) -> str:
        """How many fish an agent stands for, in words."""
        if self.engine == "aggregate":
            return "aggregate numbers, with no agents"
        grouped = f"each large brood as {self.cap:,} groups that split as fates differ"
        return grouped if self.cap else "one agent per fish"


class Provenance(Parameters):
    """How a scenario came to be. It changes no fish, and lets a run say which of your values have no effect."""

    built_in: str = parameter(
        "",
        "The built-in scenario that it began as. Whatever differs from that counts as yours.",
        source=SETTING,
    )
    keys_set: tuple[str, ...] = parameter((), "The keys that were given new values.", source=SETTING)
    live_changes: tuple[str, ...] = parameter(
        (), "What `model.change` did in mid-run, which this scenario does not repeat.", source=SETTING
    )

    calibration_warnings: tuple[str, ...] = parameter(
        (),
        "What was wrong with the calibration that solved its values. Every run of it repeats them.",
        source=SETTING,
    )

    def __eq__(self, other: object) -> bool:
        """Scenarios with the same values are equal, however each came by them."""
        return isinstance(other, Provenance)

    def __hash__(self) -> int:
        return 0
