"""Whether a stock's cycle lines follow one curve, by the methods of Cass (1989)."""

import numpy as np
import pandas as pd

from abm.assessment.fits import Fit, fit
from agents.dates import GENERATION
from agents.errors import InputError

FEWEST_BROODS = 5


def cycle_lines(broods: pd.DataFrame, generation: int = GENERATION) -> dict[int, pd.DataFrame]:
    """The broods of each cycle line, under the line's first brood year."""
    if "brood_year" not in broods:
        raise InputError("Cycle lines need a column named brood_year.")
    lines = broods.sort_values("brood_year").groupby(broods["brood_year"] % generation, sort=False)
    return {int(line["brood_year"].iloc[0]): line for _, line in lines}


def fits_by_line(broods: pd.DataFrame, generation: int = GENERATION) -> dict[int, Fit]:
    """A Ricker fit to each cycle line that has five broods or more, and spawners that vary."""
    return {
        year: fit(line)
        for year, line in cycle_lines(broods, generation).items()
        if len(line) >= FEWEST_BROODS and line["spawners"].nunique() > 1
    }


def regression_sigma(curve: Fit) -> float:
    """The residuals' SD over their degrees of freedom, where the fit's own `sigma` divides by n."""
    return curve.estimates["sigma"] * float(np.sqrt(curve.n / (curve.n - len(curve.estimates) + 1)))


def residual_autocorrelation(curve: Fit, lags: int = 8, *, close_gaps: bool = False) -> pd.Series:
    """At each lag k, the sum of v(t) v(t + k) over the sum of v^2 (Cass 1989, eq. 9, as Table 4 applies it).

    A missing year adds nothing to either sum, and a lag with no pair of broods is NaN. With `close_gaps`, a lag
    counts broods and not years, as in that table.
    """
    table = curve.residuals
    years = table["brood_year"] if "brood_year" in table and not close_gaps else range(len(table))
    residual = table["residual"].set_axis(years)
    products = {
        lag: (residual * residual.set_axis(residual.index + lag)).sum(min_count=1)
        for lag in range(1, lags + 1)
    }
    return pd.Series(products, name="autocorrelation").rename_axis("lag") / (residual**2).sum()
