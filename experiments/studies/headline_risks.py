"""What the studies of risk share: running the cases that their findings quote until those are known well."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from abm import Scenario
from experiments import run

__all__ = ["chances", "in_words", "precision_for", "sharpened", "trials_in_words"]

PRECISION = 0.02
_COLUMNS = ["mean", "low", "high", "trials"]


def precision_for(quick: bool, how: Mapping[str, Any]) -> float | None:
    """None if the user has said how many trials to run."""
    return None if quick or "trials" in how else PRECISION


def trials_in_words(trials: int, precision: float | None) -> str:
    more = (
        f" Those whose risks are quoted go on until they are within {100 * precision:g} points."
        if precision
        else ""
    )
    return f"The futures have {trials:,} paired trials each, with the agent cap.{more}"


def in_words(chance: pd.Series) -> str:
    return f"{chance['mean']:.0%} ({chance['low']:.0%} to {chance['high']:.0%})"


def chances(case: Scenario, precision: float, **how: Any) -> pd.DataFrame:
    """The `mean`, `low`, `high` and `trials` of each headline chance, by measure."""
    how.pop("trials", None)
    estimates = run(case, precision=precision, **how).estimates
    assert estimates is not None
    return estimates.set_index("measure")[_COLUMNS]


def sharpened(
    summary: pd.DataFrame,
    scenario: Scenario,
    factors: Mapping[str, Mapping[Any, Mapping[str, Any]]],
    chosen: Iterable[tuple],
    precision: float | None,
    **how: Any,
) -> pd.DataFrame:
    """The means and intervals of a `compare`'s summary, once the `chosen` combinations are run to any precision."""
    table = summary.set_index([*factors, "measure"])[_COLUMNS]
    if precision is None:
        return table.reset_index()
    for labels in chosen:
        case = scenario
        for cases, label in zip(factors.values(), labels, strict=True):
            case = case.with_values(cases[label])
        for measure, row in chances(case, precision, **how).iterrows():
            if (*labels, measure) in table.index:
                table.loc[(*labels, measure), row.index] = row
    return table.reset_index()
