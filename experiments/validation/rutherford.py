"""Rivers Inlet: the analyses of Rutherford et al. (1998), and their patterns in simulated fish."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import Scenario, load_scenario, simulate_broods
from abm.assessment.production import (
    OWIKENO_BREAKS,
    Line,
    escapement_expansion,
    index_from_weight,
    owikeno_broods,
    production_change,
    straight_line,
)
from abm.assessment.reference_points import optimum_escapement
from abm.individual.curve_check import curve_check
from experiments.output.figures.style import BLUE, ORANGE, new_figure, styled
from experiments.running.trials import run
from experiments.validation.checks import OBSERVED, Check, Effort, Section
from experiments.validation.emergence import gap_figure
from experiments.validation.estimate import Estimate

_CAP = 200
_CURVE_TOLERANCE = 0.07
_CROWDED = 900_000


def sections(effort: Effort) -> list[Section]:
    broods = owikeno_broods()
    scenario = load_scenario("rivers-inlet").with_values(effort.values)
    return [published_analyses(broods), simulated_fish(scenario, broods, effort)]


def published_analyses(broods: pd.DataFrame) -> Section:
    return Section(
        "Rivers Inlet: the analyses of Rutherford et al. (1998)",
        "Recomputed from their tables. They print no numbers for Figures 11 and 13, so only the sign is checked: "
        "a slope must pass its own standard error.",
        [*_escapements(broods), *_juveniles(broods), *_freshwater_production(broods)],
    )


def _escapements(broods: pd.DataFrame) -> list[Check]:
    counted = broods[broods["brood_year"] < 1997]
    line = escapement_expansion(counted["clear_streams"], counted["spawners"])
    by_year = broods.set_index("brood_year")
    clear = by_year["clear_streams"]
    optimum = optimum_escapement(broods["spawners"], broods["returns"])
    rows = [
        ("Optimum escapement, broods of 1948-92", 300_000, 6000, optimum, ",.0f"),
        ("Total on clear-stream escapement: slope", 1.76, 0.01, line.slope, ".3f"),
        ("Total on clear-stream escapement: intercept", 139_563, 2800, line.intercept, ",.0f"),
        ("Escapement of 1997, expanded from the clear streams", 285_000, 5700, line.at(clear[1997]), ",.0f"),
        ("Median escapement", 312_000, 500, broods["spawners"].median(), ",.0f"),
        ("Median in the clear streams, 1952-97", 92_700, 50, clear.loc[1952:].median(), ",.0f"),
        ("Mean share in the clear streams", 0.37, 0.005, (clear / by_year["spawners"]).mean(), ".1%"),
        ("Mean share of a brood that returns at age 4", 0.35, 0.005, broods["age4_share"].mean(), ".1%"),
    ]
    return [
        Check.near(name, published, within, "independent", aggregate=value, style=style)
        for name, published, within, value, style in rows
    ]


def _juveniles(broods: pd.DataFrame) -> list[Check]:
    inferred = broods[broods["basis"] == "pre-smolt weight"]
    gap = (_weight_line(broods).at(inferred["weight_g"]) - inferred["juvenile_index"]).abs().max()
    survival = straight_line(broods["weight_g"], broods["returns"] / broods["juveniles"])
    returns = straight_line(broods["juveniles"], broods["returns"])
    mean_index = broods["juvenile_index"].mean()
    return [
        Check(
            f"Largest gap in the {len(inferred)} indices inferred from weight",
            "0",
            0,
            0.01,
            "independent",
            gap,
        ),
        Check.near("Mean juvenile index", 4.75, 0.06, "independent", aggregate=mean_index),
        _is_positive("Slope of the survival index on weight", survival),
        _is_positive("Slope of returns on the trawl catch", returns),
    ]


def _is_positive(name: str, line: Line) -> Check:
    """A slope that is at least its own standard error above 0."""
    return Check(name, "positive", _slope(line).error, np.inf, "independent", line.slope)


def _freshwater_production(broods: pd.DataFrame) -> list[Check]:
    checks = []
    for title, column, published in (
        ("total escapement", "spawners", {"period": 0.70, "interaction": 0.69, "spawners": 0.01}),
        ("clear streams", "clear_streams", {"period": 0.96, "interaction": 0.83, "spawners": 0.0}),
    ):
        tests = production_change(broods.assign(spawners=broods[column]), OWIKENO_BREAKS).tests
        checks += [
            Check.near(
                f"Juveniles on {title}: p of {effect}",
                p,
                0.02,
                "independent",
                aggregate=tests[effect].p,
                style=".3f",
            )
            for effect, p in published.items()
        ]
    return checks


def simulated_fish(scenario: Scenario, broods: pd.DataFrame, effort: Effort) -> Section:
    section = Section(
        "Rivers Inlet: the simulated fish",
        "Each trawled brood's spawners are simulated many times, and the log of their fry stands for the index. "
        "Growth and food were set to give the mean weight and the slope, and the spawning beds to give the curve. "
        "The tolerances are ours.",
    )
    trawled = _trawled(broods)
    # The ocean's good and bad years would only blur the effect of size.
    steady_sea = scenario.with_values({"ocean.survival_sd": 0})
    fish = simulate_broods(
        steady_sea, trawled["spawners"], replicates=effort.trials(60, 6), max_agents=_CAP, to_adults=True
    ).query("returns > 0")
    section.checks += [_age_4_share(scenario, effort), *_size_checks(fish, broods)]
    section.figures["rivers-inlet-weight"] = weight_figure(fish, trawled)

    table = curve_check(scenario, effort.trials(20, 3))
    curve = load_scenario("rivers-inlet").curve
    spawners = table["spawners"].to_numpy()
    published = curve.smolts(spawners) * curve.recruits_per_smolt
    adults = [Estimate(row.fish, row.error) for row in table.itertuples()]
    section.checks += [
        Check.near(
            f"Adults from {parents:,.0f} spawners, against the refitted Ricker curve",
            expected,
            _CURVE_TOLERANCE * expected,
            "calibrated",
            individual=found,
            style=",.0f",
        )
        for parents, expected, found in zip(spawners, published, adults, strict=True)
    ]
    section.figures["rivers-inlet-curve"] = gap_figure(spawners, adults, published, _CURVE_TOLERANCE)
    return section


def _age_4_share(scenario: Scenario, effort: Effort) -> Check:
    """The mean over the broods of one long run, each of which returns over two years."""
    ages = run(scenario, {"years": effort.trials(600, 100)}, trials=1, max_agents=_CAP, workers=1).ages
    ages = ages.assign(age=ages["freshwater_age"] + ages["ocean_age"] + 1)
    ages = ages.assign(brood=ages["year"] - ages["age"], at_4=ages["fish"] * (ages["age"] == 4))
    whole = ages.groupby("brood")[["at_4", "fish"]].sum().iloc[2:-2]
    share = Estimate.mean_of(whole["at_4"] / whole["fish"])
    return Check.near(
        "Share of a brood that returns at age 4",
        0.35,
        0.04,
        "input",
        individual=share,
        style=".1%",
        kind=OBSERVED,
    )


def _size_checks(fish: pd.DataFrame, broods: pd.DataFrame) -> list[Check]:
    weight, observed = fish["smolt_weight_g"], _weight_line(broods)
    slope = _slope(index_from_weight(weight, np.log(fish["fry"])))
    survival = _slope(straight_line(np.log(weight), np.log(fish["returns"] / fish["smolts"])))
    crowded = Estimate.mean_of(weight[fish["spawners"] > _CROWDED])
    return [
        Check.near(
            "Grams of a smolt, over the trawled broods",
            _trawled(broods)["weight_g"].mean(),
            0.1,
            "calibrated",
            individual=Estimate.mean_of(weight),
            style=".2f",
            kind=OBSERVED,
        ),
        Check.near(
            "Slope of the index on grams",
            observed.slope,
            0.3,
            "calibrated",
            individual=slope,
            style=".2f",
            kind=OBSERVED,
        ),
        Check.near(
            f"Grams of a smolt from over {_CROWDED:,} spawners",
            broods.loc[broods["spawners"] > _CROWDED, "weight_g"].mean(),
            0.2,
            "independent",
            individual=crowded,
            kind=OBSERVED,
            style=".2f",
        ),
        # Survival that ignored size would have a slope near 0, and so pass a test of its sign half of the time.
        Check("Power of weight in marine survival", "positive", 0.5, np.inf, "input", None, survival, ".2f"),
    ]


def _slope(line: Line) -> Estimate:
    return Estimate(line.slope, abs(line.slope) * np.sqrt((1 / line.r_squared - 1) / (line.n - 2)))


def _trawled(broods: pd.DataFrame) -> pd.DataFrame:
    """The broods with both a measured index and a preserved weight."""
    return broods[(broods["basis"] == "trawl") & (broods["preserved"] == 1)]


def _weight_line(broods: pd.DataFrame) -> Line:
    trawled = _trawled(broods)
    return index_from_weight(trawled["weight_g"], trawled["juvenile_index"])


@styled
def weight_figure(fish: pd.DataFrame, trawled: pd.DataFrame) -> Figure:
    figure, axes = new_figure("Do crowded fry stay small, as in Owikeno Lake?")
    index = np.log(fish["fry"])
    shifted = index - index.mean() + trawled["juvenile_index"].mean()
    axes.plot(
        fish["smolt_weight_g"], shifted, ".", color=BLUE, alpha=0.4, label="Simulated, moved to the same mean"
    )
    axes.plot(trawled["weight_g"], trawled["juvenile_index"], "s", color=ORANGE, label="Trawled broods")
    ends = trawled["weight_g"].agg(["min", "max"])
    axes.plot(ends, _weight_line(trawled).at(ends), color=ORANGE, label="Their line")
    axes.set(xlabel="Mean weight in spring (g)", ylabel="Juvenile index (log of abundance)")
    axes.legend()
    return figure
