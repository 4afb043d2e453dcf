"""The checks that are known to miss, each pinned to the value that it is known to have."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from experiments.validation.estimate import Estimate

DRIFT = 3
"""Standard errors by which a simulated miss may differ from its recorded value."""
_DIGITS = 1e-3
_MOST_FACTOR = 4
"""However large its error, a miss must keep its order of magnitude."""
_MOST_ERROR = 6
"""The most that a run's error counts for, in recorded errors. A quick run has about a twentieth of the trials."""


@dataclass(frozen=True)
class KnownMiss:
    reason: str
    values: dict[str, Estimate]
    """From a full validation: by engine, or by the row of a table."""

    def holds(self, name: str, found: Estimate) -> bool:
        """Whether this is the miss that was recorded, and not a new one."""
        if name not in self.values:
            return False
        value, error = self.values[name]
        noise = math.hypot(error, min(found.error, _MOST_ERROR * error))
        is_near = abs(found.value - value) <= _DIGITS * abs(value) + DRIFT * noise
        return is_near and 1 / _MOST_FACTOR < (1 + abs(found.value)) / (1 + abs(value)) < _MOST_FACTOR


@cache
def known_misses() -> dict[str, KnownMiss]:
    """By the name of the check."""
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        check: KnownMiss(
            entry["reason"], {name: Estimate(*numbers) for name, numbers in entry["values"].items()}
        )
        for check, entry in table.items()
    }
