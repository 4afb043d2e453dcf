"""A scenario's series, and an account of each by which a misreading can be seen."""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic import BaseModel

from abm.scenarios.scenario import Scenario
from abm.tables.text import number_of, stretches
from agents.dates import day_name
from environment.processes.series import EVERY_YEAR, Series, written

_MOST_NAMED = 4


def series_in(scenario: Scenario) -> dict[str, Series]:
    """Each series that is more than one number, by the first key that has it."""
    found: dict[Series, str] = {}
    for key, series in _series_under("", scenario):
        if len(series.points) > 1 or any(year for year, _ in series.points):
            found.setdefault(series, key)
    return {key: series for series, key in found.items()}


def account_of_series(key: str, series: Series) -> str:
    """Its column, span, range and gaps."""
    first, *_, last = [*series.points] * 2
    values, years = series.points.values(), {year for year, _ in series.points} - {EVERY_YEAR}
    absent = set(range(min(years), max(years))) - years if years and first[0] else ()
    gaps = [*_first_few(stretches(absent)), *filter(None, [gaps_in_words(series)])]
    return (
        f"{key}{f' is {series.source}, and' if series.source else ''} has {number_of(len(values), 'value')} from "
        f"{written(*first)} to {written(*last)}. They run from {min(values):,.6g} to {max(values):,.6g}. "
        + (f"It lacks {', '.join(gaps)}." if gaps else "It has no long gap.")
    )


def gaps_in_words(series: Series, years: Collection[int] | None = None) -> str:
    """The long gaps of some years, or of all."""
    gaps = [
        f"{day_name(first)} to {day_name(last)}" + (f" of {year}" if year else "")
        for year, first, last in series._gaps()
        if years is None or year in (EVERY_YEAR, *years)
    ]
    return ", ".join(_first_few(gaps))


def _first_few(gaps: list[str]) -> list[str]:
    return gaps[:_MOST_NAMED] + ([f"and {len(gaps) - _MOST_NAMED} more"] if len(gaps) > _MOST_NAMED else [])


def _series_under(key: str, value: Any) -> Iterator[tuple[str, Series]]:
    if isinstance(value, Series):
        yield key, value
    elif isinstance(value, BaseModel | dict):
        for name, part in dict(value).items():
            yield from _series_under(f"{key}.{name}".lstrip("."), part)
