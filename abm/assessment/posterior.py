"""The posterior of a fit, by MCMC, and whether the chains can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.ensemble import autocorrelation_time, walk
from abm.assessment.fits import Fit

WALKERS = 64
MOST_R_HAT = 1.05
FEWEST_EFFECTIVE_DRAWS = 400
_LOG_DELTA_RANGE = 5000


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws from the posterior of a fit."""

    fit: Fit
    draws: pd.DataFrame
    """A row for each draw and a column for each parameter."""
    diagnostics: pd.DataFrame
    """For each parameter: its median, 95% interval, split R-hat and effective number of draws."""

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<{len(self.draws):,} posterior draws of {', '.join(self.draws)}, {state}>"

    @property
    def converged(self) -> bool:
        mixed = self.diagnostics["r_hat"] < MOST_R_HAT
        return bool((mixed & (self.diagnostics["effective_draws"] > FEWEST_EFFECTIVE_DRAWS)).all())


def sample(fit: Fit, *, draws: int = 2000, steps: int = 1500, seed: int = 1) -> Posterior:
    """Sample by MCMC, under the priors that the fit was made with. The first third is burn-in."""
    space, rng = _Space(fit), np.random.default_rng(seed)
    # The mode's last digits depend on the processor, and the walk would magnify them into wholly other draws.
    start = space.centre().round(2) + 0.03 * rng.standard_normal((WALKERS, len(fit.estimates)))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        chains = walk(space.log_density, start, steps, rng)[steps // 3 :]
    every = chains.reshape(-1, start.shape[1])
    chosen = every[rng.choice(len(every), draws, replace=draws > len(every))]
    table = pd.DataFrame({name: values[:, 0] for name, values in space.parameters(chosen)[0].items()})
    diagnostics = table.quantile([0.5, 0.025, 0.975]).T.set_axis(["median", "low", "high"], axis=1)
    diagnostics["r_hat"] = _split_r_hat(chains)
    diagnostics["effective_draws"] = len(every) / autocorrelation_time(chains)
    return Posterior(fit, table, diagnostics)


class _Space:
    """Coordinates in which the posterior is unbounded and nearly round, so that the walkers mix.

    Bounded terms are on the logit scale. Alpha gives way to the curve's mean height over the broods, which
    the data fix well however the other terms trade off against each other.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self.problem, self.priors = fit, fit.problem, fit.priors
        units = self.problem.units
        self.bounds = {
            term.name: (term.lowest * units[term.name], term.highest * units[term.name])
            for term in self.problem.model.terms
        }
        if "delta" in self.bounds:
            limit = self.priors.delta_limit or self.problem.spawners.max()
            self.bounds["delta"] = (
                limit / _LOG_DELTA_RANGE if self.priors.delta_scale == "log" else 0,
                limit,
            )

    def centre(self) -> NDArray:
        at, centre = self.fit.estimates, []
        for name, (low, high) in self.bounds.items():
            if np.isinf(high):
                centre.append(at[name] / self.problem.units[name] / 0.1)
            else:
                share = np.clip((at[name] - low) / (high - low), 1e-4, 0.99)
                centre.append(np.log(share / (1 - share)))
        height = at["alpha"] + self.problem.shape(at).mean()
        return np.array([height, *centre, np.log(at["sigma"])])

    def parameters(self, points: NDArray) -> tuple[dict[str, NDArray], NDArray]:
        """Each parameter as a column, and the log Jacobian that keeps their priors flat."""
        height, *coordinates, log_sigma = points.T[..., None]
        at: dict[str, Any] = {}
        jacobian = log_sigma
        for (name, (low, high)), value in zip(self.bounds.items(), coordinates, strict=True):
            if np.isinf(high):
                at[name] = value * 0.1 * self.problem.units[name]
            else:
                at[name] = low + (high - low) * np.exp(-np.logaddexp(0, -value))
                jacobian = jacobian - np.logaddexp(0, value) - np.logaddexp(0, -value)
        alpha = height - self.problem.shape(at).mean(axis=-1, keepdims=True)
        return {"alpha": alpha, **at, "sigma": np.exp(log_sigma)}, jacobian

    def log_density(self, points: NDArray) -> NDArray:
        at, log_prior = self.parameters(points)
        log_prior = log_prior + self.priors.log_density(at)
        if "delta" in at and self.priors.delta_scale == "log":
            log_prior = log_prior - np.log(at["delta"])
        density = self.problem.log_likelihood(at) + log_prior[:, 0]
        return np.where(np.isnan(density), -np.inf, density)


def _split_r_hat(chains: NDArray) -> NDArray:
    """Gelman and Rubin's ratio over the halves of every walker's chain."""
    half = len(chains) // 2
    halves = np.concatenate([chains[:half], chains[half : 2 * half]], axis=1)
    within, between = halves.var(axis=0, ddof=1).mean(axis=0), halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)
