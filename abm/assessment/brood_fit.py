"""A stock-recruitment assessment of one brood table: the fit, its rivals, and its reference points."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.assessment.fits import Fit, Priors, fit
from abm.assessment.influence import influence_warning, moved_by_dropped
from abm.assessment.models import LAGS, MODELS
from abm.assessment.posterior import sample
from abm.assessment.reference_points import MEANINGS, reference_points
from abm.tables.broods import BroodTable, read_broods
from abm.tables.headers import ADULTS_PER_FEMALE
from abm.tables.labels import listed
from abm.tables.sheets import TableLike
from agents.errors import InputError, option

_STEPS = 1500
_LEAST_KEPT_FOR_LARKIN = 0.75


class BroodFit:
    """The estimates, intervals and warnings of one fit."""

    def __init__(
        self,
        table: BroodTable | TableLike,
        model: str = "ricker",
        *,
        bayesian: bool = False,
        capacity: float | None = None,
        bias_corrected: bool = False,
    ) -> None:
        """Fit a model to a brood table.

        Args:
            table: The result of `abm.read_broods`, or a file or DataFrame that it can read with no options.
            model: One of ricker, ricker-ar1, depensatory, beverton-holt, larkin and deriso-schnute.
            bayesian: Give posterior medians as the estimates, in place of maximum likelihood.
            capacity: The likeliest 1 / beta, in spawners, as a lognormal prior.
            bias_corrected: Give reference points for the mean year, in place of the median.
        """
        self.table = table if isinstance(table, BroodTable) else read_broods(table)
        self.bayesian, self.bias_corrected = bayesian, bias_corrected
        if capacity is not None and not 0 < capacity < np.inf:
            raise InputError(f"{option('capacity')} must be a number of spawners above 0, not {capacity}.")
        broods, self.dropped = self.table.broods, list(self.table.dropped)
        if model == "larkin":
            broods = _with_lags(self.table)
            lost = sorted(set(self.table.broods["brood_year"]) - set(broods["brood_year"]))
            self.dropped += [
                {"year": int(year), "reason": "Larkin needs the spawners of the 3 years before"}
                for year in lost
            ]
        try:
            self.fit = fit(broods, model, priors=Priors(capacity=capacity or 0))
        except InputError as error:
            left_out = listed((f"{row['year']}: {row['reason']}" for row in self.dropped), 6)
            raise InputError(
                f"{self.table.source}: {error}" + (f" Left out were {left_out}." if left_out else "")
            ) from None
        self.posterior = sample(self.fit, steps=_STEPS)
        if not self.posterior.converged:
            self.posterior = sample(self.fit, steps=3 * _STEPS)
        self.estimates = self.posterior.draws.median().to_dict() if bayesian else self.fit.estimates

    @property
    def method(self) -> str:
        capacity = self.fit.priors.capacity
        return "posterior median" if self.bayesian else "posterior mode" if capacity else "maximum likelihood"

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's `estimate`, and the `low` and `high` of its 95% posterior interval."""
        return self.posterior.diagnostics[["low", "high"]].assign(estimate=self.estimates)[
            ["estimate", "low", "high"]
        ]

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """Estimates and intervals of Smax, Smsy, Umsy and Sgen. NaN is no such point, and infinity is no bound."""
        best, drawn = (self._points(self.fit, at) for at in (self.estimates, self.posterior.draws))
        rows = {}
        for name in ["smax"] if self.table.recruits_are == "smolts" else MEANINGS:
            # A curve that never replaces its spawners has no catch to give, and needs none left for it.
            values = np.where(np.isnan(drawn[name]) & ~np.isinf(drawn["smsy"]), 0, drawn[name])
            is_known = np.isfinite(best[name][0]) and self.fit.has_density_dependence(self.estimates)
            rows[name] = (
                [best[name][0], *np.nanquantile(values, [0.025, 0.975], method="nearest")]
                if is_known
                else [np.nan] * 3
            )
        return pd.DataFrame(rows, ["estimate", "low", "high"]).T

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Every model by maximum likelihood on the same broods, best first, with its AICc weight.

        Those are the broods that Larkin's model can use, unless that would lose over a quarter of them.
        """
        lagged, fits = _with_lags(self.table), []
        has_larkin = len(lagged) >= max(_LEAST_KEPT_FOR_LARKIN * len(self.table.broods), 12)
        broods = lagged if has_larkin else self.table.broods
        for name, model in MODELS.items():
            if (has_larkin or name != "larkin") and len(broods) >= len(model.terms) + 4:
                fits.append(fit(broods, name))
        table = pd.DataFrame([scores(one) for one in fits]).sort_values("aicc", ignore_index=True)
        table["aicc_gap"] = table["aicc"] - table["aicc"].min()
        return table.assign(weight=np.exp(-table["aicc_gap"] / 2) / np.exp(-table["aicc_gap"] / 2).sum())

    @cached_property
    def moved_by_dropped(self) -> dict[str, tuple[float, float]]:
        """The best fit's estimates that the dropped broods would move by over a fifth, without them and with them."""

        def estimates(table: BroodTable) -> dict[str, float]:
            model, points = self.fit.model, self.reference_points.index
            best = fit(
                _with_lags(table) if model == "larkin" else table.broods, model, priors=self.fit.priors
            )
            found, turns_down = (
                self._points(best, best.estimates),
                best.has_density_dependence(best.estimates),
            )
            return best.estimates | {name: found[name][0] if turns_down else np.nan for name in points}

        return moved_by_dropped(self.table, estimates)

    @property
    def warnings(self) -> list[str]:
        moved = {name.capitalize(): pair for name, pair in self.moved_by_dropped.items() if name in MEANINGS}
        points, said = self.reference_points, influence_warning(self.table, moved or self.moved_by_dropped)
        if not self.fit.has_density_dependence(self.estimates):
            said.append(
                "These broods show no density dependence: recruits per spawner do not fall as spawners rise. "
                "The curve has no optimum, so no reference points are given."
            )
        elif "smsy" in points.index and np.isnan(points.loc["smsy", "estimate"]):
            said.append(
                "The fitted stock does not replace itself, so it has no Smsy. Are the recruits adults?"
            )
        elif np.isinf(points["high"].iloc[-1]):
            said.append(
                "The evidence for density dependence is weak, so the reference points have no upper bound."
            )
        if "smsy" in points.index and points.loc["smsy", "estimate"] > self.fit.problem.spawners.max():
            said.append("Smsy lies beyond the most spawners ever counted, so it is an extrapolation.")
        if not self.posterior.converged:
            said.append("The MCMC did not converge, so do not rely on the intervals. Try a simpler model.")
        return said

    @property
    def small_print(self) -> list[str]:
        """How to read the reference points."""
        applied = (
            "is applied, so they are for the mean year"
            if self.bias_corrected
            else f"is not applied, so they are for the median year ({option('bias_corrected', True)} applies it)"
        )
        prior = " and a prior on capacity" if self.fit.priors.capacity else ""
        lines = [
            f"Intervals are 95% of the posterior, with flat priors{prior}.",
            f"The lognormal correction to the reference points {applied}.",
        ]
        if self.table.recruits_are == "smolts":
            lines.append("Smsy, Umsy and Sgen need adult recruits, and these are smolts.")
        elif self.table.adults_per_spawner > 1:
            lines.append(
                f"Reference points are in effective females, each assumed to stand for {ADULTS_PER_FEMALE} adults."
            )
        if self.fit.model == "larkin":
            lines.append("They are for the same number of spawners in every year.")
        return lines

    def _points(self, one: Fit, at: Any) -> Any:
        return reference_points(
            one, at, adults_per_spawner=self.table.adults_per_spawner, bias_corrected=self.bias_corrected
        )


def _with_lags(table: BroodTable) -> pd.DataFrame:
    lags = {f"spawners_{lag}": (table.broods["brood_year"] - lag).map(table.spawners) for lag in LAGS}
    return table.broods.assign(**lags).dropna(ignore_index=True)


def scores(one: Fit) -> dict[str, Any]:
    return {"model": one.model, "n": one.n, "log_likelihood": one.log_likelihood, "aicc": one.aicc}
