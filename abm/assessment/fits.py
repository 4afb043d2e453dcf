"""Fitting a stock-recruitment model by maximum likelihood, or at its posterior mode."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import chdtrc

from abm.assessment.models import FIXED, LAGS, MODELS, Model, shape
from agents.errors import InputError
from agents.parameters import Parameters, parameter

KORMAN = "Korman & Grout 2008, Table 4"


class Priors(Parameters):
    """What is known besides the counts (Korman & Grout 2008, eq. 21). Everything else is flat."""

    _requires = "curve.posterior is not none"

    capacity: float = parameter(
        0, "Prior mode of 1 / beta, or 0 for no such prior.", unit="spawners", source=KORMAN, ge=0
    )
    capacity_sd: float = parameter(0.25, "SD of its log.", source=KORMAN, gt=0, requires="capacity")
    depensation: float = parameter(
        0,
        "Prior mode of delta, or 0 for no such prior.",
        unit="spawners",
        ge=0,
        requires="curve.posterior is depensatory",
    )
    depensation_sd: float = parameter(
        0.25, "SD of its log.", gt=0, requires=("curve.posterior is depensatory", "depensation")
    )
    delta_limit: float = parameter(
        0,
        "Largest delta that is sampled, without which the posterior is improper. 0 is the most spawners seen.",
        unit="spawners",
        ge=0,
        requires="curve.posterior is depensatory",
    )
    delta_scale: Literal["linear", "log"] = parameter(
        "linear",
        "The scale on which delta's prior is flat. On the log scale it starts at 1/5,000 of the limit.",
        requires="curve.posterior is depensatory",
    )

    def log_density(self, at: Mapping[str, Any]) -> Any:
        total = 0.0
        for name, centre, sd in (
            ("beta", self.capacity and 1 / self.capacity, self.capacity_sd),
            ("delta", self.depensation, self.depensation_sd),
        ):
            if centre and name in at:
                total = total - np.log(np.maximum(at[name], 1e-300) / centre) ** 2 / (2 * sd**2)
        return total


class Problem:
    """A model and its broods. Alpha and sigma have closed forms, so only the other terms are searched."""

    def __init__(self, broods: pd.DataFrame, model: Model) -> None:
        self.model, self.broods = model, broods
        self.spawners, self.recruits = (broods[name].to_numpy(float) for name in ("spawners", "recruits"))
        self.n = len(broods)
        typical = np.exp(np.log(self.spawners).mean())
        self.units = {term.name: typical**term.spawner_power for term in model.terms}
        self.log_ratio = np.log(self.recruits / self.spawners)
        self._earlier = None
        if model.name == "larkin":
            self._earlier = broods[[f"spawners_{lag}" for lag in LAGS]].to_numpy(float).T
        self._years_apart = np.diff(broods.get("brood_year", np.arange(self.n))).astype(int)

    def shape(self, at: Mapping[str, Any], spawners: NDArray | None = None) -> NDArray:
        """ln(recruits / spawners) - alpha, for these broods or for a steady number of spawners."""
        at = {**FIXED.get(self.model.name, {}), **at}
        return shape(self.spawners, at, self._earlier) if spawners is None else shape(spawners, at)

    def residuals(self, at: Mapping[str, Any]) -> NDArray:
        return self.log_ratio - at["alpha"] - self.shape(at)

    def log_likelihood(self, at: Mapping[str, Any]) -> Any:
        """The full normal density of log recruits. Korman & Grout's eq. 20 leaves out its sigma term."""
        innovations, relative_sd = self._innovations(self.residuals(at), at)
        return (
            -0.5 * (innovations / at["sigma"]) ** 2 - np.log(relative_sd * at["sigma"] * np.sqrt(2 * np.pi))
        ).sum(axis=-1)

    def completed(self, scaled: NDArray) -> dict[str, float]:
        """All the parameters, with the best alpha and sigma for these scaled terms."""
        at = {
            name: float(value * unit) for (name, unit), value in zip(self.units.items(), scaled, strict=True)
        }
        left, ones = (
            self._innovations(values, at)[0]
            for values in (self.residuals(at | {"alpha": 0}), np.ones(self.n))
        )
        alpha = float(left @ ones / (ones @ ones))
        return (
            {"alpha": alpha} | at | {"sigma": max(float(np.sqrt(np.mean((left - alpha * ones) ** 2))), 1e-12)}
        )

    def _innovations(self, residuals: NDArray, at: Mapping[str, Any]) -> tuple[NDArray, Any]:
        """The standardised AR(1) innovations, and the SD of each in sigmas, which is larger after a gap."""
        if "phi" not in at:
            return residuals, 1
        carried = np.insert(at["phi"] ** self._years_apart, 0, 0, axis=-1)
        relative_sd = np.sqrt((1 - carried**2) / (1 - at["phi"] ** 2))
        return (residuals - carried * np.roll(residuals, 1, axis=-1)) / relative_sd, relative_sd


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted curve. `alpha` is on the log scale, `beta` is per spawner and `delta` is in spawners."""

    problem: Problem
    priors: Priors
    estimates: dict[str, float]

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.4g}" for name, value in self.estimates.items())
        return f"<{self.problem.model.title} fit to {self.n} broods: {values}>"

    @property
    def model(self) -> str:
        return self.problem.model.name

    @property
    def n(self) -> int:
        return self.problem.n

    @property
    def log_likelihood(self) -> float:
        return float(self.problem.log_likelihood(self.estimates))

    @property
    def aicc(self) -> float:
        """With n - K - 1 below the line, where Korman & Grout's eq. 22 misprints n - K + 1."""
        size = len(self.estimates)
        return -2 * self.log_likelihood + 2 * size * self.n / (self.n - size - 1)

    @property
    def residuals(self) -> pd.DataFrame:
        """The broods that were fitted, each with its log residual."""
        return self.problem.broods.assign(residual=self.problem.residuals(self.estimates))

    def recruits(self, spawners: Any, at: Mapping[str, Any] | None = None) -> Any:
        """Recruits in a median year, at the estimates or at other parameters."""
        at = self.estimates if at is None else at
        return spawners * np.exp(at["alpha"] + self.problem.shape(at, np.asarray(spawners, float)))

    def has_density_dependence(self, at: Mapping[str, float]) -> bool:
        """Whether crowding takes at least a thousandth off the recruits of the most spawners seen."""
        crowding = sum(value for name, value in at.items() if name.startswith("beta"))
        return bool(crowding * self.problem.spawners.max() > 1e-3)


class LikelihoodRatio(NamedTuple):
    statistic: float
    p: float


def fit(broods: pd.DataFrame, model: str = "ricker", *, priors: Priors | None = None) -> Fit:
    """Fit `model` to the columns `spawners` and `recruits`, by maximum likelihood or, with `priors`, at the mode."""
    if model not in MODELS:
        raise InputError(f'The model must be one of {", ".join(MODELS)}, not "{model}".')
    priors, chosen = priors or Priors(), MODELS[model]
    problem = Problem(_usable(broods, chosen), chosen)

    def negative_log_posterior(scaled: NDArray) -> float:
        at = problem.completed(scaled)
        return -(problem.log_likelihood(at) + priors.log_density(at))

    bounds = [(term.lowest, term.highest) for term in chosen.terms]
    precise = {"xatol": 1e-9, "fatol": 1e-11, "maxiter": 4000}
    searches = [
        minimize(negative_log_posterior, start, method="Nelder-Mead", bounds=bounds, options=precise)
        for start in product(*(term.starts for term in chosen.terms))
    ]
    best = min(searches, key=lambda search: search.fun)
    if any(value in ends for value, ends in zip(best.x, bounds, strict=True)):
        # A simplex that is flattened against a bound cannot leave it, even for a better point just inside.
        polished = minimize(
            negative_log_posterior, best.x, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-14}
        )
        best = polished if polished.fun < best.fun - 1e-9 else best
    return Fit(problem, priors, problem.completed(best.x))


def ricker_regression(spawners: NDArray, log_ratio: NDArray, known: Any = True) -> tuple[Any, Any]:
    """Ricker's alpha and beta by least squares on ln(recruits / spawners), for one record or for each column.

    It is the point that `fit` finds, at once where a search of thousands of records would take seconds. Only the
    broods that are `known` count.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        broods = np.broadcast_to(known, spawners.shape).sum(axis=0)
        mean_spawners, mean_ratio = (each.sum(axis=0, where=known) / broods for each in (spawners, log_ratio))
        centred = spawners - mean_spawners
        beta = -(centred * log_ratio).sum(axis=0, where=known) / (centred**2).sum(axis=0, where=known)
        return mean_ratio + beta * mean_spawners, beta


def likelihood_ratio(simple: Fit, fuller: Fit) -> LikelihoodRatio:
    """Whether the extra terms of `fuller` improve on `simple`, by the usual chi-squared test.

    When the simple model lies on a bound of the fuller, as at delta 0, this p is about twice too large.
    """
    extra = len(fuller.estimates) - len(simple.estimates)
    if extra < 1 or not simple.problem.broods.equals(fuller.problem.broods):
        raise InputError("A likelihood ratio needs two fits to the same broods, with the simpler first.")
    statistic = max(2 * (fuller.log_likelihood - simple.log_likelihood), 0.0)
    return LikelihoodRatio(statistic, float(chdtrc(extra, statistic)))


def _usable(broods: pd.DataFrame, model: Model) -> pd.DataFrame:
    lags = [f"spawners_{lag}" for lag in LAGS if model.name == "larkin"]
    if missing := {"spawners", "recruits", *lags} - set(broods):
        raise InputError(f"The table to fit needs a column named {missing.pop()}.")
    counts = broods[["spawners", "recruits"]].to_numpy(float)
    if not (good := np.isfinite(counts).all(axis=1) & (counts > 0).all(axis=1)).all():
        raise InputError(f"Row {broods.index[~good][0]} needs spawners and recruits that are above 0.")
    if len(broods) < (fewest := len(model.terms) + 4):
        raise InputError(
            f"The {model.name} model needs at least {fewest} broods, and there are {len(broods)}."
        )
    if counts[:, 0].min() == counts[:, 0].max():
        raise InputError("Every brood has the same number of spawners, so no curve can be fitted.")
    if "brood_year" in broods and broods["brood_year"].duplicated().any():
        raise InputError("A brood year appears twice in the table to fit.")
    return broods.sort_values("brood_year") if "brood_year" in broods else broods
