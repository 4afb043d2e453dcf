"""Posterior predictive checks: does the record look like those that the fitted model would make?"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.life_cycle.fit import LifeCycleFit

UNUSUAL = 0.025


def predictive_checks(fit: LifeCycleFit, seed: int = 1) -> dict[str, tuple[NDArray, NDArray]]:
    """By statistic: its value for the record and for a replicate, in each draw. Residuals are in their own SDs."""
    draws, rng, checks = fit.draws, np.random.default_rng(seed), {}

    def check(name: str, statistic: Callable[[NDArray], NDArray], residuals: NDArray) -> None:
        checks[name] = statistic(residuals), statistic(rng.standard_normal(residuals.shape))

    lake = _innovations(fit, "lake", "sigma", is_last_stage=not fit.has_smolts)
    spawners = np.median(draws["spawners"][:, : lake.shape[1]], axis=0)
    smallest = np.argsort(spawners)[: len(spawners) // 5]
    check("Mean residual of the smallest fifth of broods", lambda each: each[:, smallest].mean(axis=1), lake)
    stages = {"lake" if fit.has_smolts else "recruit": lake}
    if fit.has_smolts:
        stages["ocean"] = _innovations(fit, "marine", "marine_sd", is_last_stage=True)
    for stage, residuals in stages.items():
        check(
            f"Lag-1 autocorrelation of {stage} residuals",
            lambda each: (each[:, 1:] * each[:, :-1]).mean(axis=1),
            residuals,
        )
        check(f"Worst {stage} residual", lambda each: each.min(axis=1), residuals)
    for name, (values, sd, is_known) in fit.data["seen"].items():
        errors = ((values - draws[f"fitted_{name}"]) / sd)[:, is_known > 0]
        check(f"Mean squared error of {name.replace('_', ' ')}", lambda each: (each**2).mean(axis=1), errors)
    return checks


def p_values(checks: dict[str, tuple[NDArray, NDArray]]) -> pd.Series:
    """The share of the replicates that exceed the record. One near 0 or 1 marks something that the model misses."""
    return pd.Series({name: (replicate > record).mean() for name, (record, replicate) in checks.items()})


def _innovations(fit: LifeCycleFit, name: str, sd: str, *, is_last_stage: bool) -> NDArray:
    draws = fit.draws
    noise = draws[f"{name}_residuals"] - draws[f"{name}_level"]
    if is_last_stage and "phi" in draws:
        phi = draws["phi"][:, None]
        noise = np.hstack([noise[:, :1] * np.sqrt(1 - phi**2), noise[:, 1:] - phi * noise[:, :-1]])
    return noise / draws[sd][:, None]
