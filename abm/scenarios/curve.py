"""A scenario's stock-recruitment curve. The individual engine is calibrated to it, and never evaluates it."""

from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import model_validator

from abm.assessment.fits import Priors, fit
from abm.assessment.models import shape
from abm.assessment.posterior import Posterior, sample
from abm.assessment.yields import yield_posterior
from abm.tables.published import published_table
from agents.parameters import SETTING, Need, Parameters, parameter

MODE = "Korman & Grout 2008, section 3.0"
PARAMETERS = ("alpha", "beta", "delta", "sigma")
_FITTED = Need(
    "calibration.fit",
    "fish never consult the curve, and calibration.fit is empty",
    remedy="Set it before calibrating.",
)
_COUNTS_SIZE = Need(
    "ocean.size_drives_survival",
    "that key only says what the curve counts",
    remedy="curve.recruits_per_smolt turns recruits into smolts.",
)
_NOT_DRAWN = Need(
    "posterior is none or is_change", "each trial draws its own curve", remedy='Set curve.posterior = "none".'
)
_DRAWN_AND_FITTED = Need(
    "calibration.fit or curve.posterior is none or run.engine is aggregate",
    "calibration.fit is empty, so only the drawn sigma reaches the fish",
    is_partial=True,
    remedy="Set it before calibrating.",
)


def observed_broods(name: str) -> pd.DataFrame:
    """A built-in stock's broods that have both counts, with their smolts or adult young as `recruits`."""
    table = published_table(f"{name}_broods").rename(columns={"smolts": "recruits"})
    table["excluded"] = table.get("excluded", False)
    return table[["brood_year", "spawners", "recruits", "excluded"]].dropna().astype({"excluded": bool})


class Curve(Parameters):
    """The curve that the lake is calibrated to: R = S exp(alpha - beta S) S / (S + delta), in a median year."""

    alpha: float = parameter(
        4.54,
        "Log of recruits per spawner, with no crowding or depensation.",
        source=MODE,
        ge=-10,
        le=10,
        requires=(_FITTED, _NOT_DRAWN),
    )
    beta: float = parameter(
        1.23e-5, "Crowding.", unit="per spawner", source=MODE, ge=0, le=1, requires=(_FITTED, _NOT_DRAWN)
    )
    delta: float = parameter(
        2960,
        "Spawners at which depensation halves the recruits.",
        unit="spawners",
        source=MODE,
        ge=0,
        le=1e9,
        requires=(_FITTED, _NOT_DRAWN),
    )
    sigma: float = parameter(
        0.62,
        "SD among years of log smolts.",
        source=MODE,
        ge=0,
        le=3,
        requires=("lake.year_effect is not off", _NOT_DRAWN),
    )
    drift_sd: float = parameter(
        0,
        "SD of the yearly step of a random walk in log smolts, from the first year on.",
        ge=0,
        le=2,
        requires="lake.year_effect is not off",
    )
    drift_max_rise: float = parameter(
        100,
        "The most by which that walk may raise log smolts above its start.",
        ge=0,
        le=100,
        requires=("drift_sd", "lake.year_effect is not off"),
    )
    drift_max_fall: float = parameter(
        100,
        "The most by which that walk may lower log smolts below its start.",
        ge=0,
        le=100,
        requires=("drift_sd", "lake.year_effect is not off"),
    )
    max_anomaly: float = parameter(
        100,
        "The most by which any year, with its drift, may raise log smolts above the curve.",
        ge=0,
        le=100,
        requires="lake.year_effect is not off",
    )
    refuge: float = parameter(
        0,
        "Spawners at which depensation is strongest. Below them the predators turn to other prey.",
        unit="spawners",
        ge=0,
        le=1e9,
        requires=(
            Need("posterior is depensatory or posterior is none", "the curve has no depensation"),
            "delta or posterior is not none",
            _FITTED,
        ),
    )
    sigma_acts_in: Literal["lake", "ocean"] = parameter(
        "lake",
        "Where the curve's good and bad years fall. In the ocean they multiply its survival, which is then a "
        "median, and nothing but a survival of 1 limits them.",
        source=SETTING,
        requires="lake.year_effect is not off",
    )
    moving_average: float = parameter(
        0,
        "Share of each year's deviate that the next year has too (Schubert et al. 2002, eq. 3.12).",
        symbol="rho",
        source=SETTING,
        ge=-1,
        le=1,
        requires="lake.year_effect is not off",
    )
    gamma: float = parameter(
        0,
        "Deriso and Schnute's shape of crowding: 0 is Ricker's, and -1 Beverton and Holt's.",
        source=SETTING,
        ge=-1,
        le=1,
        requires=_FITTED,
    )
    recruits: Literal["smolts", "adults", "adults and jacks"] = parameter(
        "smolts",
        "What R counts.",
        source=SETTING,
        requires=(_FITTED, _COUNTS_SIZE, _COUNTS_SIZE._replace(condition="run.engine is individual")),
    )
    recruits_per_smolt: float = parameter(
        1, "Turns R into smolts, if it counts adults.", source=SETTING, gt=0, le=1, requires=_FITTED
    )
    adults_per_spawner: float = parameter(
        1, "Turns S into adults: about 2 if it counts females.", source=SETTING, ge=1, le=10, requires=_FITTED
    )
    observations: Literal["none", "cultus", "cultus_adult"] = parameter(
        "none",
        "Built-in counts of spawners and their smolts, or their adults, to fit and to show beside the curve.",
        source=SETTING,
        requires=("posterior is not none", _DRAWN_AND_FITTED),
    )
    posterior: Literal["none", "depensatory", "ricker", "ricker-msy"] = parameter(
        "none",
        "Give each trial its own draw from this model's fit to the observations, in place of the four values "
        "above. Setting one of them makes this `none`. `ricker-msy` has the priors of Schubert et al. (2002).",
        source=SETTING,
        requires=_DRAWN_AND_FITTED,
    )
    priors: Priors = parameter(Priors(), "Those of the posterior.", requires=_DRAWN_AND_FITTED)

    @model_validator(mode="after")
    def _has_something_to_fit(self) -> "Curve":
        if self.posterior != "none" and self.observations == "none":
            raise ValueError("a posterior needs observations")
        if self.posterior == "ricker-msy" and self.recruits == "smolts":
            raise ValueError("the ricker-msy posterior needs recruits that are adults")
        return self

    @property
    def is_depensatory(self) -> bool:
        return bool(self.draws()["delta"].any())

    def smolts(self, adults: Any, **changed: Any) -> Any:
        """Smolts from so many spawning adults in a median year, with any of its parameters `changed`."""
        at = {
            "alpha": self.alpha,
            "beta": self.beta,
            "delta": self.delta,
            "gamma": self.gamma,
            "refuge": self.refuge,
        } | changed
        spawners = adults / self.adults_per_spawner
        return spawners * np.exp(at["alpha"] + shape(spawners, at)) / self.recruits_per_smolt

    def draws(self) -> pd.DataFrame:
        """The curves that a trial may have, as the columns `PARAMETERS`."""
        if self.posterior == "none":
            return pd.DataFrame({name: [getattr(self, name)] for name in PARAMETERS})
        return _draws_of(self.observations, self.posterior, self.priors).copy()

    def drawn(self, quantile: float) -> "Curve":
        """The curve of a trial whose `quantile`, from 0 to 1, picks among the draws."""
        if self.posterior == "none":
            return self
        draws = _draws_of(self.observations, self.posterior, self.priors)
        values = dict(zip(draws, draws.to_numpy()[int(quantile * len(draws))].tolist(), strict=True))
        return self.model_copy(update={"posterior": "none"} | values)


@cache
def posterior_of(observations: str, model: str, priors: Priors) -> Posterior:
    """The posterior from the broods that the published fit used. It does not depend on a run's seed."""
    broods = observed_broods(observations)
    return sample(fit(broods[~broods["excluded"]], model, priors=priors))


@cache
def _draws_of(observations: str, model: str, priors: Priors) -> pd.DataFrame:
    if model == "ricker-msy":
        draws = yield_posterior(observed_broods(observations).query("not excluded"), priors=priors)
    else:
        draws = posterior_of(observations, model, priors).draws
    return draws.reindex(columns=PARAMETERS, fill_value=0.0)
