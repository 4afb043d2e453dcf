"""A row of the validation table, and how it is judged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.validation.estimate import Estimate, as_estimate
from experiments.validation.known_misses import KnownMiss, known_misses

Basis = Literal["input", "calibrated", "independent"]
PASS, UNRESOLVED, KNOWN_MISS, FAIL = VERDICTS = "pass", "too few trials", "known miss", "FAIL"
OBSERVED, THEORY, PUBLISHED = KINDS = (
    "against observations",
    "against theory",
    "reproducing a published model",
)
"""Only the first, a comparison with a count or a measurement, is evidence about real fish."""
AGREEMENT = 0.04
NOISE = 2
"""Standard errors by which an imprecise value may lie outside its tolerance, and be left undecided."""
PRECISE = 0.25
"""A value whose standard error is under this share of its tolerance is precise: it passes or it misses."""
_ROUNDING = 1e-12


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
    compares_engines: bool = False
    """Whether its range comes from the aggregate engine, and so from no report or count."""
    missed_rows: Mapping[str, Estimate] = field(default_factory=dict)
    """For a tally of a table's rows: the gap of each that does not agree."""
    doubtful_rows: frozenset[str] = frozenset()
    """For a tally of simulated rows: those that might not agree in another run."""
    kind: str | None = None
    """One of `KINDS`, in place of its section's."""

    @classmethod
    def near(cls, name: str, published: float, within: float, basis: Basis, **rest: Any) -> "Check":
        shown = format(published, rest.get("style", ".4g"))
        return cls(name, shown, published - within, published + within, basis, **rest)

    @property
    def known_miss(self) -> KnownMiss | None:
        return known_misses().get(self.name)

    @property
    def misses(self) -> dict[str, Estimate]:
        """What lies outside the tolerance, by the name under which a known miss would record it."""
        if self.missed_rows:
            return dict(self.missed_rows)
        outside = {engine: value for engine, value in self._values() if not self._gap(value) <= _ROUNDING}
        if self.compares_engines and outside:
            fish, yardstick = outside["individual"], as_estimate(self.aggregate or 0)
            return {"difference": Estimate(fish.value - yardstick.value, fish.error)}
        return outside

    @property
    def verdict(self) -> str:
        if not self.misses:
            return PASS
        known = self.known_miss
        unexplained = {
            name for name, value in self.misses.items() if not (known and known.holds(name, value))
        }
        if not unexplained:
            return KNOWN_MISS
        is_noise = not self.missed_rows and all(
            self._could_be_noise(value)
            for engine, value in self._values()
            if engine in unexplained or self.compares_engines
        )
        return UNRESOLVED if is_noise else FAIL

    @property
    def reason(self) -> str:
        """Why it misses, if that is known."""
        if self.known_miss is None or self.verdict != KNOWN_MISS:
            return ""
        return (f"{', '.join(self.missed_rows)}. " if self.missed_rows else "") + self.known_miss.reason

    def could_miss(self, name: str, recorded_error: float) -> bool:
        """Whether the engine, row or difference that a known miss names misses, or might in another run."""
        if name in self.misses or name in self.doubtful_rows:
            return True
        values = dict(self._values())
        found = {"difference": values["individual"]}.get(name) if self.compares_engines else values.get(name)
        return found is not None and self._gap(found) > -NOISE * max(found.error, recorded_error)

    def as_text(self) -> dict[str, str]:
        low, high = (format(bound, self.style) for bound in (self.low, self.high))
        tolerance = f"{low} to {high}"
        if np.isinf(self.high) or np.isinf(self.low):
            tolerance = f"{low} or more" if np.isinf(self.high) else f"up to {high}"
        return {
            "Check": self.name,
            "Published": self.published,
            "Aggregate": self._shown(self.aggregate),
            "Individual": self._shown(self.individual),
            "Tolerance": "exact" if self.low == self.high else tolerance,
            "Verdict": self.verdict,
            "Basis": self.basis,
        }

    def _values(self) -> Iterator[tuple[str, Estimate]]:
        for engine, given in (("aggregate", self.aggregate), ("individual", self.individual)):
            if given is not None:
                yield engine, as_estimate(given)

    def _gap(self, estimate: Estimate) -> float:
        """How far outside the tolerance a value lies, or NaN if it is no number."""
        return (
            max(self.low - estimate.value, estimate.value - self.high)
            if np.isfinite(estimate.value)
            else np.nan
        )

    def _could_be_noise(self, estimate: Estimate) -> bool:
        ends = [abs(end) for end in (self.low, self.high) if np.isfinite(end)]
        margin = (
            AGREEMENT if self.compares_engines else (self.high - self.low) / 2 if len(ends) == 2 else ends[0]
        )
        is_imprecise = estimate.error > PRECISE * margin
        return self._gap(estimate) <= NOISE * estimate.error * is_imprecise + _ROUNDING

    def _shown(self, given: Estimate | float | None) -> str:
        if given is None:
            return "-"
        value, error = as_estimate(given)
        style = ".2g" if self.style.endswith("g") else self.style
        return format(value, self.style) + (f" +/-{error:{style}}" if error else "")


@dataclass
class Section:
    """Checks that belong together, with what explains them."""

    title: str
    note: str = ""
    checks: list[Check] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    is_note_needed: bool = False
    """Whether the terminal must show the note too, as the page always does."""
    kind: str = PUBLISHED
    """That of the checks that give none of their own. Nothing counts as evidence by default."""

    def rows(self) -> list[dict[str, str]]:
        return [check.as_text() | {"Kind": check.kind or self.kind} for check in self.checks]


@dataclass(frozen=True)
class Effort:
    """How a validation is to be run."""

    quick: bool
    values: Mapping[str, Any]
    """Values to set in the published scenarios."""
    workers: int | None
    progress: bool

    def trials(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    @property
    def how(self) -> dict[str, Any]:
        return {"workers": self.workers, "progress": self.progress}


def stale_misses(checks: Sequence[Check], *, is_every_check: bool) -> list[str]:
    """What is wrong with each known miss that the checks of a full validation do not bear out."""
    by_name, faults = {check.name: check for check in checks}, []
    for name, known in known_misses().items():
        if name in by_name:
            faults += [
                f'"{name}" does not miss for "{part}". Remove that value from known_misses.toml.'
                for part, recorded in known.values.items()
                if not by_name[name].could_miss(part, recorded.error)
            ]
        elif is_every_check:
            faults.append(f'"{name}" names no check. Rename or remove it in known_misses.toml.')
    return faults


def paired_check(title: str, trials: pd.DataFrame, measure: str) -> Check:
    """Whether the fish come near the aggregate engine on the same trials, by the error of their difference."""
    yardstick = trials[f"{measure}_aggregate"]
    fish = Estimate(trials[measure].mean(), Estimate.mean_of(trials[measure] - yardstick).error)
    low, high = max(yardstick.mean() - AGREEMENT, 0), min(yardstick.mean() + AGREEMENT, 1)
    return Check(
        title, "-", low, high, "independent", Estimate(yardstick.mean()), fish, ".1%", compares_engines=True
    )
