"""The reports' aggregate models: the yardstick that the individual fish are measured against."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm.aggregate.capacity import (
        Capacity,
        capacity_from_adults,
        capacity_from_photosynthesis,
        capacity_from_smolts,
    )
    from abm.aggregate.curves import observed_broods
    from abm.aggregate.fits import Fit, Priors, fit, likelihood_ratio
    from abm.aggregate.forecasts import Forecast, jack_forecast, running_mean, smolt_forecast
    from abm.aggregate.iucn import Status, status
    from abm.aggregate.posterior import Posterior, sample
    from abm.aggregate.production import (
        OWIKENO_BREAKS,
        escapement_expansion,
        index_from_weight,
        optimum_escapement,
        owikeno_broods,
        production_change,
    )
    from abm.aggregate.ricker_optimum import optimal_escapement
    from abm.aggregate.run_history import RunHistory, forecast_scores, jack_sensitivity, read_runs
    from abm.aggregate.spawner_series import read_counts, three_generation_decline
    from abm.aggregate.time_series_bias import refits_at_constant_harvest
    from abm.aggregate.yields import yield_posterior

__all__ = [
    "OWIKENO_BREAKS",
    "Capacity",
    "Fit",
    "Forecast",
    "Posterior",
    "Priors",
    "RunHistory",
    "Status",
    "capacity_from_adults",
    "capacity_from_photosynthesis",
    "capacity_from_smolts",
    "escapement_expansion",
    "fit",
    "forecast_scores",
    "index_from_weight",
    "jack_forecast",
    "jack_sensitivity",
    "likelihood_ratio",
    "observed_broods",
    "optimal_escapement",
    "optimum_escapement",
    "owikeno_broods",
    "production_change",
    "read_counts",
    "read_runs",
    "refits_at_constant_harvest",
    "running_mean",
    "sample",
    "smolt_forecast",
    "status",
    "three_generation_decline",
    "yield_posterior",
]

# A scenario holds a curve, and some of these modules take a scenario, so names are imported when first used.
_HOMES = (
    "capacity",
    "curves",
    "fits",
    "forecasts",
    "iucn",
    "posterior",
    "production",
    "ricker_optimum",
    "run_history",
    "spawner_series",
    "time_series_bias",
    "yields",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
