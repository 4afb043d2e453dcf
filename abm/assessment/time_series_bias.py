"""The bias in a Ricker fit that arises because a good year also makes the next generation's spawners.

Cass (1989) measures it by fitting records that were simulated from a known curve.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.cycles import regression_sigma
from abm.assessment.fits import Fit, ricker_regression
from abm.assessment.models import shape
from agents.dates import GENERATION
from agents.errors import InputError

SETTLING_GENERATIONS = 40


def refits_at_constant_harvest(
    alpha: float,
    beta: Any,
    harvest_rate: float,
    *,
    broods: int,
    sigma: float = 0.7,
    records: int = 2000,
    seed: int = 1,
) -> pd.DataFrame:
    """The `alpha` and `beta` fitted to each of some records of one line (Cass 1989, eqs 7-8 and Appendix B).

    Each starts from 1 spawner, in the unit of 1 / beta, and settles before its broods are recorded.
    `beta` may be one number, or one for each record.
    """
    if not 0 <= harvest_rate < 1:
        raise InputError(f"The harvest rate must be at least 0 and less than 1, not {harvest_rate:g}.")
    if broods < 3:
        raise InputError(f"A record needs at least 3 broods, not {broods}.")
    curve = {"alpha": alpha, "beta": beta, "sigma": sigma}
    return _regressions(*simulate_generations(curve, harvest_rate, broods, records, seed))


def simulate_generations(
    curve: Mapping[str, Any], harvest_rate: float, broods: int, records: int, seed: int
) -> tuple[NDArray, NDArray]:
    """Spawners and ln(recruits / spawners) of a line that has settled, as broods by records."""
    deviates = np.random.default_rng(seed).standard_normal((SETTLING_GENERATIONS + broods, records))
    spawners, log_ratio, now = np.empty_like(deviates), np.empty_like(deviates), np.ones(records)
    for generation, deviate in enumerate(deviates):
        spawners[generation] = now
        log_ratio[generation] = curve["alpha"] + shape(now, curve) + curve["sigma"] * deviate
        now = now * np.exp(log_ratio[generation]) * (1 - harvest_rate)
    return spawners[-broods:], log_ratio[-broods:]


def replay(curve: Fit, year_effects: NDArray, generation: int = GENERATION) -> tuple[NDArray, NDArray]:
    """Spawners and ln(recruits / spawners) of the fitted broods, had they had these log `year_effects`.

    Each has a row for each brood and a column for each record. The share of a brood's recruits that spawn is
    as observed: the spawners of a generation later, over those recruits. A brood whose parents are not in the
    table starts from its own count.
    """
    if curve.model != "ricker" or "brood_year" not in curve.problem.broods:
        raise InputError("Time-series bias needs a Ricker fit to a table with a column named brood_year.")
    observed, at = curve.problem, curve.estimates
    row_of = {year: row for row, year in enumerate(observed.broods["brood_year"])}
    spawners, log_ratio = np.empty_like(year_effects), np.empty_like(year_effects)
    for year, row in row_of.items():
        spawners[row] = observed.spawners[row]
        if (parents := row_of.get(year - generation)) is not None:
            spawners[row] *= spawners[parents] * np.exp(log_ratio[parents]) / observed.recruits[parents]
        log_ratio[row] = at["alpha"] - at["beta"] * spawners[row] + year_effects[row]
    return spawners, log_ratio


def refits_at_observed_harvest(
    curve: Fit, *, generation: int = GENERATION, records: int = 1000, seed: int = 1, line: int | None = None
) -> pd.DataFrame:
    """The `alpha` and `beta` fitted to each of some replays of a stock's history, if `curve` were true.

    With `line`, any year of a cycle line, only that line's broods are fitted (Cass 1989, Table 3).
    """
    if curve.estimates["beta"] <= 0:
        raise InputError("A curve with no density dependence cannot be replayed: it grows without limit.")
    year_effects = regression_sigma(curve) * np.random.default_rng(seed).standard_normal((curve.n, records))
    spawners, log_ratio = replay(curve, year_effects, generation)
    years = curve.problem.broods["brood_year"].to_numpy()
    rows = np.full(curve.n, True) if line is None else (years - line) % generation == 0
    if rows.sum() < 3:
        raise InputError(f"The line of {line} has {rows.sum()} broods, and a fit needs at least 3.")
    return _regressions(spawners[rows], log_ratio[rows])


def bias_correction(
    curve: Fit, *, generation: int = GENERATION, records: int = 1000, seed: int = 1
) -> pd.DataFrame:
    """For alpha and beta: the `estimate`, its `bias` with a Monte Carlo `error`, and the `corrected` value.

    The bias is the mean of the replays' fits less the estimate, and is taken off it (Cass 1989, Table 2).
    """
    refits = refits_at_observed_harvest(curve, generation=generation, records=records, seed=seed)
    estimate = pd.Series(curve.estimates)[refits.columns]
    bias = refits.mean() - estimate
    return pd.DataFrame(
        {"estimate": estimate, "bias": bias, "error": refits.sem(), "corrected": estimate - bias}
    )


def _regressions(spawners: NDArray, log_ratio: NDArray) -> pd.DataFrame:
    return pd.DataFrame(np.transpose(ricker_regression(spawners, log_ratio)), columns=["alpha", "beta"])
