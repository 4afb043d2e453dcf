"""Cultus Lake through 1952-2001, against what was counted."""

import re
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from abm import published_table
from experiments.output.figures.style import BLUE, GREY, INK, log_axis, new_figure, styled, year_axis
from experiments.running.trials import run
from experiments.validation.checks import OBSERVED, Check, Effort, Section
from experiments.validation.estimate import Estimate

_BAND = (0.05, 0.95)
_LEAST_COVERED = 0.8
_SPAN = re.compile(r"(changes\.)?(years|first_year|start)\b")
_PERIODS = ((1952, 1976), (1977, 2001))
_WAYS = {
    "cultus-hindcast": ("drawn", "In the other years marine survival is drawn at random."),
    "cultus-hindcast-chilko": (
        "Chilko's",
        "In the other years Chilko Lake's marine survival stands in for it.",
    ),
}


def hindcast(effort: Effort) -> list[Section]:
    smolts = published_table("cultus_broods").set_index("brood_year")["smolts"].dropna()
    observed = {
        "escapement": published_table("cultus_years").set_index("year")["escapement"].loc[1952:],
        "smolts": smolts.set_axis(smolts.index + 2).loc[1952:2001],
    }
    return [_one_way(scenario, observed, effort) for scenario in _WAYS]


def _one_way(scenario: str, observed: dict[str, pd.Series], effort: Effort) -> Section:
    way, unmeasured = _WAYS[scenario]
    section = Section(
        f"Hindcast of 1952-2001, with {way} marine survival in the unmeasured years",
        "The fish start from the spawners of 1945-51 and are never set back to a count. Harvest rate, pre-spawn "
        f"mortality and, where it was measured, marine survival are inputs. {unmeasured} The curve was fitted to "
        "many of these same smolts. A count is foreseen if it lies in the trials' 90% band, and that band is narrower "
        "than the 90% range of all the counts, which needs no model. The tolerances are ours.",
        kind=OBSERVED,
    )
    values = {key: value for key, value in effort.values.items() if not _SPAN.match(key)}
    if own := [key for key in effort.values if key not in values]:
        section.note += f" A hindcast has its own years and start, so it leaves out {', '.join(own)}."
        section.is_note_needed = True
    engines = {
        engine: run(scenario, values, engine=engine, trials=trials, **effort.how).years
        for engine, trials in (("aggregate", 2000), ("individual", effort.trials(200, 24)))
    }
    for (name, counts), (first, last) in product(observed.items(), _PERIODS):
        seen, widest = counts.loc[first:last], counts.quantile(_BAND[1]) / counts.quantile(_BAND[0])
        trials = [
            years.pivot_table(name, "year", "trial").loc[seen.index].to_numpy() for years in engines.values()
        ]
        what = f"{name} of {first}-{last}, {way} survival"
        for title, statistic, low, high, style in (
            (
                f"Foreseen, of {len(seen)} counts",
                partial(_share_foreseen, widest=widest),
                _LEAST_COVERED,
                1,
                ".0%",
            ),
            ("Log10 of the band's usual width", _log_width, 0, np.log10(widest), ".2f"),
            ("Log10 of the median trial's usual error", _log_error, 0, np.log10(2), ".2f"),
        ):
            numbers, fish = (_resampled(statistic, own, seen.to_numpy()) for own in trials)
            # A few trials give too narrow a band, and no steady median once some of them have died out.
            is_judged = not effort.quick or (statistic is _log_error and (first, last) == _PERIODS[0])
            section.checks.append(
                Check(
                    f"{title}: {what}",
                    "-",
                    low,
                    high,
                    "calibrated",
                    numbers,
                    fish if is_judged else None,
                    style,
                )
            )
    section.figures[scenario] = _figure(observed, engines, way)
    return section


def _band(trials: NDArray) -> NDArray:
    """The low and high ends in each year. None counts as one fish."""
    return np.maximum(np.quantile(trials, _BAND, axis=1), 1)


def _share_foreseen(trials: NDArray, counts: NDArray, widest: float) -> float:
    low, high = _band(trials)
    return float(((low <= counts) & (counts <= high) & (high / low < widest)).mean())


def _log_width(trials: NDArray, counts: NDArray) -> float:
    low, high = _band(trials)
    return float(np.median(np.log10(high / low)))


def _log_error(trials: NDArray, counts: NDArray) -> float:
    return float(np.median(np.abs(np.log10(np.maximum(np.median(trials, axis=1), 1) / counts))))


def _resampled(statistic: Callable[[NDArray, NDArray], float], trials: NDArray, counts: NDArray) -> Estimate:
    """A statistic with its Monte Carlo error, from resampling the trials, which are the columns."""
    samples = np.random.default_rng(0).integers(trials.shape[1], size=(100, trials.shape[1]))
    again = [statistic(trials[:, columns], counts) for columns in samples]
    # A share of the counts moves in steps, and may not move at all in these samples.
    return Estimate(statistic(trials, counts), float(np.std(again)) or 0.5 / len(counts))


@styled
def _figure(observed: dict[str, pd.Series], engines: dict[str, pd.DataFrame], way: str) -> Figure:
    figure, panels = new_figure(
        f"Would the model have foreseen 1952-2001, with {way} survival where none was measured?",
        2,
        height=6,
        sharex=True,
    )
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
