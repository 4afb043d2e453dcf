"""Forecasts of the Cultus returns of 2006-2022, each from a life-cycle fit to earlier years alone."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.special import ndtri

from abm.assessment.life_cycle.data import RELEASES, with_gaps_described
from abm.tables.life_cycle import USUAL_ERROR, read_yearly_counts
from abm.tables.published import published_table
from experiments.output.figures.style import BLUE, INK, log_axis, new_figure, styled, year_axis
from experiments.running.inference import infer
from experiments.running.workers import map_in_parallel
from experiments.validation.checks import OBSERVED, Check, Effort, Section
from experiments.validation.cultus_fits import BELIEFS, RECORD

YEARS = range(2006, 2023)
MOST_CRPS = {2: 0.65, 4: 0.95}
"""By years ahead."""
BEST_KNOWN = 0.54
"""The CRPS two years ahead of an earlier model, which multiplied the last smolt count by past survival."""
FIT = "life-cycle fit"
VARIANTS_SCORED = 2
_DEVIATES = ndtri((np.arange(1000) + 0.5) / 1000)
_PAST_YEARS = 12
_COVERED = (12, 17)
"""With honest 90% intervals, fewer than 12 of 17 years would be inside 1 time in 200."""


def forecasts(effort: Effort) -> Section:
    origins = range(YEARS[0] - max(MOST_CRPS), YEARS[-1] - min(MOST_CRPS) + 1)
    fitted = dict(
        zip(
            origins,
            map_in_parallel(log_forecasts, origins, effort.workers, "Forecasting" if effort.progress else ""),
            strict=True,
        )
    )
    scores = scored(fitted)
    section = Section(
        "Forecasts of the Cultus returns of 2006-2022",
        "Each is from a life-cycle fit to earlier years alone, told only the later releases. CRPS is the "
        "continuous ranked probability score of the log return, and lower is better: for a forecast of one "
        "number it is the mean error. Each baseline is normal, with the SD of its own last 12 errors. The "
        "returns are rebuilt from the escapement. Variants of the model that have been scored on these years: "
        f"{VARIANTS_SCORED}. Its form follows an earlier prototype that was scored on them too.",
        figures={"forecasts": _figure(scores[scores["model"] == FIT])},
        kind=OBSERVED,
    )
    means = scores.groupby(["ahead", "model"], sort=False).agg(
        crps=("crps", "mean"), inside=("inside", "sum")
    )
    for ahead, most in MOST_CRPS.items():
        own, rivals = means.loc[ahead, FIT], means.loc[ahead].drop(FIT)
        section.checks += [
            Check(f"CRPS {ahead} years ahead", "-", -np.inf, most, "independent", own["crps"], style=".3f"),
            Check(
                f"Years of 17 inside the 90% interval, {ahead} years ahead",
                "-",
                *_COVERED,
                "independent",
                own["inside"],
            ),
        ]
        for rival, row in rivals.iterrows():
            shown = f"{row['crps']:.3f}, with {row['inside']:.0f} inside"
            name = f"CRPS {ahead} years ahead, against {rival}"
            section.checks.append(
                Check(name, shown, -np.inf, row["crps"], "independent", own["crps"], style=".3f")
            )
    title, own = "CRPS 2 years ahead, against the best earlier smolt model", means["crps"][2, FIT]
    section.checks.append(
        Check(title, f"{BEST_KNOWN:.3f}", -np.inf, BEST_KNOWN, "independent", own, style=".3f")
    )
    return section


def log_forecasts(origin: int) -> pd.DataFrame:
    """Draws of the log returns that would be recorded in the four years after `origin`."""
    counts = read_yearly_counts(RECORD)
    releases = pd.DataFrame(
        {name: with_gaps_described(counts.table[name])[0] for name in RELEASES}, counts.table.index
    )
    fit = infer(counts.until(origin), "depensatory", **BELIEFS, workers=1)
    logs = np.log(fit.project(max(MOST_CRPS), releases=releases)["returns"])
    return logs + USUAL_ERROR["escapement"] * np.random.default_rng(origin).standard_normal(logs.shape)


def scored(fitted: dict[int, pd.DataFrame]) -> pd.DataFrame:
    by_year = [
        published_table(name).set_index("year")["returns"] for name in ("cultus_years", "cultus_recent_years")
    ]
    returns, smolts = np.log(pd.concat(by_year).dropna()), np.log(read_yearly_counts(RECORD).table["smolts"])
    survival = (returns - smolts.shift(2)).dropna()
    rows = []
    for ahead in MOST_CRPS:
        baselines = {
            "the run of four years before": returns.shift(4),
            "the running geometric mean": returns.rolling(4).mean().shift(ahead),
        }
        if ahead == 2:
            usual_survival = survival.rolling(9).mean().reindex(smolts.index).ffill()
            baselines["the smolt count times past survival"] = (smolts + usual_survival).shift(2)
        for year in YEARS:
            draws = {FIT: fitted[year - ahead][year].to_numpy()}
            for name, centres in baselines.items():
                errors = (returns - centres).loc[: year - ahead].dropna()[-_PAST_YEARS:]
                draws[name] = centres[year] + np.sqrt((errors**2).mean()) * _DEVIATES
            for name, forecast in draws.items():
                low, median, high = np.quantile(forecast, [0.05, 0.5, 0.95])
                seen = returns[year]
                rows.append(
                    (
                        ahead,
                        year,
                        name,
                        crps(forecast, seen),
                        low <= seen <= high,
                        *np.exp([seen, low, median, high]),
                    )
                )
    return pd.DataFrame(
        rows, columns=["ahead", "year", "model", "crps", "inside", "seen", "low", "median", "high"]
    )


def crps(draws: NDArray, seen: float) -> float:
    """The mean error of the draws, less half of their mean distance from each other."""
    ordered = np.sort(draws)
    ranks = 2 * np.arange(len(ordered)) + 1 - len(ordered)
    return float(np.abs(ordered - seen).mean() - ranks @ ordered / len(ordered) ** 2)


@styled
def _figure(scores: pd.DataFrame) -> Figure:
    figure, panels = new_figure("Could the returns have been foreseen?", 1, 2, sharey=True)
    for (ahead, own), axes in zip(scores.groupby("ahead"), panels, strict=True):
        bars = [own["median"] - own["low"], own["high"] - own["median"]]
        axes.errorbar(
            own["year"], own["median"], bars, fmt="_", color=BLUE, label="Forecast: median and 90% interval"
        )
        axes.plot(own["year"], own["seen"], "o", color=INK, markersize=4, label="Recorded")
        axes.set_title(f"{ahead} years ahead")
        log_axis(axes)
        year_axis(axes, most_labels=5)
    panels[0].set_ylabel("Returning adults (log scale)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
