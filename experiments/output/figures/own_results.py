"""The results that processes declare, and those of traits."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.results.tables import Results
from agents.errors import InputError
from environment.processes.declarations import DEATHS, results_of
from experiments.output.figures.style import BLUE, new_figure, styled, year_axis
from experiments.output.wording import plain_name

_BAND = "Median and 80% of the trials"
_TRAIT_LABELS = {
    "arrival_day": "Arrival\n(day of year)",
    "strait_delay": "Wait in the\nstrait (days)",
    "spawn_day": "Spawning\n(day of year)",
    "vigour": "Growth rate\n(% of usual)",
    "maturity": "Early maturing\n(SD)",
    "length": "Length for age\nand sex (cm)",
}
_STATISTICS = {
    "mean": "Mean of the run",
    "genetic_variance": "Genetic variance",
    "selection_differential": "Selection differential",
}


@styled
def yearly_result(results: Results, column: str) -> Figure:
    """One column of `years`, as a mean over any stocks. Deaths are added up."""
    figure, axes = new_figure(f"{plain_name(column)}. How does it change over the years?", height=2.8)
    _draw(axes, results.years, column)
    axes.set(ylabel=plain_name(column.rpartition(".")[2]))
    if results.trials > 1:
        axes.legend()
    return figure


def meaning_of(results: Results, column: str) -> str:
    """What the process that declares a result says of it."""
    process, _, name = column.rpartition(".")
    scenario = results.scenario
    owners = [own for key, own in scenario.all_mechanisms.items() if key.endswith(f"mechanisms.{process}")]
    owners = [own for key, own in scenario.built_in_processes.items() if key == process] + owners
    declared = [results_of(type(own)).get(name) for own in owners]
    meanings = [result.meaning for result in declared if result]
    if name == DEATHS:
        return f"Fish and eggs that it killed{', in all the stocks' if scenario.stocks else ''}."
    return " ".join(meanings[-1:] + (["This is the mean of the stocks."] if scenario.stocks else []))


def trait_names(results: Results) -> list[str]:
    return [column.split(".")[1] for column in results.years.filter(regex=r"^traits\.\w+\.mean$")]


@styled
def traits(results: Results) -> Figure:
    """Each trait's mean, genetic variance and selection differential by year, as means over any stocks."""
    if not (names := trait_names(results)):
        raise InputError(
            "These fish have no traits. Give one a heritability, such as traits.spawn_day.heritability."
        )
    title = "How do the traits evolve?" + (f" {_BAND}." if results.trials > 1 else "")
    figure, panels = new_figure(title, len(names), 3, 1.2 + 1.5 * len(names), sharex=True, squeeze=False)
    for name, row in zip(names, panels, strict=True):
        for statistic, axes in zip(_STATISTICS, row, strict=True):
            _draw(axes, results.years, f"traits.{name}.{statistic}", most_labels=4)
        row[0].set_ylabel(_TRAIT_LABELS.get(name, name.replace("_", " ").capitalize()))
        row[1].set_ylim(0, 1.1 * row[1].get_ylim()[1])
        row[2].axhline(0, color="grey", linewidth=0.8)
    for heading, top, bottom in zip(_STATISTICS.values(), panels[0], panels[-1], strict=True):
        top.set_title(heading)
        bottom.set_xlabel("Year")
    for axes in panels[:-1].flat:
        axes.set_xlabel("")
    return figure


def _draw(axes: Axes, years: pd.DataFrame, column: str, most_labels: int = 9) -> None:
    over_stocks = "sum" if column.endswith(f".{DEATHS}") else "mean"
    by_trial = years.groupby(["year", "trial"])[column].agg(over_stocks).unstack()
    low, middle, high = by_trial.quantile([0.1, 0.5, 0.9], axis=1).to_numpy()
    axes.plot(by_trial.index, middle, ".-", color=BLUE, label=_BAND, markersize=3)
    axes.fill_between(by_trial.index, low, high, color=BLUE, alpha=0.2, lw=0)
    year_axis(axes, most_labels=most_labels)
