"""Fitting pre-spawn death to degree-days, on the years in which Cultus has both a date at the fence and carcasses.

Carcasses overstate the odds of dying unspawned by a factor, the bias. Schubert et al. (2002, 4.1.3) give its
direction and not its size, so its log has an assumed half-normal prior, which the carcasses cannot update.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.special import expit, log_expit, logit, ndtri

from abm import load_scenario, published_table
from agents.dates import day_of, whole_days
from agents.smolt import Smolt
from environment.migration.temperature import Temperature
from experiments.output.figures.style import BLUE, INK, new_figure, percent_axis, styled
from experiments.running.trials import run
from experiments.validation.checks import OBSERVED, THEORY, Check, Effort, Section
from experiments.validation.cultus_fits import NO_BIAS, STRONG_BIAS, USUAL_BIAS

FIRST_EARLY_YEAR = 1995
STEEPNESS_SD = np.log(10)
"""Of the half-normal prior on the log of the steepness. Carcasses hardly tell a steep curve from a steeper one."""
YEAR_SD_SCALE = 1.5
"""Of the half-normal prior on the SD among years of the log odds."""
_MIDPOINTS = np.arange(100, 1501, 10.0)
_LOG_STEEPNESS = (np.arange(100) + 0.5) * np.log(1000) / 100
"""The grid of the fit. The prior on the midpoint is flat over it."""
_LOG_ODDS = np.linspace(-15, 15, 601)
_HALF_NORMAL = ndtri(0.5 + (np.arange(12) + 0.5) / 24)
"""Equally likely values of one with an SD of 1."""
_FISH, _MANY_FISH = 20_000, 200_000
_WITHIN = 0.1


def observed_years() -> pd.DataFrame:
    """By year with any carcasses: the median day at the fence, the females examined, and the share unspawned."""
    table = published_table("cultus_fence_dates").set_index("year").query("female_carcasses > 0")
    deaths = published_table("cultus_years").set_index("year")["prespawn_mortality"]
    return pd.DataFrame(
        {
            "fence_day": table["median_date"].map(day_of),
            "carcasses": table["female_carcasses"],
            "deaths": deaths[table.index],
        }
    )


def exposures(years: pd.DataFrame) -> NDArray:
    """For each year, 100 equally likely degree-days of a run with its median day at the fence, and the dates of
    `cultus`."""
    cultus, rng = load_scenario("cultus"), np.random.default_rng(0)
    migration, ground, river = cultus.migration, cultus.spawning, cultus.temperature
    _, entry = migration._usual_dates(Smolt(_MANY_FISH), rng)
    late_by, ripe = entry - np.median(entry), rng.normal(ground.peak_day, ground.sd_days, _MANY_FISH)
    by_year = []
    for year, median_day in years["fence_day"].items():
        fence = whole_days(median_day + late_by, latest=364)
        spawning = whole_days(ripe, fence + 1)
        fish = SimpleNamespace(entry_day=fence - migration.river_days, fence_day=fence, spawn_day=spawning)
        by_year.append(np.quantile(river.exposure(fish, river.usual_river(year)), np.arange(0.005, 1, 0.01)))
    return np.array(by_year)


def posterior(years: pd.DataFrame, bias: float = USUAL_BIAS, steepness_sd: float = STEEPNESS_SD) -> NDArray:
    """The chance of each curve, by steepness and midpoint, if the prior on the bias has this median.

    A year's unspawned carcasses are binomial. Their log odds are those of the run's mean deaths under the curve, plus
    the log of the bias, plus a normal effect of the year.
    """
    beyond = (exposures(years)[:, None] - _MIDPOINTS[:, None]) / 100
    true = logit(np.stack([expit(slope * beyond).mean(axis=-1) for slope in _LOG_STEEPNESS], axis=1))
    examined, share = (years[[name]].to_numpy() for name in ("carcasses", "deaths"))
    log_binomial = examined * (share * log_expit(_LOG_ODDS) + (1 - share) * log_expit(-_LOG_ODDS))
    binomial = np.exp(log_binomial - log_binomial.max(axis=1, keepdims=True))
    likelihoods = []
    for year_sd in YEAR_SD_SCALE * _HALF_NORMAL:
        blur = np.exp(-0.5 * ((_LOG_ODDS[:, None] - _LOG_ODDS) / year_sd) ** 2)
        likelihoods.append(binomial @ (blur / blur.sum(axis=0)))
    prior = np.exp(-0.5 * (_LOG_STEEPNESS[:, None] / steepness_sd) ** 2)

    def given(log_bias: float) -> NDArray:
        chances = prior * sum(
            np.prod(
                [np.interp(odds + log_bias, _LOG_ODDS, own) for odds, own in zip(true, by_year, strict=True)],
                axis=0,
            )
            for by_year in likelihoods
        )
        return chances / chances.sum()

    return np.mean([given(each) for each in np.unique(np.log(bias) / ndtri(0.75) * _HALF_NORMAL)], axis=0)


@cache
def _cultus_posterior(bias: float, steepness_sd: float) -> NDArray:
    return posterior(observed_years(), bias, steepness_sd)


def fitted_curve(chances: NDArray) -> pd.DataFrame:
    """By key of `temperature`: the `median` of a posterior, and the ends of its 95% interval."""

    def quantiles(values: NDArray, weights: NDArray) -> NDArray:
        return np.interp([0.5, 0.025, 0.975], np.cumsum(weights) - weights / 2, values)

    return pd.DataFrame(
        [quantiles(_MIDPOINTS, chances.sum(axis=0)), np.exp(quantiles(_LOG_STEEPNESS, chances.sum(axis=1)))],
        ["half_death_degree_days", "odds_per_100_degree_days"],
        ["median", "low", "high"],
    )


def curves_by_prior() -> dict[str, pd.DataFrame]:
    """`fitted_curve` for Cultus as shipped, and then under other priors."""
    priors = {
        "as shipped": (USUAL_BIAS, STEEPNESS_SD),
        "with no bias": (NO_BIAS, STEEPNESS_SD),
        f"with a median bias of {STRONG_BIAS}": (STRONG_BIAS, STEEPNESS_SD),
        "with a prior on the steepness that is flat in the log up to 1,000": (USUAL_BIAS, np.inf),
    }
    return {name: fitted_curve(_cultus_posterior(*prior)) for name, prior in priors.items()}


def section(effort: Effort) -> Section:
    years = observed_years()
    years["fish"] = [simulated_deaths(year, day, effort) for year, day in years["fence_day"].items()]
    years["as_carcasses"] = expit(logit(years["fish"]) + np.log(USUAL_BIAS))
    found = Section(
        "Pre-spawn death by degree-days",
        f"The curve is fitted to the {years['carcasses'].sum():,} female carcasses of {len(years)} years, which are "
        f"assumed to overstate the odds of death by a median factor of {USUAL_BIAS}. Each year is then run on fish in "
        "its usual river, since its own temperatures are not known. The fish's odds are multiplied by that factor, "
        "and years are pooled by their carcasses. The spread of the dates and the week in the river are assumed, and "
        f"the tolerance of {100 * _WITHIN:.0f} points is ours. {_what_hangs_on_the_priors()}",
        figures={"degree-days": _figure(years)},
        kind=OBSERVED,
    )
    for key, value in curves_by_prior()["as shipped"]["median"].items():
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
        title = (
            f"Unspawned among the {own['carcasses'].sum()} carcasses of {len(own)} years "
            f"{'from' if is_early else 'before'} {FIRST_EARLY_YEAR}"
        )
        seen, fish = np.average(own[["deaths", "as_carcasses"]], axis=0, weights=own["carcasses"])
        found.checks.append(Check.near(title, seen, _WITHIN, "calibrated", individual=fish, style=".0%"))
    return found


def _what_hangs_on_the_priors() -> str:
    parts = [
        "{:,.0f} ({:,.0f} to {:,.0f}) and {:.1f} ({:.1f} to {:.0f}) ".format(*curve.to_numpy().ravel()) + name
        for name, curve in curves_by_prior().items()
    ]
    return f"The midpoint and the steepness, with 95% intervals, are {'; '.join(parts)}."


def simulated_deaths(year: int, median_day: int, effort: Effort) -> float:
    """The pre-spawn mortality of one large run, in a median year."""
    migration = load_scenario("cultus").migration
    usual_day = (
        np.median(migration._usual_dates(Smolt(_FISH), np.random.default_rng(0))[1]) + migration.river_days
    )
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
    axes.plot(
        years["fence_day"],
        years["as_carcasses"],
        "--",
        color=BLUE,
        label="Fish, as biased carcasses would show them",
    )
    axes.plot(
        years["fence_day"], years["deaths"], "o", color=INK, label="Carcasses, with the number examined"
    )
    for year, row in years.iterrows():
        axes.annotate(
            f"{year} ({row['carcasses']:.0f})",
            (row["fence_day"], row["deaths"]),
            xytext=(5, 3),
            textcoords="offset points",
            size=8,
        )
    firsts = ("Oct 1", "Oct 15", "Nov 1", "Nov 15", "Dec 1")
    axes.set_xticks(list(map(day_of, firsts)), firsts)
    axes.set(xlabel="Median date at the fence", ylabel="Pre-spawn mortality")
    percent_axis(axes)
    axes.legend()
    return figure
