"""The Bayesian Ricker analysis of Schubert et al. (2002), section 3.4, in terms of the maximum sustainable yield."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.fits import Priors, fit

_CELLS = 300
_NEGLIGIBLE = 20
"""Log units below the mode at which the grid ends."""


def yield_posterior(
    broods: pd.DataFrame, *, priors: Priors | None = None, draws: int = 10_000, seed: int = 1
) -> pd.DataFrame:
    """Independent draws of `umsy` (their h*), `smsy` (S*) and `sigma`, with the `alpha` and `beta` that they imply.

    `broods` has `spawners` and their adult `recruits`, in the same unit. The prior is flat on h* from 0 to 1, on
    S* from 0 to the most spawners seen, and on log sigma (eq. 3.10). Sigma integrates out, so a grid over the
    other two takes the place of their MCMC.
    """
    best, rng = fit(broods), np.random.default_rng(seed)
    problem, spawners = best.problem, best.problem.spawners

    def squares(curve: dict[str, NDArray]) -> NDArray:
        """Eq. 3.8, as the least sum of squares and what this curve adds to it."""
        alpha, beta = (curve[name] - best.estimates[name] for name in ("alpha", "beta"))
        added = (alpha - beta * spawners.mean()) ** 2 + beta**2 * spawners.var()
        return problem.n * np.maximum(best.estimates["sigma"] ** 2 + added, 1e-12)

    low, high = np.zeros(2), np.array([1, spawners.max()])
    for _ in range(3):
        # Each pass closes in on the posterior, so that precise data get as many cells as vague data.
        step = (high - low) / _CELLS
        cells = low + step * (np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5)
        curves = _ricker(*cells.T)
        height = (priors or Priors()).log_density(curves) - problem.n / 2 * np.log(squares(curves))
        likely = cells[height > height.max() - _NEGLIGIBLE]
        low, high = np.maximum(likely.min(axis=0) - step, low), np.minimum(likely.max(axis=0) + step, high)
    weights = np.exp(height - height.max())
    chosen = rng.choice(cells, draws, p=weights / weights.sum()) + step * rng.uniform(-0.5, 0.5, (draws, 2))
    curves = _ricker(*chosen.T)
    return pd.DataFrame(curves | {"sigma": np.sqrt(squares(curves) / rng.chisquare(problem.n, draws))})


def _ricker(umsy: NDArray, smsy: NDArray) -> dict[str, NDArray]:
    """Eqs 3.4 and 3.5 at gamma 0."""
    return {"umsy": umsy, "smsy": smsy, "alpha": umsy - np.log1p(-umsy), "beta": umsy / smsy}
