"""The reports' aggregate models: the yardstick that the individual fish are measured against."""

from abm.aggregate.curves import observed_broods
from abm.aggregate.fits import Fit, Priors, fit, likelihood_ratio
from abm.aggregate.forecasts import Forecast, jack_forecast, running_mean, smolt_forecast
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
from abm.aggregate.time_series_bias import refits_at_constant_harvest

__all__ = [
    "OWIKENO_BREAKS",
    "Fit",
    "Forecast",
    "Posterior",
    "Priors",
    "RunHistory",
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
    "read_runs",
    "refits_at_constant_harvest",
    "running_mean",
    "sample",
    "smolt_forecast",
]
