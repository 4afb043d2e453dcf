"""Summing up paired cases: each one's level, and its difference from the baseline, by the mean and by rank."""

from collections.abc import Mapping

import pandas as pd

from abm.results.intervals import describe, kind_of, paired_difference, paired_median
from abm.scenarios.measures import BUILT_IN, OF_STOCK, TOTAL_CATCH, Measure

BASELINE = "baseline"
COLUMNS = (
    *("case", "measure", "mean", "low", "high", "difference", "difference_low", "difference_high"),
    *("median", "p20", "p80", "median_difference", "median_difference_low", "median_difference_high"),
    *("trials_higher", "trials_lower", "trials"),
)
_LABELS = ["case", "trial"]


def over_all_stocks(trials: pd.DataFrame, own_measures: Mapping[str, Measure] | None = None) -> pd.DataFrame:
    """A row for each case and measure. Stocks are averaged within a trial first, since they share its ocean and its
    fishery. Several of them also have a `total_catch`."""
    grouped = trials.drop(columns="stock").groupby(_LABELS, sort=False)
    by_trial = grouped.mean()
    if trials["stock"].nunique() > 1:
        by_trial[TOTAL_CATCH] = grouped["mean_catch"].sum()
    return _summarised(by_trial, own_measures or {})


def for_each_stock(trials: pd.DataFrame, own_measures: Mapping[str, Measure] | None = None) -> pd.DataFrame:
    """A row for each case and measure, for each `stock` alone."""
    return pd.concat(
        [
            _summarised(own.drop(columns="stock").set_index(_LABELS), own_measures or {}).assign(stock=stock)
            for stock, own in trials.groupby("stock", sort=False)
        ],
        ignore_index=True,
    )[["stock", *COLUMNS]]


def with_estimates(table: pd.DataFrame, estimates: pd.DataFrame | None) -> pd.DataFrame:
    """Either of those, with the means and their differences that a table of estimates has by `case` and `measure`."""
    if estimates is None:
        return table
    names = table["measure"]
    if "stock" in table and table["stock"].nunique() > 1:
        of_all = ~names.isin(BUILT_IN)
        names = names.where(of_all, names + OF_STOCK + table["stock"])
    better = estimates.set_index(["case", "measure"]).reindex(list(zip(table["case"], names, strict=True)))
    table = table.copy()
    table.update(better[list(COLUMNS[2:8])].set_axis(table.index))
    return table


def _summarised(by_trial: pd.DataFrame, own_measures: Mapping[str, Measure]) -> pd.DataFrame:
    cases = by_trial.index.unique("case")
    baseline, rows = by_trial.loc[BASELINE] if BASELINE in cases else by_trial.iloc[:0].droplevel("case"), []
    for case in cases:
        own = by_trial.loc[case]
        # Cases whose trials agree in every measure are the same case, and their difference has no error.
        agrees = own.equals(baseline)
        for measure in own:
            kind = kind_of(measure, own_measures)
            level, gaps = describe(own[measure], kind), own[measure] - baseline[measure]
            is_the_same = case == BASELINE or (agrees and own[measure].notna().any())
            by_mean = (0.0, 0.0, 0.0) if is_the_same else paired_difference(gaps, kind)
            by_rank = (0.0, 0.0, 0.0, 0, 0) if is_the_same else paired_median(gaps)[:5]
            mean, median = (
                [level[name] for name in names]
                for names in (("mean", "low", "high"), ("median", "p20", "p80"))
            )
            rows.append((case, measure, *mean, *by_mean, *median, *by_rank, level["trials"]))
    return pd.DataFrame(rows, columns=list(COLUMNS))
