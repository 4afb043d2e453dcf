"""What a fit can and cannot say: which patterns it misses, and which keys the data cannot tell apart."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.stats import chi2, norm

from abm.patterns.priors import Priors

UNLIKELY = 0.01
"""A pattern is missed if errors of the table's sizes would give so bad a fit less often than this."""
_TIED, _AS_WIDE = 0.85, 0.75
_BINS, _AS_HIGH = 12, 0.85


def pattern_table(rows: pd.DataFrame) -> pd.DataFrame:
    """From the `quantity`, `spawners` and `sd` of each observation, and the logs `seen` and `best`."""
    found = {}
    for quantity, own in rows.groupby("quantity"):
        misses, sizes = (
            ((own["best"] - own["seen"]) / own["sd"]).to_numpy(),
            np.log(own["spawners"].to_numpy()),
        )
        lever = (sizes - np.average(sizes, weights=own["sd"] ** -2)) / own["sd"].to_numpy()
        trend = misses @ lever / np.linalg.norm(lever) if np.ptp(sizes) else 0.0
        found[quantity] = {
            "observations": len(own),
            "stated_error": rms(own["sd"]),
            "error": rms(own["best"] - own["seen"]),
            "p_size": chi2.sf(misses @ misses, len(own)),
            "p_trend": 2 * norm.sf(abs(trend)),
        }
    table = pd.DataFrame.from_dict(found, orient="index").rename_axis("quantity")
    return table.assign(is_missed=~(table[["p_size", "p_trend"]].min(axis=1, skipna=False) >= UNLIKELY))


def errors_left_out(rows: pd.DataFrame) -> pd.DataFrame:
    """From the logs `seen` and `left_out`. A constant predicts each brood by the mean of the others."""
    found = {}
    for quantity, own in rows.groupby("quantity"):
        constant = np.array([own["seen"][own["brood_year"] != brood].mean() for brood in own["brood_year"]])
        found[quantity] = rms(own["left_out"] - own["seen"]), rms(constant - own["seen"])
    return pd.DataFrame.from_dict(found, orient="index", columns=["error_left_out", "error_of_constant"])


def rms(misses: pd.Series) -> float:
    return float(np.sqrt(np.mean(np.square(misses.to_numpy()))))


def tied_keys(draws: pd.DataFrame) -> list[list[str]]:
    """Groups in which one key can make up for another, while the rest stay fixed. Sums and products both count."""
    draws = draws.loc[:, draws.std() > 0]
    logs = draws.apply(lambda own: np.log(own) if own.min() > 0 else own)
    if draws.shape[1] < 2:
        return []
    are_tied = np.zeros((draws.shape[1],) * 2, bool)
    for values in (draws, logs):
        precision = np.linalg.pinv(np.corrcoef(values.to_numpy().T))
        are_tied |= np.abs(precision) > _TIED * np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    groups, labels = connected_components(are_tied, directed=False)
    return [keys for group in range(groups) if len(keys := list(draws.columns[labels == group])) > 1]


def unlearned_keys(draws: pd.DataFrame, priors: Priors) -> list[str]:
    """Those whose 95% interval is nearly as wide as the prior's."""
    return [
        key
        for key in draws
        if np.ptp(priors.shares(key, draws[key].quantile([0.025, 0.975]).to_numpy())) > 0.95 * _AS_WIDE
    ]


def pressed_keys(draws: pd.DataFrame, priors: Priors) -> dict[str, float]:
    """Those whose posterior is highest at an end of the range, with that end. No rate or error can go below 0."""
    found = {}
    for key in draws.columns.difference(unlearned_keys(draws, priors), sort=False):
        shares, own = priors.shares(key, draws[key].to_numpy()), priors.ranges[key]
        for end, gaps in ((own.low, shares), (own.high, 1 - shares)):
            heights, _ = np.histogram(gaps, _BINS, (0, max(np.quantile(gaps, 0.975), 1e-12)))
            if end and heights[0] >= _AS_HIGH * heights.max():
                found[key] = end
    return found
