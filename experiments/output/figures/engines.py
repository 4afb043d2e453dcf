"""Figures that set the individual fish beside the aggregate model."""

import numpy as np
from matplotlib.figure import Figure

from abm.aggregate.engine import simulate_aggregate
from abm.results.tables import Results
from experiments.output.figures.style import BLUE, GREY, INK, log_axis, new_figure, styled, year_axis

_BAND_TRIALS = 1000
_MOST_TRIAL_YEARS = 100_000
_MOST_LINES = 20


@styled
def against_aggregate(results: Results) -> Figure:
    """The spawners of individual trials, over the band of the aggregate engine for the same scenario."""
    results.scenario.check_is_one_stock("This figure")
    figure, axes = new_figure("Do the fish behave as the aggregate model says?")
    scenario, calendar = results.scenario, np.sort(results.years["year"].unique())
    trials = min(_BAND_TRIALS, _MOST_TRIAL_YEARS // scenario.years)
    spawners = simulate_aggregate(scenario, range(trials)).years["spawners"][:, : len(calendar)]
    for tail, alpha, label in ((0.025, 0.15, "95%"), (0.2, 0.3, "60%")):
        band = np.quantile(spawners, [tail, 1 - tail], axis=0)
        axes.fill_between(
            calendar, *band, color=GREY, alpha=alpha, linewidth=0, label=f"Aggregate: {label} of trials"
        )
    fish = results.years.pivot_table("spawners", "year", "trial")
    if results.trials == 1:
        number = int(fish.columns[0])
        twin = simulate_aggregate(scenario, range(number, number + 1)).years["spawners"][0, : len(calendar)]
        axes.plot(calendar, twin, "--", color=INK, linewidth=1, label="Aggregate: the same trial")
        axes.plot(fish, "o-", color=BLUE, markersize=3, label="Individual fish")
    else:
        axes.plot(fish.iloc[:, :_MOST_LINES], color=BLUE, linewidth=0.6, alpha=0.35)
        axes.lines[0].set_label(f"Individual: {min(results.trials, _MOST_LINES)} trials")
        axes.plot(calendar, np.median(spawners, axis=0), "--", color=INK, label="Aggregate: median")
        axes.plot(fish.median(axis=1), color=BLUE, linewidth=2.2, label="Individual: median")
    log_axis(axes, with_zero=True)
    year_axis(axes)
    axes.autoscale_view()
    axes.set(ylabel="Effective spawners (log scale)", ylim=(-0.1, max(axes.get_ylim()[1], 10)))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
