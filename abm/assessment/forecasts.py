"""Forecasts of next year's run, and of the spawners that it leaves (Wood & Parken 2004)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, ndtr

from agents.errors import InputError

_POINTS = 4001
_DEVIATES = np.linspace(-8, 8, _POINTS)
_NORMAL = ndtr(_DEVIATES)
_NEGLIGIBLE = 25
"""Returns whose log density is this far below the peak are left off the posterior's grid."""


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The chances of each size of return."""

    log_fish: NDArray
    cumulative: NDArray
    """The chance of a return below each of `log_fish`."""

    @classmethod
    def lognormal(cls, log_mean: float, log_sd: float) -> "Forecast":
        if not (np.isfinite(log_mean) and 1e-9 < log_sd < np.inf):
            raise InputError("A forecast needs a finite mean, and past years that differ from each other.")
        return cls(log_mean + log_sd * _DEVIATES, _NORMAL)

    def __repr__(self) -> str:
        low, high = self.exceeded_with([0.9, 0.1])
        return f"<Forecast of {self.median:,.0f} fish, 80% interval {low:,.0f} to {high:,.0f}>"

    @property
    def median(self) -> float:
        return float(self.exceeded_with(0.5))

    @property
    def log_mean(self) -> float:
        return float(np.diff(self.cumulative) @ self._middles)

    @property
    def log_sd(self) -> float:
        return float(np.sqrt(np.diff(self.cumulative) @ (self._middles - self.log_mean) ** 2))

    def exceeded_with(self, chance: ArrayLike) -> Any:
        """The return that has this chance of being exceeded."""
        return np.exp(np.interp(1 - np.asarray(chance), self.cumulative, self.log_fish))

    def chance_above(self, fish: ArrayLike) -> Any:
        """The chance of a return of more than so many fish."""
        return 1 - np.interp(np.log(np.maximum(fish, 1e-300)), self.log_fish, self.cumulative, 0, 1)

    def chance_of_spawners(
        self, target: float, harvest_rate: float = 0, prespawn_mortality: float = 0, exposed: ArrayLike = 1
    ) -> float:
        """The chance that more than `target` fish live to spawn: eq. 8, with its exponent read as a factor.

        `exposed` is the share of the run that meets the fishery. Several shares are equally likely years.
        """
        shares = np.append(exposed, [harvest_rate, prespawn_mortality])
        if not (np.all((shares >= 0) & (shares <= 1)) and np.size(exposed)):
            raise InputError("The harvest rate, pre-spawn mortality and exposed share must be from 0 to 1.")
        survival = (1 - np.asarray(exposed) * harvest_rate) * (1 - prespawn_mortality)
        # Returns are whole fish. As in eq. 4, a return of i has the chance that lies between i - 1 and i.
        return float(np.mean(self.chance_above(np.floor(target / np.maximum(survival, 1e-100)))))

    @property
    def _middles(self) -> NDArray:
        return (self.log_fish[1:] + self.log_fish[:-1]) / 2


def running_mean(returns: ArrayLike, *, predictive_sd: bool = False) -> Forecast:
    """A lognormal with the mean and SD of these recent returns (eqs 1-2).

    `predictive_sd` widens the SD by sqrt(1 + 1 / n), for the error in the mean itself.
    """
    logs = _logs(returns, "returns")
    return Forecast.lognormal(logs.mean(), logs.std(ddof=1) * np.sqrt(1 + predictive_sd / len(logs)))


def smolt_forecast(smolts: float, survivals: ArrayLike) -> Forecast:
    """So many smolts, times a lognormal survival with the mean and SD of these past ones (eq. 3)."""
    if not 0 < smolts < 1e12:
        raise InputError(f"A forecast needs more than 0 smolts and fewer than 1e12, not {smolts:g}.")
    logs = _logs(survivals, "smolt survivals")
    return Forecast.lognormal(np.log(smolts) + logs.mean(), logs.std(ddof=1))


def jack_forecast(prior: Forecast, jacks: float, jack_index: float) -> Forecast:
    """The `prior`, taken as lognormal, once the same brood's jacks have been counted (eq. 4).

    The jacks are binomial, with a trial for each fish of the return. `jack_index` is their chance, and is
    taken to be known exactly.
    """
    if not 1e-9 <= jack_index < 1:
        raise InputError(f"The jack index must be a share above 0 and below 1, not {jack_index:g}.")
    if not 0 <= jacks < 1e12:
        raise InputError(f"The count of jacks must be 0 or more and below 1e12, not {jacks:g}.")
    mean, sd = prior.log_mean, prior.log_sd

    def log_density(log_fish: NDArray) -> NDArray:
        fish = np.maximum(np.exp(log_fish), jacks)
        likelihood = gammaln(fish + 1) - gammaln(fish - jacks + 1) + fish * np.log1p(-jack_index)
        return likelihood - ((log_fish - mean) / sd) ** 2 / 2

    # Many jacks make a narrow posterior that may lie far from the prior, so it is found before it is drawn.
    implied = np.log((jacks + 1) / jack_index)
    lowest = np.log(jacks) if jacks else min(mean, implied) - 8 * sd
    grid = np.linspace(lowest, min(max(mean + 8 * sd, implied + 3), 50), _POINTS)
    density = log_density(grid)
    likely = np.flatnonzero(density > density.max() - _NEGLIGIBLE)
    grid = np.linspace(grid[max(likely[0] - 1, 0)], grid[min(likely[-1] + 1, _POINTS - 1)], _POINTS)
    density = log_density((grid[1:] + grid[:-1]) / 2)
    running = np.append(0, np.exp(density - density.max()).cumsum())
    return Forecast(grid, running / running[-1])


def _logs(values: ArrayLike, what: str) -> NDArray:
    given = np.asarray(values, float)
    if given.size < 2 or not np.all(np.isfinite(given) & (given > 0)):
        raise InputError(f"A forecast needs two or more {what}, all above 0.")
    return np.log(given)
