"""Cass's (1989) questions about cycles, bias and the best escapement, put to one brood table."""

import json
from typing import Any

import numpy as np
import pandas as pd

from abm.assessment.curve_shape import ricker_against_beverton_holt
from abm.assessment.cycles import (
    FEWEST_BROODS,
    cycle_lines,
    fits_by_line,
    regression_sigma,
    residual_autocorrelation,
)
from abm.assessment.fits import Fit, fit
from abm.assessment.influence import influence_warning, moved_by_dropped
from abm.assessment.reference_points import optimal_escapement, sustainable_yield
from abm.assessment.time_series_bias import bias_correction, refits_at_observed_harvest
from abm.tables.broods import BroodTable
from agents.dates import GENERATION
from agents.errors import InputError, option

ALL = "all"
_MOST_RECORDS = 100_000
_NOISY = 0.1
"""A correction is called noisy when its Monte Carlo error passes this share of beta."""


class CycleAnalysis:
    """Ricker fits to all years and to each cycle line, which is named for its first brood year.

    Attributes:
        lines: Each fit, and the mean beta that the line would show if the all-years curve were true.
        autocorrelation: That of the all-years residuals, by lag.
        bias: The time-series bias of each fit, and its corrected parameters.
        optima: The optimal escapement and maximum catch, before and after that correction.
        shapes: Ricker's curve against Beverton and Holt's.
        warnings: What could not be worked out, or should not be trusted.
    """

    def __init__(
        self, table: BroodTable, *, generation: int = GENERATION, records: int = 1000, seed: int = 1
    ) -> None:
        for name, value, low, high in (
            ("generation", generation, 2, 8),
            ("records", records, 10, _MOST_RECORDS),
            ("seed", seed, 0, 2**63 - 1),
        ):
            if not low <= value <= high:
                raise InputError(f"{option(name)} must be from {low} to {high:,}, not {value}.")
        self.table, self.generation, self.records, self.seed = table, generation, records, seed
        self.warnings: list[str] = []
        self._how: dict[str, Any] = {"generation": generation, "records": records, "seed": seed}
        try:
            self.fits: dict[str, Fit] = {ALL: fit(table.broods)}
        except InputError as error:
            raise InputError(f"{table.source}: {error}") from None
        self.warnings += influence_warning(
            table, moved_by_dropped(table, lambda own: fit(own.broods).estimates)
        )
        self.fits |= {str(year): line for year, line in fits_by_line(table.broods, generation).items()}
        self.lines = self._lines()
        self.autocorrelation = residual_autocorrelation(self.fits[ALL], 2 * generation)
        self.bias = self._bias()
        self.optima = self._optima()
        self.shapes = ricker_against_beverton_holt(table.broods)

    def __repr__(self) -> str:
        lines = ", ".join(name for name in self.fits if name != ALL) or "none"
        return (
            f"<Cycle analysis of {self.table.stock}, on {self.fits[ALL].n} broods. Lines fitted: {lines}\n"
            "  Tables: lines, autocorrelation, bias, optima, shapes>"
        )

    @property
    def autocorrelation_limit(self) -> float:
        """The size that 1 in 20 autocorrelations would pass by chance, roughly."""
        return 1.96 / float(np.sqrt(self.fits[ALL].n))

    def as_dict(self) -> dict[str, Any]:
        """Everything as plain values, with None for what could not be worked out."""
        tables = ("lines", "autocorrelation", "bias", "optima", "shapes")
        return {
            "stock": self.table.stock,
            "spawners_are": self.table.spawners_are,
            "recruits_are": self.table.recruits_are,
            **self._how,
            **{
                name: json.loads(getattr(self, name).to_json(orient="index", double_precision=15))
                for name in tables
            },
            "autocorrelation_limit": self.autocorrelation_limit,
            "dropped": self.table.dropped,
            "warnings": self.warnings,
        }

    def _lines(self) -> pd.DataFrame:
        broods = self.table.broods
        groups = {ALL: broods} | {
            str(year): line for year, line in cycle_lines(broods, self.generation).items()
        }
        lines = pd.DataFrame(
            {
                "broods": {name: len(group) for name, group in groups.items()},
                "mean_spawners": {name: group["spawners"].mean() for name, group in groups.items()},
            }
        ).assign(alpha=np.nan, beta=np.nan, sigma=np.nan, beta_if_one_curve=np.nan)
        for name in groups:
            if not (curve := self.fits.get(name)):
                self.warnings.append(
                    f"The {name} line was not fitted: it needs {FEWEST_BROODS} broods, with spawners that vary."
                )
                continue
            at = curve.estimates
            lines.loc[name, ["alpha", "beta", "sigma"]] = at["alpha"], at["beta"], regression_sigma(curve)
            if name != ALL and self._is_crowded(self.fits[ALL]):
                refits = refits_at_observed_harvest(self.fits[ALL], line=int(name), **self._how)
                lines.loc[name, "beta_if_one_curve"] = refits["beta"].mean()
        return lines.rename_axis("line")

    def _bias(self) -> pd.DataFrame:
        columns = [f"{name}_{part}" for name in ("alpha", "beta") for part in ("bias", "error", "corrected")]
        bias = pd.DataFrame(np.nan, pd.Index(list(self.fits), name="line"), columns)
        for name, curve in self.fits.items():
            which = "all years" if name == ALL else f"the {name} line"
            if not self._is_crowded(curve):
                self.warnings.append(f"The fit to {which} has no density dependence, and so no optimum.")
                continue
            found = bias_correction(curve, **self._how)
            bias.loc[name] = found[["bias", "error", "corrected"]].to_numpy().ravel()
            if bias["beta_corrected"][name] <= 0:
                self.warnings.append(
                    f"In {which}, the bias is larger than beta, so no corrected optimum exists."
                )
            elif bias["beta_error"][name] > _NOISY * curve.estimates["beta"]:
                self.warnings.append(f"In {which}, the correction is noisy. Try more {option('records')}.")
        return bias

    def _optima(self) -> pd.DataFrame:
        optima = pd.DataFrame(index=self.bias.index)
        if self.table.recruits_are == "smolts":
            self.warnings.append(
                f"Smolts are not catch, so there is no optimum. Give {option('recruits')} the adults."
            )
            return optima
        adults = self.table.adults_per_spawner
        fitted = self.lines.loc[optima.index]
        for suffix, source in (("", fitted), ("_corrected", self.bias)):
            alpha, beta = source[f"alpha{suffix}"], source[f"beta{suffix}"]
            beta = beta.where(self.bias["beta_bias"].notna() & (beta > 0) & (alpha > np.log(adults)))
            best = optimal_escapement(alpha, beta, adults_per_spawner=adults)
            optima[f"equilibrium{suffix}"] = (alpha - np.log(adults)) / beta
            optima[f"optimum{suffix}"] = best
            optima[f"catch{suffix}"] = sustainable_yield(alpha, beta, best, adults_per_spawner=adults)
        # The mean year goes on from the corrected parameters, which came last.
        best = optimal_escapement(alpha, beta, sigma=fitted["sigma"], adults_per_spawner=adults)
        optima["optimum_mean_year"] = best
        optima["catch_mean_year"] = sustainable_yield(
            alpha + fitted["sigma"] ** 2 / 2, beta, best, adults_per_spawner=adults
        )
        for name, own in self.fits.items():
            if own.estimates["alpha"] <= np.log(adults):
                which = "stock" if name == ALL else f"{name} line"
                self.warnings.append(
                    f"The {which} does not replace itself in a median year, so it has no optimum."
                )
        if optima["optimum_corrected"][ALL] > self.table.broods["spawners"].max():
            self.warnings.append("The corrected optimum for all years lies beyond the most spawners seen.")
        return optima

    @staticmethod
    def _is_crowded(curve: Fit) -> bool:
        return curve.has_density_dependence(curve.estimates)
