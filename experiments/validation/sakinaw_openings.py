"""Table 5 of Wood & Parken (2004): Sakinaw spawners under a fishery that opens on a date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import Scenario, load_scenario, published_table
from abm.assessment.forecasts import Forecast
from agents import Smolt
from agents.dates import DAYS, SPRING_DAY, day_of
from agents.fates import Fates
from environment.books import Books
from environment.processes.asking import Processes
from environment.processes.together import Question, decide
from environment.spawning.ground import rows_holding
from experiments.output.figures.style import COLOURS, new_figure, percent_axis, styled
from experiments.running.trials import run
from experiments.validation.checks import Check, Effort, Section
from experiments.validation.estimate import Estimate

TARGET, LAG_DAYS, PRESPAWN_MORTALITY = 500, 14, 0.1
_TOLERANCES = {"bayesian_2": 0.025, "bayesian_1": 0.002, "running_mean": 0.01, "smolt": 0.03}
_SHOWN = (
    "Aug 1 on, 0%",
    "Jul 25 on, 70%",
    "Aug 1 on, 50%",
    "Aug 15 on, 40%",
    "Aug 1 for 2 weeks, 50%",
)


def openings(forecasts: Mapping[str, Forecast], smolts: int, effort: Effort) -> Section:
    """`forecasts` are named as the table's columns are."""
    table = published_table("sakinaw_opening_chances")
    table["rate"] = table["exploitation_pct"] / 100
    # The report counts the fish that pass on the opening date as already safe.
    table["first"] = table["opens"].map(day_of) + 1
    table["last"] = (table["first"] + 7 * table["weeks"] - 1).fillna(DAYS).astype(int)
    table.index = [
        f"{row.opens} {'on' if np.isnan(row.weeks) else f'for {row.weeks:.0f} weeks'}, {row.rate:.0%}"
        for row in table.itertuples()
    ]
    past = load_scenario("sakinaw").migration.share_past_fence
    exposed = [past(row.last + LAG_DAYS) - past(row.first - 1 + LAG_DAYS) for row in table.itertuples()]
    equation = pd.DataFrame(
        {
            column: [
                forecast.chance_of_spawners(TARGET, rate, PRESPAWN_MORTALITY, shares)
                for rate, shares in zip(table["rate"], exposed, strict=True)
            ]
            for column, forecast in forecasts.items()
        },
        table.index,
    )
    scenario, recommended = load_scenario("sakinaw", effort.values), forecasts["bayesian_2"]
    fish = {
        row.Index: _chance_among_fish(_fished(scenario, row), recommended, effort.trials(2000, 1000), number)
        for number, row in enumerate(table.itertuples())
        if row.Index in _SHOWN or not effort.quick
    }
    checks = [
        Check.near(
            f"Bayesian 2: {case}",
            table.loc[case, "bayesian_2"],
            _TOLERANCES["bayesian_2"],
            "independent",
            aggregate=equation.loc[case, "bayesian_2"],
            individual=fish[case],
            style=".3f",
        )
        for case in _SHOWN
    ]
    gaps = (equation - table[list(equation)]).abs()
    unfished = table["rate"] == 0
    gaps.loc[unfished, "running_mean"] = np.nan
    for column, within in _TOLERANCES.items():
        name = f"{column.replace('_', ' ').capitalize()}: worst gap in {gaps[column].count()} cases"
        checks.append(Check(name, "0", 0, within, "independent", gaps[column].max(), style=".4f"))
    worst = max(
        Estimate(abs(value - table.loc[case, "bayesian_2"]), error) for case, (value, error) in fish.items()
    )
    name = f"Bayesian 2: worst gap of the fish in {len(fish)} cases"
    checks += [
        Check(name, "0", 0, _TOLERANCES["bayesian_2"], "independent", individual=worst, style=".3f"),
        Check.near(
            "Running mean: no fishing",
            table.loc[unfished, "running_mean"].mean(),
            _TOLERANCES["running_mean"],
            "independent",
            aggregate=equation.loc[unfished, "running_mean"].mean(),
            style=".3f",
        ),
        Check.near(
            "Smolt: Aug 1 on, 50%, from the scenario's own smolts",
            table.loc["Aug 1 on, 50%", "smolt"],
            _TOLERANCES["smolt"],
            "independent",
            aggregate=equation.loc["Aug 1 on, 50%", "smolt"],
            individual=_chance_from_smolts(smolts, effort),
            style=".3f",
        ),
    ]
    return Section(
        "Wood & Parken (2004): Sakinaw under a fishery that opens on a date",
        f"Table 5: the chance of {TARGET} spawners, by when the fishery is open and what it takes of the fish "
        "that meet it. The aggregate value is eq. 8. For the individual one, a run is drawn from the forecast, "
        "and each fish has its own dates and fate. The last row runs `sakinaw` itself from the smolts of 2002, "
        "all returning in 2004. The published values are from 5,000 trials, and so err by about 0.006.",
        checks,
        {"sakinaw-openings": _figure(table, equation["bayesian_2"], fish)},
    )


def _fished(scenario: Scenario, case: Any) -> Scenario:
    opening = {"where": "boundary", "opens": case.first, "closes": case.last}
    return scenario.with_values({"fishery.harvest_rate": case.rate, "fishery.openings.boundary": opening})


def _chance_among_fish(scenario: Scenario, forecast: Forecast, runs: int, stream: int) -> Estimate:
    """The share of runs that reach the target, with their sizes spread evenly through the forecast."""
    rng, ground = np.random.default_rng([scenario.run.seed, stream]), scenario.spawning
    sizes = np.rint(forecast.exceeded_with((np.arange(runs) + 0.5) / runs)).astype(int)
    reached = np.zeros(runs)
    for trial in np.flatnonzero(sizes >= TARGET):
        books, migration = Books(Fates()), scenario.migration
        maturing = Smolt(int(sizes[trial]), ocean_age=2)
        adults = migration.turn_for_home(maturing, migration.northern_share, scenario.ocean, ground, rng)
        scenario.fishery.fish(adults, scenario.fishery.harvest_rate, books, rng)
        migration.ascend(adults, migration.en_route_mortality, books, rng)
        holding = rows_holding(adults, books)
        asked = Question(Processes.alone(ground.early_entry), adults, ground.prespawn_mortality, holding)
        (chance,) = decide("chance_of_prespawn_death", SPRING_DAY, [asked], most=np.inf)
        ground.hold(adults, holding, chance, books, rng)
        reached[trial] = adults.fish_in(adults.spared) >= TARGET
    # Neighbouring runs are nearly the same size, so their differences measure the chance that is left.
    return Estimate(reached.mean(), np.sqrt((np.diff(reached) ** 2).sum() / 2) / runs)


def _chance_from_smolts(smolts: int, effort: Effort) -> Estimate:
    values = {
        "years": 1,
        # The oldest smolts have a fixed marine survival, so an empty year goes before those of 2002.
        "start": {"spawners": {}, "smolts": {2001: 0, 2002: smolts}},
        "ocean.age_shares": (0, 1, 0, 0),
    }
    results = run(
        "sakinaw", {**values, **effort.values}, trials=effort.trials(1000, 60), max_agents=0, **effort.how
    )
    return Estimate.mean_of(results.years.query("year == 2004")["spawners"] >= TARGET)


@styled
def _figure(table: pd.DataFrame, equation: pd.Series, fish: Mapping[str, Estimate]) -> Figure:
    figure, axes = new_figure("How late must the fishery open to spare Sakinaw sockeye?")
    for colour, (opens, cases) in zip(
        COLOURS, table[table["weeks"].isna()].groupby("opens", sort=False), strict=False
    ):
        axes.plot(cases["rate"], equation[cases.index], color=colour, label=f"Opens {opens}")
        axes.plot(cases["rate"], cases["bayesian_2"], "x", color=colour)
        for case in cases.index.intersection(list(fish)):
            axes.errorbar(
                cases.loc[case, "rate"], fish[case].value, 2 * fish[case].error, fmt="o", color=colour, ms=4
            )
    percent_axis(axes, "x")
    percent_axis(axes)
    axes.set(
        title="Lines are eq. 8, dots are individual fish with two standard errors, and crosses are published.",
        xlabel="Share caught of the fish that meet the fishery",
        ylabel=f"Chance of {TARGET} spawners in 2004",
        ylim=(0, None),
    )
    axes.legend()
    return figure
