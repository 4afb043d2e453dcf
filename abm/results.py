"""The results of a run, as DataFrames."""

from dataclasses import dataclass, fields
from importlib.metadata import version
from typing import Any

import pandas as pd

from abm.calibration import TOLERANCE
from abm.scenario import FORMAT_VERSION, Scenario
from agents.dates import DAYS

DETAILS = {
    "timing": ["year", "event", "day", "fish"],
    "smolt_sizes": ["year", "weight_g", "fish"],
    "ages": ["year", "freshwater_age", "ocean_age", "fish"],
    "lives": ["fish", "brood_year", "sex", "mother", "father", "fate", "year", "day", "event", "place"],
    "family_sizes": ["year", "place", "young", "mothers"],
}
"""The tables that are kept for the first trial only, and their columns after `stock`."""

PEDIGREE = (
    "inbreeding",
    "parents",
    "family_size_mean",
    "family_size_variance",
    "effective_breeders",
    "effective_size",
)


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """Tables of what happened. `docs/outputs.md` describes their columns."""

    scenario: Scenario
    years: pd.DataFrame
    """A row for each trial, stock and calendar year."""
    broods: pd.DataFrame
    """Spawners, and the fry and smolts that they gave, for each brood whose smolts have all left."""
    deaths: pd.DataFrame
    """Deaths by trial, year, stage and cause. A cause that killed nobody in a year has no row."""
    measures: pd.DataFrame
    """Each trial's score on each objective."""
    parameters: pd.DataFrame
    """Each trial's curve, the values calibrated to it, and how far they miss it."""
    pedigree: pd.DataFrame
    """Inbreeding and effective size by trial and year. Empty where the agent cap would bias them."""
    timing: pd.DataFrame
    """The first trial's fish by day of each migration."""
    smolt_sizes: pd.DataFrame
    """The first trial's age-1 smolts by weight."""
    ages: pd.DataFrame
    """The first trial's returns, with jacks, by age."""
    lives: pd.DataFrame
    """The logs of the first trial's tagged fish."""
    family_sizes: pd.DataFrame
    """The first trial's mothers, by how many of their young lived to breed."""

    def __repr__(self) -> str:
        return f"<Results of {self.scenario.stock}: {self.trials:,} trial(s), {self.resolution}>"

    def of(self, stock: str) -> "Results":
        """The results of one stock."""
        member = self.scenario.member(stock)
        return Results(
            member,
            **{
                name: table[table["stock"] == stock].reset_index(drop=True)
                for name, table in self.tables.items()
            },
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    @property
    def trials(self) -> int:
        return self.measures["trial"].nunique()

    @property
    def resolution(self) -> str:
        """How many fish an agent stands for, in words."""
        return self.scenario.run.resolution

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting these results."""
        if self.scenario.run.engine == "aggregate":
            ignored = ignored_by_aggregate_engine(self.scenario)
            return [f"The aggregate engine has no individuals, so it ignores {', '.join(ignored)}."] * bool(
                ignored
            )
        misses = self.parameters.groupby("stock")["calibration_miss"].median()
        return [
            f"The lake's mechanisms cannot produce the curve of {member.stock}: they miss it by up to "
            f"{misses[member.stock]:.0%}."
            for member in self.scenario.members
            if member.calibration.fit and misses[member.stock] > TOLERANCE
        ]

    @property
    def summary(self) -> dict[str, Any]:
        """The run's settings, and each measure's mean over the trials and stocks."""
        run, scores = self.scenario.run, self.measures.drop(columns=["trial", "stock"])
        return {
            "format_version": FORMAT_VERSION,
            "sockeye_abm": version("sockeye-abm"),
            "stock": self.scenario.stock,
            "engine": run.engine,
            "trials": self.trials,
            "seed": run.seed,
            "max_agents": run.cap if run.engine == "individual" else None,
            "resolution": self.resolution,
            "first_year": self.scenario.first_year,
            "years": self.years["year"].nunique(),
            **_plain(scores.mean()),
            "percentile_20": _plain(scores.quantile(0.2)),
            "percentile_80": _plain(scores.quantile(0.8)),
            "stocks": {
                stock: _plain(own.mean()) for stock, own in scores.groupby(self.measures["stock"], sort=False)
            },
            "warnings": self.warnings,
        }


def ignored_by_aggregate_engine(scenario: Scenario) -> list[str]:
    """The settings in use that act only on individual fish."""
    if scenario.stocks:
        lakes = [member.lake.name for member in scenario.members if member.lake.name]
        each = [name for member in scenario.members for name in ignored_by_aggregate_engine(member)]
        return [*dict.fromkeys(each), *["the sharing of lakes"] * (len(set(lakes)) < len(lakes))]
    lake, ocean, spawning = scenario.lake, scenario.ocean, scenario.spawning
    in_use = {
        "lake.predation": lake.predation != 1,
        "drivers.predation": scenario.drivers.predation,
        "lake.year_effect": lake.year_effect == "eggs",
        "lake.subyearling_share": lake.subyearling_share,
        "spawning.mate_search": spawning.mate_search.half_saturation_males,
        "spawning.early_entry.drives_mortality": spawning.early_entry.drives_mortality,
        "ocean.size_drives_survival": ocean.size_drives_survival,
        "ocean.size_drives_maturity": ocean.size_drives_maturity,
        "the fisheries' dates": any(
            (o.opens, o.closes) != (1, DAYS) for o in scenario.fishery.openings.values()
        ),
        "hatchery.share_lake": scenario.hatchery.share_lake,
        "spawning.milfoil": spawning.milfoil.spread or spawning.milfoil.starting_cover,
        "pikeminnow": scenario.pikeminnow.enabled,
        "mechanisms": scenario.mechanisms,
    }
    return [name for name, is_used in in_use.items() if is_used]


def _plain(values: pd.Series) -> dict[str, float | None]:
    return {name: None if pd.isna(value) else float(value) for name, value in values.items()}
