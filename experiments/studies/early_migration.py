"""What does early river entry cost, and which fishery dates then cost the fewest effective spawners?"""

from datetime import date, timedelta
from itertools import product
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm import load_scenario
from experiments import Findings, compare, figures, run, summarise
from experiments.studies import MODEL_OF_2008
from experiments.studies.headline_risks import in_words, precision_for, sharpened, trials_in_words

USUAL_DELAY_DAYS = 56
QUOTED_WEEKS = 0, 4, 8
FISHED = "30% harvest"
BY_TIMING = {"spawning.early_entry.drives_mortality": True}
# One very large run in an average year, so that chance hides nothing.
ONE_RUN = {
    "years": 1,
    "start": {"spawners": {}, "smolts": {2004: 200_000_000}},
    "hatchery.enabled": False,
    "spawning.prespawn_sd": 0,
    "curve.posterior": "none",
}
WINDOW_DAYS = 10
FEWEST_CAUGHT = 0.05
"""A fishery that takes less of the run than this is too small to set against the others."""
SLOPES = {"gentler": 0.5, "steeper": 1.5}
"""Other rises in the log odds of death, as multiples of the assumed one."""


def early_by(weeks: int) -> dict[str, Any]:
    return {"changes.migration.strait_delay_days": USUAL_DELAY_DAYS - 7 * weeks}


def timing(weeks: int) -> str:
    return f"{weeks} weeks early" if weeks else "On time"


def died(year: pd.Series) -> float:
    return year["prespawn_deaths"] / year["escapement"]


def study(quick: bool = False, **how: Any) -> Findings:
    scenario = load_scenario("cultus", BY_TIMING | ONE_RUN)

    def one_run(values: dict[str, Any]) -> pd.Series:
        return run(
            scenario, values, max_agents=2000 if quick else 20_000, seed=how.get("seed"), workers=1
        ).years.iloc[0]

    unfished = {weeks: one_run(early_by(weeks) | {"changes.fishery.harvest_rate": 0}) for weeks in range(9)}
    odds = scenario.spawning.early_entry.odds_per_week
    mortality = pd.DataFrame({"prespawn_mortality": {weeks: died(year) for weeks, year in unfished.items()}})
    for name, slope in SLOPES.items():
        rule = {"changes.fishery.harvest_rate": 0, "spawning.early_entry.odds_per_week": odds**slope}
        mortality[name] = [died(one_run(early_by(weeks) | rule)) for weeks in unfished]
    rows = []
    for weeks, where, first in product(
        QUOTED_WEEKS, ("marine", "strait", "river"), range(205, 330, WINDOW_DAYS)
    ):
        only = {"where": where, "opens": first, "closes": first + WINDOW_DAYS - 1}
        year = one_run(
            early_by(weeks)
            | {"changes.fishery.openings": dict.fromkeys(scenario.fishery.openings, False) | {"only": only}}
        )
        if year["catch"] > FEWEST_CAUGHT * year["returns"]:
            cost = (unfished[weeks]["spawners"] - year["spawners"]) / year["catch"]
            rows.append(
                (weeks, where, date(2001, 1, 1) + timedelta(first - 1), year["catch"] / year["returns"], cost)
            )
    windows = pd.DataFrame(
        rows, columns=["weeks_early", "where", "opens", "share_caught", "spawners_per_catch"]
    )

    precision = precision_for(quick, how)
    how = {"trials": 8 if quick else 100, "max_agents": 500} | how
    factors: dict[str, dict] = {
        "weeks_early": {weeks: early_by(weeks) for weeks in range(0, 9, 4 if quick else 2)},
        "harvest": {"Unfished": {"changes.fishery.harvest_rate": 0}, FISHED: {}},
    }
    future = load_scenario("cultus", BY_TIMING)
    summary = summarise(compare(future, factors, **how), list(factors), ["extinction", "objective_1"])
    summary = sharpened(summary, future, factors, product(QUOTED_WEEKS, [FISHED]), precision, **how)

    found = Findings("Early migration", trials_in_words(how["trials"], precision))
    listed = windows.assign(opens=[f"{day:%b} {day.day}" for day in windows["opens"]])
    found.warnings([MODEL_OF_2008])
    found.tables = {
        "early-migration": listed,
        "futures": summary,
        "mortality": mortality.reset_index(names="weeks_early"),
    }
    risk = summary.query("measure == 'extinction'").set_index(["weeks_early", "harvest"])
    for weeks, own in listed.groupby("weeks_early"):
        best, worst = (own.loc[row] for row in own["spawners_per_catch"].agg(["idxmin", "idxmax"]))
        deaths, year = mortality.loc[weeks], unfished[weeks]
        found.conclude(
            f"{timing(weeks)}: {deaths['prespawn_mortality']:.0%} die before spawning under the assumed rule, "
            f"{deaths['gentler']:.0%} under a gentler one and {deaths['steeper']:.0%} under a steeper. With the "
            f"assumed rule, extinction is {in_words(risk.loc[weeks, FISHED])} at {FISHED}. A fish taken at "
            f"random costs {year['spawners'] / year['returns']:.2f} of a spawner. One costs {fishery(best)} at "
            f"best, and {fishery(worst)} at worst."
        )
    found.doubt(
        f"The deaths are an input. We assume that their odds rise {odds:g}-fold for each week early, and that the "
        "date itself is the cause, so the first fish into the river are the cheapest to catch by construction. "
        "The rule was not fitted to the fates of fish with known dates. If sick fish enter early, or a whole run "
        "shares its risk, the dates matter in another way or not at all."
    )
    found.text(
        f"Each fishery is open for {WINDOW_DAYS} days. Those that catch under {FEWEST_CAUGHT:.0%} of the run are left "
        f"out, since a fishery on its first few fish is cheap but catches little. The gentler rule multiplies the "
        f"odds by {odds ** SLOPES['gentler']:.2f} a week, and the steeper by {odds ** SLOPES['steeper']:.2f}. A run "
        "that is on time still has some early fish. It has fewer deaths than cultus usually does, and so "
        "a lower risk."
    )
    found.show("dates", date_figure(windows))
    found.show(
        "futures",
        figures.cases(summary, "What does early entry do to the outlook?", "weeks_early", "harvest"),
    )
    return found


def fishery(window: pd.Series) -> str:
    return (
        f"{window['spawners_per_catch']:.2f} ({window['where']}, from {window['opens']}, catching "
        f"{window['share_caught']:.0%} of the run)"
    )


@figures.styled
def date_figure(windows: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "Which fishery dates cost the fewest spawners?", 1, 3, height=3.8, sharex=True, sharey=True
    )
    for axes, (weeks, own) in zip(panels, windows.groupby("weeks_early"), strict=True):
        for where, marker in (("marine", "o-"), ("strait", "s-"), ("river", "^-")):
            axes.plot(
                "opens",
                "spawners_per_catch",
                marker,
                data=own[own["where"] == where],
                label=where.capitalize(),
            )
        months = [date(2001, month, 1) for month in range(8, 12)]
        axes.set_xticks(months, [f"1 {month:%b}" for month in months])
        axes.set(title=timing(weeks), xlabel="Opening date", ylim=(0, 1.05))
    panels[0].set_ylabel("Spawners lost for each fish caught")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study(progress=True).save("early-migration")
