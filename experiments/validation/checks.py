"""A row of the validation table, and how it is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

Basis = Literal["input", "calibrated", "independent"]
PASS, UNRESOLVED, KNOWN_MISS, FAIL = "pass", "within noise", "known miss", "FAIL"
AGREEMENT = 0.04
NOISE = 2
"""Standard errors by which a simulated value must lie outside its tolerance before it counts as a miss."""


class Estimate(NamedTuple):
    """A value, with its Monte Carlo standard error if it was simulated."""

    value: float
    error: float = 0.0

    @classmethod
    def mean_of(cls, values: Any) -> "Estimate":
        values = np.asarray(values, float)
        return cls(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


@dataclass(frozen=True)
class Check:
    """A published value, the range that would agree with it, and what each engine gives."""

    name: str
    published: str
    low: float
    high: float
    basis: Basis
    aggregate: Estimate | float | None = None
    individual: Estimate | float | None = None
    style: str = ".4g"
    """The format of its numbers."""
    known_miss: str = ""
    """Why it is expected to miss. A miss without a reason fails the validation."""

    @classmethod
    def near(cls, name: str, published: float, within: float, basis: Basis, **rest: Any) -> "Check":
        shown = format(published, rest.get("style", ".4g"))
        return cls(name, shown, published - within, published + within, basis, **rest)

    @property
    def verdict(self) -> str:
        given = [_as_estimate(value) for value in (self.aggregate, self.individual) if value is not None]
        gaps = [(max(self.low - value, value - self.high), error) for value, error in given]
        if all(gap <= 1e-12 for gap, _ in gaps):
            return PASS
        if self.known_miss:
            return KNOWN_MISS
        return UNRESOLVED if all(gap <= NOISE * error + 1e-12 for gap, error in gaps) else FAIL

    def as_text(self) -> dict[str, str]:
        low, high = (format(bound, self.style) for bound in (self.low, self.high))
        tolerance = (
            f"{low} or more"
            if np.isinf(self.high)
            else f"up to {high}"
            if np.isinf(self.low)
            else f"{low} to {high}"
        )
        return {
            "Check": self.name,
            "Published": self.published,
            "Aggregate": self._shown(self.aggregate),
            "Individual": self._shown(self.individual),
            "Tolerance": "exact" if self.low == self.high else tolerance,
            "Verdict": self.verdict,
            "Basis": self.basis,
        }

    def _shown(self, given: Estimate | float | None) -> str:
        if given is None:
            return "-"
        value, error = _as_estimate(given)
        style = ".2g" if self.style.endswith("g") else self.style
        return format(value, self.style) + (f" +/-{error:{style}}" if error else "")


@dataclass
class Section:
    """Checks that belong together, with what explains them."""

    title: str
    note: str = ""
    checks: list[Check] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)


@dataclass(frozen=True)
class Effort:
    """How a validation is to be run."""

    quick: bool
    values: Mapping[str, Any]
    """Changes to every scenario that is simulated."""
    workers: int | None
    progress: bool

    def trials(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    @property
    def how(self) -> dict[str, Any]:
        return {"workers": self.workers, "progress": self.progress}


def paired_check(title: str, trials: pd.DataFrame, measure: str) -> Check:
    """Whether the fish come near the aggregate engine on the same trials, by the error of their difference."""
    yardstick = trials[f"{measure}_aggregate"]
    fish = Estimate(trials[measure].mean(), Estimate.mean_of(trials[measure] - yardstick).error)
    low, high = max(yardstick.mean() - AGREEMENT, 0), min(yardstick.mean() + AGREEMENT, 1)
    return Check(title, "-", low, high, "independent", Estimate(yardstick.mean()), fish, ".1%")


def _as_estimate(given: Estimate | float) -> Estimate:
    return given if isinstance(given, Estimate) else Estimate(float(given))
