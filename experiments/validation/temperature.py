"""Fitting pre-spawn death to degree-days, on the years in which both the timing and the deaths are known at Cultus."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, xlogy

from abm import load_scenario, published_table
from agents.dates import day_of, whole_days
from environment.temperature import Temperature
from experiments.output.figures.style import BLUE, INK, new_figure, percent_axis, styled
from experiments.running.trials import run
from experiments.validation.checks import OBSERVED, THEORY, Check, Effort, Section

FIRST_EARLY_YEAR = 1995
_FISH, _MANY_FISH = 20_000, 2_000_000
_WITHIN = 0.1


def observed_years() -> pd.DataFrame:
    """By year: the median day at the fence, and the pre-spawn mortality."""
    dates = published_table("cultus_fence_dates").set_index("year")["median_date"].map(day_of)
    deaths = published_table("cultus_years").set_index("year")["prespawn_mortality"]
    return pd.DataFrame({"fence_day": dates, "deaths": deaths[dates.index]})


def exposures(years: pd.DataFrame) -> NDArray:
    """For each year, equally likely degree-days of a run with its median day at the fence, and the dates of `cultus`.

    The steepness of the fitted curve is so poorly fixed that the chance in a smaller sample of dates would move it.
    """
    cultus, rng = load_scenario("cultus"), np.random.default_rng(0)
    migration, ground, river = cultus.migration, cultus.spawning, cultus.temperature
    _, entry = migration._usual_dates(_MANY_FISH, rng)
    late_by, ripe, by_year = (
        entry - np.median(entry),
        rng.normal(ground.peak_day, ground.sd_days, _MANY_FISH),
        [],
    )
    for year, median_day in years["fence_day"].items():
        fence = whole_days(median_day + late_by, latest=364)
        spawning = whole_days(ripe, fence + 1)
        fish = SimpleNamespace(entry_day=fence - migration.river_days, fence_day=fence, spawn_day=spawning)
        by_year.append(np.sort(river.exposure(fish, river.usual_river(year)))[100::200])
    return np.array(by_year)


def fitted_curve(years: pd.DataFrame) -> dict[str, float]:
    """The two keys of `temperature` at which the runs' mean deaths fit those seen, by quasi-likelihood."""
    degree_days = exposures(years)
    seen = years["deaths"].to_numpy()

    def deviance(values: NDArray) -> float:
        half, log_odds = values
        deaths = expit(log_odds * (degree_days / 100 - half)).mean(axis=1)
        return -float(np.sum(xlogy(seen, deaths) + xlogy(1 - seen, 1 - deaths)))

    half, log_odds = minimize(deviance, [4, 1], bounds=[(1, 10), (0, np.log(1000))]).x
    return {"half_death_degree_days": 100 * half, "odds_per_100_degree_days": np.exp(log_odds)}


def section(effort: Effort) -> Section:
    years = observed_years()
    years["fish"] = [simulated_deaths(year, day, effort) for year, day in years["fence_day"].items()]
    found = Section(
        "Pre-spawn death by degree-days",
        f"The curve is fitted to the {len(years)} years in which both the timing and the deaths are known. Each "
        "is then run on fish in the usual river of its year, since its own temperatures are not known. The "
        f"spread of the dates and the week in the river are assumed, and the tolerance of {100 * _WITHIN:.0f} "
        "points is ours.",
        figures={"degree-days": _figure(years)},
        kind=OBSERVED,
    )
    for key, value in fitted_curve(years).items():
        shipped = getattr(Temperature(), key)
        found.checks.append(
            Check.near(
                f"temperature.{key}, fitted again",
                shipped,
                0.02 * shipped,
                "calibrated",
                aggregate=value,
                style=".3g",
                kind=THEORY,
            )
        )
    for is_early, own in years.groupby(years.index >= FIRST_EARLY_YEAR):
        title = f"Mean deaths in the {len(own)} years {'from' if is_early else 'before'} {FIRST_EARLY_YEAR}"
        seen, fish = own[["deaths", "fish"]].mean()
        found.checks.append(Check.near(title, seen, _WITHIN, "calibrated", individual=fish, style=".0%"))
    return found


def simulated_deaths(year: int, median_day: int, effort: Effort) -> float:
    """The pre-spawn mortality of one large run, in a median year."""
    migration = load_scenario("cultus").migration
    usual_day = np.median(migration._usual_dates(_FISH, np.random.default_rng(0))[1]) + migration.river_days
    values = {
        "years": 1,
        "first_year": year,
        "start": {"spawners": {}, "smolts": {year - 2: 20 * _FISH}},
        "hatchery.enabled": False,
        "curve.posterior": "none",
        "ocean": {"survival_sd": 0, "starting_anomaly": 0},
        "spawning.prespawn_sd": 0,
        "fishery.harvest_rate": 0,
        "migration.arrival_day": round(migration.arrival_day + median_day - usual_day),
        "temperature": {"enabled": True, "year_sd": 0, "day_sd": 0},
    }
    counts = run(load_scenario("cultus", values), effort.values, workers=1).years.iloc[0]
    return counts["prespawn_deaths"] / counts["escapement"]


@styled
def _figure(years: pd.DataFrame) -> Figure:
    figure, axes = new_figure("Do earlier runs lose more fish before spawning?", height=3.4)
    years = years.sort_values("fence_day")
    axes.plot(years["fence_day"], years["fish"], ".-", color=BLUE, label="Fish, by their degree-days")
    axes.plot(years["fence_day"], years["deaths"], "o", color=INK, label="Observed")
    for year, row in years.iterrows():
        axes.annotate(
            str(year), (row["fence_day"], row["deaths"]), xytext=(5, 3), textcoords="offset points", size=8
        )
    firsts = ("Sep 15", "Oct 1", "Oct 15", "Nov 1", "Nov 15")
    axes.set_xticks(list(map(day_of, firsts)), firsts)
    axes.set(xlabel="Median date at the fence", ylabel="Pre-spawn mortality")
    percent_axis(axes)
    axes.legend()
    return figure
