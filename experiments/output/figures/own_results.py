"""The results of a user's processes."""

from matplotlib.figure import Figure

from abm.results.tables import Results
from environment.declarations import DEATHS, results_of
from experiments.output.figures.style import BLUE, new_figure, styled, year_axis


@styled
def yearly_result(results: Results, column: str) -> Figure:
    """One column of `years`, as a mean over any stocks."""
    process, _, name = column.rpartition(".")
    owners = [
        own for key, own in results.scenario.all_mechanisms.items() if key.endswith(f"mechanisms.{process}")
    ]
    declared = results_of(type(owners[-1])).get(name) if owners else None
    meaning = "Fish and eggs that it killed." if name == DEATHS else declared.meaning if declared else ""
    figure, axes = new_figure(f"How does {column} change over the years? {meaning}".strip(), height=2.8)
    by_trial = results.years.groupby(["year", "trial"])[column].mean().unstack()
    low, middle, high = by_trial.quantile([0.1, 0.5, 0.9], axis=1).to_numpy()
    axes.plot(by_trial.index, middle, ".-", color=BLUE, label="Median and 80% of the trials")
    if results.trials > 1:
        axes.fill_between(by_trial.index, low, high, color=BLUE, alpha=0.2, lw=0)
        axes.legend()
    axes.set(ylabel=name.replace("_", " ").capitalize())
    year_axis(axes)
    return figure
