"""What differs from year to year for all fish alike. Both engines read the same years."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtr, ndtri

from environment.fishery.harvest import Fishery
from environment.migration.routes import Migration
from environment.ocean import Ocean
from environment.spawning.ground import SpawningGround

DEVIATES = ("lake", "ocean", "maturity", "prespawn", "forecast", "diversion")
"""The independent series of standard normal numbers that a climate is made from."""


@dataclass(frozen=True)
class Climate:
    """Yearly series, with years on the last axis and any trials on the first."""

    lake_effect: NDArray
    """Log of the factor on freshwater survival, by the year in which the fry emerge."""
    marine_survival: NDArray
    """From fence to adult return, by the year in which the smolts leave."""
    main_age_share: NDArray
    """Share of adults that return at the commonest ocean age, by the year in which the smolts leave."""
    prespawn_mortality: NDArray
    forecast_error: NDArray
    """The forecast of the run over the true run."""
    northern_share: NDArray
    prespawn_factor: NDArray
    """The year's factor on a pre-spawn mortality that entry dates set. Its mean is 1, and it is NaN in a year whose
    mortality is known."""
    unclamped: dict[str, NDArray]
    """Marine survival and pre-spawn mortality as they were drawn, before being clamped at 1."""
    river_seed: NDArray
    """The seed of the year's river temperatures."""

    @classmethod
    def from_deviates(
        cls,
        deviates: Mapping[str, NDArray],
        *,
        lake_sd: NDArray | float,
        ocean: Ocean,
        migration: Migration,
        fishery: Fishery,
        spawning: SpawningGround,
        lake_drift_sd: float = 0,
        lake_drift_limits: tuple[float, float] = (-np.inf, np.inf),
        lake_max_anomaly: float = np.inf,
        anomaly_year: int = 0,
        moving_average: float = 0,
        at_sea: bool = False,
    ) -> "Climate":
        """Korman & Grout (2008), eqs 2-4, 7 and 8. `anomaly_year` is the index of the known marine year.

        The curve's years have the SD `lake_sd` and the `moving_average` of Schubert et al. (2002), eq. 3.12.
        With `at_sea` they fall on marine survival. Wherever they fall, their median is 1 and not their mean.
        """
        curve_effect = _with_last_year(deviates["lake"], moving_average) * lake_sd
        if lake_drift_sd:
            curve_effect = curve_effect + np.clip(lake_drift_sd * deviates["lake_walk"], *lake_drift_limits)
        marine = _autocorrelated(
            deviates["ocean"] * ocean.survival_sd, ocean.autocorrelation, ocean.starting_anomaly, anomaly_year
        )
        if ocean.drift_sd:
            walk = ocean.drift_sd * deviates["ocean_walk"]
            marine = marine + np.clip(walk, -ocean.drift_max_fall, ocean.drift_max_rise)
        curve_effect, marine = (
            np.minimum(curve_effect, lake_max_anomaly),
            np.minimum(marine, ocean.max_anomaly),
        )
        prespawn = _autocorrelated(
            deviates["prespawn"] * spawning.prespawn_sd, spawning.prespawn_autocorrelation, 0, 0
        )
        prespawn_factor = _mean_one(prespawn, spawning.prespawn_sd)
        if spawning.prespawn_over_one == "redraw" and spawning.prespawn_sd and spawning.prespawn_mortality:
            # Truncating by quantile has the distribution of a redraw, and keeps the years paired.
            sd = spawning.prespawn_sd
            prespawn = sd * ndtri(
                ndtr(prespawn / sd) * ndtr(sd / 2 - np.log(spawning.prespawn_mortality) / sd)
            )
        survival = ocean._survival_at(marine) * (np.exp(curve_effect) if at_sea else 1)
        mortality = spawning.prespawn_mortality * _mean_one(prespawn, spawning.prespawn_sd)
        if spawning.prespawn_over_one == "logit":
            mortality = _vary(spawning.prespawn_mortality, prespawn)
        return cls(
            lake_effect=np.zeros_like(curve_effect) if at_sea else curve_effect,
            marine_survival=np.minimum(survival, 1),
            main_age_share=_vary(ocean.adult_age_shares.max(), ocean.main_age_sd * deviates["maturity"]),
            prespawn_mortality=np.minimum(mortality, 1),
            prespawn_factor=prespawn_factor,
            unclamped={"marine_survival": survival, "prespawn_mortality": mortality},
            river_seed=deviates.get("river_seed", np.zeros_like(prespawn)),
            forecast_error=_mean_one(deviates["forecast"] * fishery.forecast_sd, fishery.forecast_sd),
            northern_share=_vary(migration.northern_share, migration.northern_sd * deviates["diversion"]),
        )

    def of_year(self, index: int) -> dict[str, float]:
        return {name: series[index] for name, series in vars(self).items() if name != "unclamped"}


def _autocorrelated(shocks: NDArray, correlation: float, start: float, start_year: int) -> NDArray:
    series = np.zeros_like(shocks)
    series[..., start_year] = start
    for year in range(start_year + 1, shocks.shape[-1]):
        series[..., year] = correlation * series[..., year - 1]
        series[..., year] += np.sqrt(1 - correlation**2) * shocks[..., year]
    return series


def _with_last_year(shocks: NDArray, share: float) -> NDArray:
    series = shocks.copy()
    series[..., 1:] += share * shocks[..., :-1]
    return series


def _mean_one(anomaly: NDArray, sd: float) -> NDArray:
    return np.exp(anomaly - sd**2 / 2)


def _vary(share: float, shift: NDArray) -> NDArray:
    return expit(logit(share) + shift)
