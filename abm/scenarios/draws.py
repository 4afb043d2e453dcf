"""Joint draws of any keys, such as those of a posterior. Each trial takes one row."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from abm.scenarios.keys import MISSING, is_about_the_run, is_within, look_up, replaced
from agents.parameters import SETTING, Parameters, parameter

FITTED_DRAWS = 400
"""How many a fit writes into a scenario."""


class Draws(Parameters):
    """Values that differ among trials, because they are uncertain. The scenario's own values are their medians."""

    columns: tuple[str, ...] = parameter((), "The keys that are drawn, before calibration.", source=SETTING)
    rows: tuple[str, ...] = parameter(
        (), "For each draw, its values for those keys, parted by commas.", source=SETTING, max_length=20_000
    )
    held: tuple[str, ...] = parameter(
        (), "Those that keep the scenario's own value. Setting a drawn key adds it here.", source=SETTING
    )

    @model_validator(mode="after")
    def _is_a_table(self) -> "Draws":
        if bool(self.columns) != bool(self.rows) or len(set(self.columns)) < len(self.columns):
            raise ValueError("needs both rows and columns, with no key twice")
        _table(self.rows, len(self.columns))
        return self

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "Draws":
        """From each key's draws, to the last digit."""
        rows = np.column_stack(list(columns.values())).astype(float).tolist()
        return cls(columns=tuple(columns), rows=tuple(",".join(map(repr, row)) for row in rows))

    @property
    def table(self) -> NDArray:
        return _table(self.rows, len(self.columns))[0]

    def in_force(self, scenario: Any) -> list[str]:
        """The keys that a scenario draws. One whose value is not the median of its draws has been edited, and
        stands."""
        medians = dict(zip(self.columns, _table(self.rows, len(self.columns))[1], strict=True))
        own = {key: look_up(scenario, key) for key in self.columns if key not in self.held}
        return [
            key
            for key, value in own.items()
            if value is not MISSING and value == _as_kind_of(value, medians[key])
        ]

    def values(self, scenario: Any, row: int) -> dict[str, Any]:
        drawn = dict(zip(self.columns, self.table[row].tolist(), strict=True))
        return {key: _as_kind_of(look_up(scenario, key), drawn[key]) for key in self.in_force(scenario)}

    def row_at(self, quantile: Any) -> Any:
        return (np.asarray(quantile) * len(self.rows)).astype(int)

    def check_keys(self, scenario: Any) -> None:
        for key in self.columns:
            is_a_number = type(look_up(scenario, key)) in (int, float)
            if key not in self.held and not (
                is_a_number and (is_within(key, "start") or not is_about_the_run(key))
            ):
                raise ValueError(
                    f"draws.columns has {key!r}, which is not a number of the stock that this scenario gives"
                )


def with_values_drawn(scenario: Any, values: dict[str, Any]) -> Any:
    """A copy for one trial, with no draws left. The values were checked when the draws were read."""
    for key, value in values.items():
        scenario = replaced(scenario, key.split("."), value)
    return scenario.model_copy(update={"draws": Draws()})


def as_toml(columns: Mapping[str, NDArray]) -> list[str]:
    """The lines of a `[draws]` section, for values that have been rounded to ten digits or fewer."""
    rows = (",".join(f"{value:.10g}" for value in row) for row in np.transpose(list(columns.values())))
    lines = ["\n[draws]", "columns = [", *(f'    "{key}",' for key in columns), "]"]
    return [*lines, "rows = [", *(f'"{row}",' for row in rows), "]"]


def median_of(column: NDArray) -> float:
    """The middle draw itself, which a file can hold exactly."""
    return float(np.sort(column)[len(column) // 2])


def _as_kind_of(own: Any, value: float) -> Any:
    return round(value) if isinstance(own, int) else value


@lru_cache(32)
def _table(rows: tuple[str, ...], width: int) -> tuple[NDArray, list[float]]:
    table = np.empty((len(rows), width))
    for number, row in enumerate(rows):
        try:
            table[number] = np.array(row.split(","), float).reshape(width)
        except ValueError:
            table[number] = np.nan
        if not np.isfinite(table[number]).all():
            raise ValueError(f"row {number + 1} must be {width} numbers, parted by commas")
    return table, list(map(median_of, table.T))
