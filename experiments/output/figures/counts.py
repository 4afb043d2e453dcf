"""A Cultus Lake projection against what has since been counted there."""

import pandas as pd
from matplotlib.figure import Figure

from abm.results.tables import Results
from abm.scenarios.scenario import Scenario
from abm.tables.published import published_table
from agents.errors import InputError
from experiments.output.figures.population import draw_trials
from experiments.output.figures.style import BLUE, GREY, INK, log_axis, new_figure, styled, year_axis

_PANELS = {
    "returns": "Adults that returned",
    "adults_into_lake": "Adults into the lake",
    "smolts": "Smolts that left",
}


def is_cultus_lake(scenario: Scenario) -> bool:
    return scenario.stock == "cultus" and scenario.curve.observations != "none" and not scenario.stocks


def later_counts(results: Results) -> pd.DataFrame:
    """The counts of 2002-2022 that fall within a run, by year. There are none unless it is of Cultus Lake."""
    counts = published_table("cultus_recent_years").set_index("year")
    return counts[counts.index.isin(results.years["year"]) & is_cultus_lake(results.scenario)]


@styled
def against_counts(results: Results) -> Figure:
    """The simulated fish of Cultus Lake under the real counts of 2002-2022."""
    if (counts := later_counts(results)).empty:
        raise InputError("This figure needs a run of Cultus Lake that covers some of 2002-2022.")
    question = f"Did the real fish of {counts.index.min()}-{counts.index.max()} follow this projection?"
    figure, panels = new_figure(question, 1, 3, height=3.8, sharex=True)
    years = results.years.assign(adults_into_lake=results.years.eval("escapement - broodstock"))
    simulated = (
        "Projected: median, and 20th to 80th percentiles" if results.trials > 1 else "Projected: this trial"
    )
    for axes, (column, title) in zip(panels, _PANELS.items(), strict=True):
        draw_trials(axes, years, column, BLUE, simulated, marker="")
        axes.plot(counts[column], "o", color=INK, markersize=4, label="Counted")
        log_axis(axes, with_zero=True)
        axes.autoscale_view()
        axes.set_ylim(bottom=max(axes.get_ylim()[0], -0.1))
        axes.set_title(title, color=GREY)
        year_axis(axes, most_labels=4)
    panels[0].set_ylabel("Fish (log scale)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
