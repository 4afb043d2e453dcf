"""Whether counts can tell Ricker's dome from Beverton and Holt's plateau (Cass 1989)."""

import numpy as np
import pandas as pd

from abm.assessment.fits import fit
from abm.assessment.models import FIXED
from abm.assessment.time_series_bias import simulate_generations


def ricker_against_beverton_holt(broods: pd.DataFrame) -> pd.DataFrame:
    """Each model's `alpha`, `beta`, `sum_of_squares` of log residuals, and `aicc`."""
    fits = {model: fit(broods, model) for model in ("ricker", "beverton-holt")}
    rows = {
        model: {
            "alpha": curve.estimates["alpha"],
            "beta": curve.estimates["beta"],
            "sum_of_squares": curve.n * curve.estimates["sigma"] ** 2,
            "aicc": curve.aicc,
        }
        for model, curve in fits.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def misfits_to_beverton_holt(
    alpha: float,
    *,
    harvest_rate: float = 0.7,
    sigma: float = 0.5,
    broods: int = 34,
    records: int = 100,
    seed: int = 1,
) -> pd.DataFrame:
    """Each model's sum of squares for records simulated from Beverton and Holt's. The defaults are Cass's."""
    truth = FIXED["beverton-holt"] | {"alpha": alpha, "beta": 1.0, "sigma": sigma}
    spawners, log_ratio = simulate_generations(truth, harvest_rate, broods, records, seed)
    tables = (
        pd.DataFrame({"spawners": parents, "recruits": parents * np.exp(ratio)})
        for parents, ratio in zip(spawners.T, log_ratio.T, strict=True)
    )
    misfits = [ricker_against_beverton_holt(table)["sum_of_squares"] for table in tables]
    return pd.DataFrame(misfits).reset_index(drop=True)
