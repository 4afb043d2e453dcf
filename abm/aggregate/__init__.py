"""The aggregate engine, against which the fish are measured, and the public names of the stock assessment."""

from abm.assessment.capacity import (
    Capacity,
    capacity_from_adults,
    capacity_from_photosynthesis,
    capacity_from_smolts,
)
from abm.assessment.fits import Fit, Priors, fit, likelihood_ratio
from abm.assessment.forecasts import Forecast, jack_forecast, running_mean, smolt_forecast
from abm.assessment.iucn import Status, status
from abm.assessment.posterior import Posterior, sample
from abm.assessment.production import (
    OWIKENO_BREAKS,
    escapement_expansion,
    index_from_weight,
    owikeno_broods,
    production_change,
)
from abm.assessment.reference_points import optimal_escapement, optimum_escapement
from abm.assessment.run_history import RunHistory, forecast_scores, jack_sensitivity, read_runs
from abm.assessment.spawner_series import read_counts, three_generation_decline
from abm.assessment.time_series_bias import refits_at_constant_harvest
from abm.assessment.yields import yield_posterior
from abm.scenarios.curve import observed_broods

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
