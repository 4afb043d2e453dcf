"""Cultus Lake through 1952-2001, against what was counted."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import published_table
from experiments.figures.style import BLUE, GREY, INK, log_axis, new_figure, styled, year_axis
from experiments.trials import run
from experiments.validation.checks import Check, Effort, Estimate, Section

_BAND = (0.05, 0.95)
_LEAST_COVERED = 0.8
_LATE_MISS = (
    "Marine survival is mostly unmeasured in these years, and the model's weak year classes fall into the "
    "predator pit, from which the real ones came back. This counts against so strong a depensation."
)


def hindcast(effort: Effort) -> Section:
    section = Section(
        "Hindcast of 1952-2001",
        "The fish start from the spawners of 1945-51 and are never set back to a count. Harvest rate, pre-spawn "
        "mortality and, where it was measured, marine survival are inputs, and the curve was fitted to many of "
        "these same smolts. The tolerances are ours. The band is so wide after 1976 that lying in it says little.",
    )
    smolts = published_table("cultus_broods").set_index("brood_year")["smolts"].dropna()
    observed = {
        "escapement": published_table("cultus_years").set_index("year")["escapement"].loc[1952:],
        "smolts": smolts.set_axis(smolts.index + 2).loc[1952:2001],
    }
    engines = {
        engine: run("cultus-hindcast", effort.values, engine=engine, trials=trials, **effort.how).years
        for engine, trials in (("aggregate", 2000), ("individual", effort.trials(200, 16)))
    }
    for name, counts in observed.items():
        covered = []
        for years in engines.values():
            band = years.groupby("year")[name].quantile(_BAND).unstack().reindex(counts.index)
            covered.append(counts.between(band[_BAND[0]], band[_BAND[1]]).mean())
        title = f"Observed {name} inside the band ({len(counts)} years)"
        section.checks.append(
            Check(title, "-", _LEAST_COVERED, 1, "calibrated", covered[0], covered[1], style=".0%")
        )
        for first, last, why in ((1952, 1976, ""), (1977, 2001, _LATE_MISS)):
            seen = counts.loc[first:last]
            factors = [
                _typical_factor(years.pivot_table(name, "year", "trial"), seen) for years in engines.values()
            ]
            title = f"Typical factor between median trial and {name}, {first}-{last}"
            section.checks.append(
                Check(title, "-", 1, 2, "calibrated", factors[0], factors[1], style=",.1f", known_miss=why)
            )
    section.figures["hindcast"] = _figure(observed, engines)
    return section


def _typical_factor(trials: pd.DataFrame, observed: pd.Series) -> Estimate:
    """With its Monte Carlo error, from resampling the trials, which are the columns."""
    values, rng = trials.reindex(observed.index).to_numpy(), np.random.default_rng(0)

    def factor(columns: np.ndarray) -> float:
        medians = np.maximum(np.median(values[:, columns], axis=1), 1)
        return float(np.exp(np.median(np.abs(np.log(medians / observed.to_numpy())))))

    resampled = rng.integers(values.shape[1], size=(100, values.shape[1]))
    return Estimate(
        factor(np.arange(values.shape[1])), float(np.std([factor(columns) for columns in resampled]))
    )


@styled
def _figure(observed: dict[str, pd.Series], engines: dict[str, pd.DataFrame]) -> Figure:
    figure, panels = new_figure("Would the model have foreseen 1952-2001?", 2, height=6, sharex=True)
    for axes, (name, counts) in zip(panels, observed.items(), strict=True):
        for (engine, years), colour in zip(engines.items(), (GREY, BLUE), strict=True):
            band = years.groupby("year")[name].quantile([_BAND[0], 0.5, _BAND[1]]).unstack()
            low, median, high = np.transpose(band.to_numpy())
            axes.fill_between(band.index, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(band.index, median, color=colour, label=f"{engine.capitalize()} engine: median and 90%")
        axes.plot(counts, "o", color=INK, markersize=4, label="Counted")
        log_axis(axes, with_zero=True)
        axes.set(ylabel=f"{name.capitalize()} (log scale)", ylim=(-0.1, 3e7 if name == "smolts" else 1e6))
    year_axis(panels[1])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
