"""The reports' aggregate models: the yardstick that the individual fish are measured against."""

from abm.aggregate.curves import observed_broods
from abm.aggregate.fits import Fit, Priors, fit, likelihood_ratio
from abm.aggregate.posterior import Posterior, sample

__all__ = ["Fit", "Posterior", "Priors", "fit", "likelihood_ratio", "observed_broods", "sample"]
