"""A stock's counts by calendar year: the forecasts that they allow, and how those would have done."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from abm.assessment.forecasts import Forecast, jack_forecast, running_mean, smolt_forecast
from abm.tables.published import DATA, published_table
from abm.tables.reading import Reading, column_option
from abm.tables.sheets import TableLike
from abm.tables.units import MOST_FISH
from abm.tables.yearly import read_yearly
from agents.errors import InputError, nearest, option

COLUMNS = dict.fromkeys(("returns", "catch", "escapement", "jacks", "smolts"), MOST_FISH) | {
    "smolt_survival": 1
}
"""The columns that a table may have, and the most that each may hold."""
FEWEST_BROODS = 3
_PAST = ["year", "model", "observed", "median", "low", "high"]


@dataclass(frozen=True)
class RunHistory:
    """Counts by column and year, and how to forecast from them. Get one from `read_runs`."""

    source: str
    counts: Mapping[str, Mapping[int, float]]
    window: int = 4
    """Years in the running mean."""
    predictive_sd: bool = False
    """Whether the running mean's SD allows for the error in the mean."""
    broods: int = 9
    """Past broods from which smolt survival and the jack index are estimated."""
    ocean_age: int = 2
    """Winters at sea of most adults. The jacks are their siblings that come a year sooner."""
    jack_index: float | None = None
    """Stands in for the table's own index, except in `retrospective`."""
    scored_from: int = 0
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, low, high in (("window", 2, 200), ("broods", FEWEST_BROODS, 200), ("ocean_age", 1, 6)):
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"The {name.replace('_', ' ')} must be from {low} to {high}, not {value}.")
        if self.jack_index is not None and not 0 < self.jack_index < 1:
            raise InputError(f"The jack index must be a share above 0 and below 1, not {self.jack_index:g}.")

    def __repr__(self) -> str:
        spans = [f"{name} of {min(years)}-{max(years)}" for name, years in self.counts.items() if years]
        return f"<Run history of {self.source}: {', '.join(spans)}>"

    @property
    def next_year(self) -> int:
        """The year after the last count of adults or jacks, or else that of the last smolts' return."""
        seen = [*self._column("returns"), *self._column("jacks")]
        return max(seen) + 1 if seen else max(self._column("smolts"), default=0) + self.ocean_age

    def run(self, year: int) -> float:
        """A year's adults and any jacks that were counted, or NaN if the adults are not known."""
        return self._count("returns", year) + self._column("jacks").get(year, 0)

    def survivals(self, year: int) -> list[float]:
        """Smolt survival of the broods that are finished when `year` is forecast, leaving out zeros."""
        left = [returned - self.ocean_age for returned in self._finished(year)]
        if self._column("smolt_survival"):
            found = [self._count("smolt_survival", when) for when in left]
        else:
            smolts = {when: fish for when in left if (fish := self._count("smolts", when)) > 0}
            found = [self._count("returns", when + self.ocean_age) / fish for when, fish in smolts.items()]
        return [survival for survival in found if survival > 0]

    def jack_indices(self) -> dict[int, float]:
        """Last year's jacks as a share of themselves and the year's adults (eq. 5), leaving out zeros."""
        return {
            year: jacks / (jacks + adults)
            for year, adults in self._column("returns").items()
            if adults > 0 and (jacks := self._count("jacks", year - 1)) > 0
        }

    def recent_jack_index(self, year: int) -> float:
        """The geometric mean index of the broods that are finished when `year` is forecast."""
        known = self.jack_indices()
        indices = [known[when] for when in self._finished(year) if when in known]
        return float(np.exp(np.log(self._enough(indices, "a jack index", year)).mean()))

    def forecasts(self, year: int | None = None, *, smolts: float | None = None) -> dict[str, Forecast]:
        """The forecast of each model that the counts allow. `smolts` stands in for the table's count."""
        year = self.next_year if year is None else year
        made, reasons = self._attempt(year, smolts, self.jack_index)
        if not made:
            causes = " ".join(f"{model}: {reason}" for model, reason in reasons.items())
            raise InputError(f"{self.source} allows no forecast of {year}. {causes}")
        return made

    def left_out(self, year: int, *, smolts: float | None = None) -> dict[str, str]:
        """Why each of the other models gives no forecast."""
        return self._attempt(year, smolts, self.jack_index)[1]

    def retrospective(self) -> pd.DataFrame:
        """Past runs beside the medians and 80% intervals that were forecast from earlier counts alone.

        Only the years that every usable model can forecast are kept, so that the scores are comparable.
        """
        years = [year for year in self._column("returns") if year >= self.scored_from and self.run(year) > 0]
        made = {year: self._attempt(year, None, None)[0] for year in sorted(years)}
        models = set().union(*made.values())
        rows = [
            (year, model, self.run(year), *forecast.exceeded_with([0.5, 0.9, 0.1]))
            for year, forecasts in made.items()
            if set(forecasts) == models
            for model, forecast in forecasts.items()
        ]
        return pd.DataFrame(rows, columns=_PAST)

    def _attempt(
        self, year: int, smolts: float | None, jack_index: float | None
    ) -> tuple[dict[str, Forecast], dict[str, str]]:
        def from_runs() -> Forecast:
            years = range(year - self.window, year)
            if missing := [when for when in years if not self.run(when) > 0]:
                raise InputError(f"There is no return above 0 for {missing[-1]}.")
            return running_mean([self.run(when) for when in years], predictive_sd=self.predictive_sd)

        def from_smolts() -> Forecast:
            fish = self._needed("smolts", year - self.ocean_age) if smolts is None else smolts
            return smolt_forecast(fish, self._enough(self.survivals(year), "a smolt survival", year))

        def from_jacks() -> Forecast:
            prior, jacks = from_smolts(), self._needed("jacks", year - 1)
            return jack_forecast(prior, jacks, jack_index or self.recent_jack_index(year))

        models: dict[str, Callable[[], Forecast]] = {
            "running mean": from_runs,
            "smolts": from_smolts,
            "smolts and jacks": from_jacks,
        }
        made, reasons = {}, {}
        for name, model in models.items():
            try:
                made[name] = model()
            except InputError as error:
                reasons[name] = str(error)
        return made, reasons

    def _finished(self, year: int) -> range:
        """Main return years of the broods in use. Last year's brood still has older fish at sea."""
        return range(year - 1 - self.broods, year - 1)

    def _enough(self, values: list[float], what: str, year: int) -> list[float]:
        if len(values) < FEWEST_BROODS:
            span = self._finished(year)
            raise InputError(
                f"{FEWEST_BROODS} of the returns of {span[0]}-{span[-1]} must have {what} above 0, "
                f"and {len(values)} do."
            )
        return values

    def _needed(self, column: str, year: int) -> float:
        if year not in self._column(column):
            raise InputError(f"There is no count of {column} for {year}.")
        return self._count(column, year)

    def _column(self, name: str) -> Mapping[int, float]:
        return self.counts.get(name, {})

    def _count(self, column: str, year: int) -> float:
        return self._column(column).get(year, np.nan)


def read_runs(source: TableLike = "cultus", **settings: Any) -> RunHistory:
    """A built-in stock by name, or a table with a year and some of `COLUMNS`.

    `settings` are the fields of `RunHistory`. One that is None keeps the stock's own value.
    They may also be the flags of `sockeye forecast` that say how to read a table, such as `stock` and `column`.
    """
    own_fields = {field.name for field in fields(RunHistory)}
    options = {key: settings.pop(key) for key in list(settings) if key not in own_fields}
    reading = Reading.of(options, without=("keep", "ages", "spawners_are", "recruits_are"))
    named = {"escapement": reading.spawners, "returns": reading.recruits}
    reading = replace(reading, column={key: name for key, name in named.items() if name} | {**reading.column})
    known = tomllib.loads((DATA / "forecast_settings.toml").read_text(encoding="utf-8"))
    name, own = "The table" if isinstance(source, pd.DataFrame) else str(source), {}
    if name.lower() in known:
        name, own = name.lower(), known[name.lower()]
        source = published_table(own.pop("table"))
    elif not isinstance(source, pd.DataFrame) and not Path(source).exists():
        raise InputError(
            f'"{name}" is neither a file nor a stock with forecasts.{nearest(name, list(known))} '
            f"Those are {', '.join(known)}."
        )
    table = read_yearly(source, COLUMNS, reading)
    counts, own["notes"] = table.values, [*own.get("notes", ()), *table.notes]
    catch, escapement = counts.pop("catch", {}), counts.pop("escapement", {})
    summed = {year: catch[year] + fish for year, fish in escapement.items() if year in catch}
    if summed.keys() - counts.get("returns", {}).keys():
        table.check_escapement_has_both_sexes(reading)
    counts["returns"] = summed | counts.get("returns", {})
    if not (counts["returns"] or counts.get("smolts")):
        raise InputError(
            f"{name} needs returns, or both catch and escapement, or smolts. Name the returns of each calendar "
            f"year with {option('recruits')}, or another column as in {column_option('catch', 'COLUMN')}."
        )
    return RunHistory(
        name, counts, **own | {key: value for key, value in settings.items() if value is not None}
    )


def forecast_scores(past: pd.DataFrame) -> pd.DataFrame:
    """Each model's scores on a `retrospective`: those of Wood & Parken (2004), Table 2, then two of ours.

    `bias` is the geometric mean of median over observed, less 1. `coverage` is that of the 80% interval.
    """
    rows = {}
    for model, years in past.groupby("model", sort=False):
        median, observed = years["median"], years["observed"]
        rows[model] = {
            "years": len(years),
            "mape": ((median - observed).abs() / observed).mean(),
            "rmse": np.sqrt(((median - observed) ** 2).mean()),
            "too_high": (median > observed).mean(),
            "r2": median.corr(observed) ** 2 if min(median.nunique(), observed.nunique()) > 2 else np.nan,
            "bias": np.expm1(np.log(median / observed).mean()),
            "coverage": observed.between(years["low"], years["high"]).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def jack_sensitivity(history: RunHistory, year: int, prior: Forecast) -> dict[int, tuple[float, Forecast]]:
    """The jack index at each tenth percentile of a lognormal fitted to all past years, and its forecast."""
    logs = np.log([index for when, index in history.jack_indices().items() if when < year - 1])
    if len(logs) < FEWEST_BROODS:
        return {}
    jacks = history.counts["jacks"][year - 1]
    indices = {
        percentile: float(np.exp(logs.mean() + logs.std(ddof=1) * ndtri(percentile / 100)))
        for percentile in range(10, 100, 10)
    }
    return {key: (index, jack_forecast(prior, jacks, index)) for key, index in indices.items() if index < 1}
