"""Whether a life-cycle fit recovers the truth about our own fish, and whether fish follow the fit in turn."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from abm import Scenario, load_scenario
from abm.assessment.life_cycle.fit import has_numpyro
from abm.scenarios.from_fit import CULTUS_DELTA
from abm.tables.life_cycle import USUAL_ERROR
from abm.tables.published import published_table
from experiments.running.inference import infer
from experiments.running.trials import run
from experiments.running.workers import map_in_parallel
from experiments.validation.checks import THEORY, Check, Effort, Section
from experiments.validation.cultus_fits import PROJECTED_YEARS, QUANTILES
from experiments.validation.cultus_forecasts import forecasts
from experiments.validation.estimate import Estimate

RECORDS = 48
TRUE_DELTA = 600
_AGED_FISH = 100
_SAMPLING_ERROR = 0.99
_FACTOR = 1.5
"""How far a quantile of the fish may lie from the fitted model's. The tolerance is ours."""


def sections(effort: Effort) -> list[Section]:
    agreement = fish_against_their_fit(effort)
    if effort.quick or not has_numpyro():
        agreement.note += (
            " The checks that make new fits are left out: they need a full validation, and the extra `infer`."
        )
        agreement.is_note_needed = True
        return [agreement]
    return [coverage(effort), forecasts(effort), agreement]


def fish_against_their_fit(effort: Effort) -> Section:
    scenario = load_scenario("cultus-today", {"years": PROJECTED_YEARS})
    years = run(scenario, trials=effort.trials(800, 60), max_agents=200, **effort.how).years
    section = Section(
        "The fish of cultus-today against the fitted model's own projection",
        "The published value is the stored projection of the life-cycle fit, which has no fish. Each row is a "
        "quantile of a generation's mean, as a power of ten. The fish are calibrated to the fit's draws, and "
        f"the tolerance of a factor of {_FACTOR} is ours.",
        kind=THEORY,
    )
    rng = np.random.default_rng(0)
    for row in published_table("cultus_today_projection").iloc[::2].itertuples():
        own = (
            years[years["year"].between(row.first_year, row.first_year + 3)]
            .groupby("trial")[row.quantity]
            .mean()
        )
        for name in QUANTILES:
            logs = np.log10(np.maximum(own, 0.1))
            resampled = np.quantile(rng.choice(logs, (200, len(logs))), QUANTILES[name], axis=1)
            fish = Estimate(logs.quantile(QUANTILES[name]), resampled.std())
            label = "median" if name == "median" else f"{name[1:]}th percentile"
            title = f"{row.quantity.capitalize()} in {row.first_year}-{row.first_year + 3}, {label}"
            fitted = np.log10(getattr(row, name))
            section.checks.append(
                Check.near(title, fitted, np.log10(_FACTOR), "calibrated", individual=fish, style=".2f")
            )
    return section


def coverage(effort: Effort) -> Section:
    found = pd.concat(
        map_in_parallel(covered, range(RECORDS), effort.workers, "Fitting" if effort.progress else ""), axis=1
    ).T
    section = Section(
        "Life-cycle fits to records that the fish made",
        f"{RECORDS} records of 45 years, half with a delta of {TRUE_DELTA} and half with none, each with the "
        "usual counting errors and fitted with its own model. A row counts the 90% intervals that hold the "
        f"truth. The tolerance is the range of {_SAMPLING_ERROR:.0%} of such counts, if the intervals are right.",
        kind=THEORY,
    )
    converged = found.pop("converged")
    section.checks.append(
        Check("Fits that converged", "-", 40, RECORDS, "independent", individual=converged.sum())
    )
    for name, inside in found.items():
        fits = inside.count()
        low, high = binom.interval(_SAMPLING_ERROR, fits, 0.9)
        title = f"Intervals that hold the true {str(name).replace('_', ' ')}, of {fits}"
        section.checks.append(
            Check(title, f"{0.9 * fits:.1f}", low, high, "independent", individual=inside.sum())
        )
    return section


def covered(record: int) -> pd.Series:
    """Whether each 90% interval of one record's fit holds the truth."""
    scenario = true_stock(record, TRUE_DELTA * (record % 2))
    curve, ocean = scenario.curve, scenario.ocean
    fit = infer(counted_record(scenario), "depensatory" if curve.delta else "ricker", seed=record, workers=1)
    if not fit.converged:
        return pd.Series({"converged": 0.0})
    truth: dict[str, float] = {
        name: getattr(curve, name) for name in ("alpha", "beta", "sigma", "delta") if name in fit.draws
    }
    truth |= {
        "marine_survival": ocean.survival * np.exp(-(ocean.survival_sd**2) / 2),
        "marine_sd": ocean.survival_sd,
    }
    ends = {name: np.quantile(fit.draws[name], [0.05, 0.95]) for name in truth}
    return pd.Series(
        {"converged": 1} | {name: low <= truth[name] <= high for name, (low, high) in ends.items()},
        dtype=float,
    )


def true_stock(record: int, delta: float) -> Scenario:
    """A stock like Cultus that is fished down from its capacity, and held at about a thousand spawners."""
    guilds = {
        f"lake.guilds.{name}": {
            "predators": guild.predators * delta / CULTUS_DELTA,
            "half_saturation": 1 + guild.half_saturation * delta / CULTUS_DELTA,
        }
        for name, guild in load_scenario("cultus").lake.guilds.items()
        if guild.response > 1
    }
    values = {
        "years": 45,
        "run": {"shown_trial": record, "max_agents": 200},
        "tags": {"fry": 0, "smolts": 0, "spawners": 0},
        "start": {"spawners": {2002: 60_000, 2003: 20_000, 2004: 5000, 2005: 30_000}, "smolts": {}},
        "curve": {"alpha": 4.3, "delta": delta, "sigma": 0.45},
        "ocean": {"survival_sd": 0.5, "autocorrelation": 0, "starting_anomaly": 0},
        "spawning.prespawn_mortality": 0,
        "fishery": {"harvest_rate": 0.9, "escapement_floor": 700, "forecast_sd": 0.5},
        "hatchery.enabled": False,
    }
    return load_scenario("cultus", values | guilds).as_description()


def counted_record(scenario: Scenario) -> pd.DataFrame:
    """A trial's years as an agency would have counted them."""
    results, rng = run(scenario, workers=1), np.random.default_rng(scenario.run.shown_trial)
    years = results.years.set_index("year")
    table = pd.DataFrame(index=years.index)
    for name in ("escapement", "smolts", "catch"):
        table[name] = (
            years[name] * rng.lognormal(0, np.sqrt(np.log1p(USUAL_ERROR[name] ** 2)), len(years))
        ).round()
    adults = results.ages.query("ocean_age > 1").eval("age = freshwater_age + ocean_age + 1")
    by_age = adults.assign(age=adults["age"].clip(upper=5)).pivot_table(
        "fish", "year", "age", "sum", fill_value=0
    )
    by_age = by_age.reindex(index=years.index, columns=[4, 5], fill_value=0)
    sampled = by_age.sum(axis=1).clip(upper=_AGED_FISH)
    table["age_4"] = rng.binomial(sampled, by_age[4] / by_age.sum(axis=1).clip(lower=1))
    return table.assign(age_5=sampled - table["age_4"])
