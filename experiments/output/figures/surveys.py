"""What the surveys found, against the truth."""

import numpy as np
from matplotlib.figure import Figure

from abm.results.tables import Results
from environment.surveys.survey import log_sd
from experiments.output.figures.style import BLUE, INK, new_figure, say_none, short_number, styled, year_axis

_MOST_PANELS, _COLUMNS = 12, 2


@styled
def surveys(results: Results, *, stock: str | None = None, trial: int | None = None) -> Figure:
    """Each survey's estimates in the shown trial, or another, with the truth. It draws the first repeat.

    It has room for 12 series, so choose a `stock` if there are several.
    """
    found, title = results.surveys, "What did the surveys find, and what was there?"
    found = found if stock is None else found[found["stock"] == results.scenario.member(stock).stock]
    trial = results.scenario.run.detailed_trial if trial is None else trial
    found = found[(found["trial"] == trial) & (found["repeat"] == 0) & ~found["quantity"].str.endswith("_cv")]
    groups = [
        each for each in found.groupby(["stock", "survey", "quantity"], sort=False) if each[1]["truth"].any()
    ]
    if len(groups) > _MOST_PANELS:
        title += f" ({_MOST_PANELS} of {len(groups)} series)"
    groups = sorted(groups, key=lambda each: each[0][2].startswith(("smolts_", "age2", "jack")))[
        :_MOST_PANELS
    ]
    rows = max(-(-len(groups) // _COLUMNS), 1)
    figure, panels = new_figure(title, rows, _COLUMNS, height=1 + 1.9 * rows, squeeze=False)
    for axes in panels.flat[len(groups) :]:
        axes.set_axis_off()
    if not groups:
        say_none(panels[0, 0], "fish for them to find")
        return figure
    for axes, ((name, survey, quantity), own) in zip(panels.flat, groups, strict=False):
        factor = np.exp(1.96 * log_sd(own["cv"].fillna(0).to_numpy()))
        errors = own["value"] * (1 - 1 / factor), own["value"] * (factor - 1)
        axes.plot(own["year"], own["truth"], color=INK, linewidth=1, label="The truth")
        axes.errorbar(
            own["year"], own["value"], errors, fmt="o", ms=3, color=BLUE, label="Found, with its 95% interval"
        )
        whose = f"{name}, " if results.scenario.stocks else ""
        axes.set(title=f"{whose}{survey}", ylabel=quantity.replace("_", " "), ylim=(0, None))
        axes.yaxis.set_major_formatter(short_number)
        year_axis(axes, most_labels=6)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
