"""Searches against the theory of harvesting, and the two engines against each other on the manager's rules."""

import warnings
from typing import Any

import numpy as np
from scipy.special import lambertw

from abm import Scenario, SettingWarning, load_scenario
from experiments.running.cases import compare_cases
from experiments.running.searches.run import search
from experiments.validation.checks import THEORY, Check, Effort, Section, paired_check
from experiments.validation.estimate import Estimate

ENGINES = ("aggregate", "individual")
RATE = "fishery.harvest_rate"
_WITHIN = 0.02
_CATCH_WITHIN = 0.07
"""The tolerance to which the fish follow their curve."""
_CAP = 50
_STEADY = {
    "curve.posterior": "none",
    "hatchery.enabled": False,
    "start": {"spawners": dict.fromkeys(range(2002, 2006), 20_000), "smolts": {}},
    "spawning": {"prespawn_mortality": 0},
    "lake": {"year_effect": "off", "holdover_share": 0},
    "ocean": {"survival": 0.06, "survival_sd": 0, "starting_anomaly": 0, "age_shares": [0, 1, 0, 0]},
    "fishery.forecast_sd": 0,
    "run.max_agents": _CAP,
}
_GOAL = {"rule": "goal", "goal": 600_000}
RULES: dict[str, dict[str, Any]] = {
    "A goal": {"manager": _GOAL},
    "A range of goals": {"manager": _GOAL | {"goal_high": 1_200_000}},
    "A ramp": {"manager": {"rule": "ramp", "lower": 400_000, "upper": 2_000_000, "rate": 0.7}},
    "Total allowable mortality": {
        "manager": {"rule": "total_mortality", "goal": 400_000, "allowance": 0.25},
        "fishery.min_rate": 0.1,
        "migration.en_route_mortality": 0.2,
    },
    "A weak stock's goal": {"manager": _GOAL | {"stocks.Weak": {"rule": "goal", "goal": 3000}}},
    "A goal that is estimated again": {"manager": _GOAL | {"refit_every": 4}},
}
_ERRORS = {"fishery": {"stock_forecast_sd": 0.3, "implementation_sd": 0.2}}


def sections(effort: Effort) -> list[Section]:
    with warnings.catch_warnings(action="ignore", category=SettingWarning):
        return [_theory(effort), _engines(effort)]


def steady_stock(values: dict[str, Any]) -> Scenario:
    """Cultus's curve with no good or bad years and one age at return."""
    return load_scenario("cultus", _STEADY).with_values(values).as_description()


def rate_of_largest_yield(stock: Scenario) -> float:
    """For a Ricker curve (Scheuerell 2016)."""
    productivity = stock.curve.alpha + np.log(stock.ocean.survival)
    return float(1 - lambertw(np.exp(1 - productivity)).real)


def rate_of_collapse(stock: Scenario) -> float:
    """The two equilibria of R = a S^2 exp(-b S) / (S + d) meet where R / S is greatest: at b S^2 + b d S = d."""
    a, b, d = np.exp(stock.curve.alpha) * stock.ocean.survival, stock.curve.beta, stock.curve.delta
    spawners = (np.sqrt(d**2 + 4 * d / b) - d) / 2
    return float(1 - (spawners + d) / (a * spawners * np.exp(-b * spawners)))


def _theory(effort: Effort) -> Section:
    note = (
        "The stock has Cultus's curve, with or without its depensation, and a marine survival of 6%. The first two "
        "rows have no good or bad years, and the fish follow a curve to which they were calibrated. The last has "
        "Cultus's own variation and an exact forecast, and each policy is the best that a search found. The "
        "fish catch more than the equations at a fixed rate, which lets by escapements beyond the calibrated range."
    )
    how: dict[str, Any] = effort.how | {"trials": effort.trials(6, 2)}
    years = effort.trials(300, 200)
    late_catch = {"measures.late_catch": {"of": "catch", "since": 2054}}
    ricker = steady_stock({"curve.delta": 0, "years": 60, **late_catch})
    fold = steady_stock(
        {"years": years, "measures.lasts": {"of": "spawners", "at_least": 500, "over_years": "all"}}
    )
    largest: dict[str, Any] = {}
    collapse: dict[str, Any] = {}
    gain: dict[str, Any] = {}
    for engine in ENGINES[: effort.trials(2, 1)]:
        largest[engine] = search(
            ricker, {RATE: (0, 0.9)}, maximise="late_catch", engine=engine, **how
        ).values[RATE]
        collapse[engine] = search(fold, {RATE: (0, 0.9)}, find="lasts=0.5", engine=engine, **how).values[RATE]
        gain[engine] = _goal_over_rate(engine, effort)
    checks = [
        Check.near(
            "The rate of maximum sustainable yield",
            rate_of_largest_yield(ricker),
            _WITHIN,
            "calibrated",
            **largest,
            style=".3f",
        ),
        Check.near(
            "The rate at which a depensatory stock collapses",
            rate_of_collapse(fold),
            _WITHIN,
            "calibrated",
            **collapse,
            style=".3f",
        ),
        Check(
            "Catch under the best goal, over that at the best rate",
            "over 1",
            1,
            np.inf,
            "independent",
            **gain,
            style=".3f",
        ),
    ]
    return Section("Searches against the theory of harvesting", note, checks, kind=THEORY)


def _goal_over_rate(engine: str, effort: Effort) -> Estimate:
    """Reed (1979) showed that a fixed escapement is best. The two winners are compared on other trials, in pairs."""
    stock = steady_stock(
        {"curve.delta": 0, "years": 60, "lake.year_effect": "winter", "ocean.survival_sd": 0.5}
    )
    how: dict[str, Any] = effort.how | {"engine": engine, "trials": 400 if engine == "aggregate" else 20}
    rate = search(stock, {RATE: (0.3, 0.9)}, maximise="mean_catch", candidates=15, **how).values
    managed = stock.with_changes({"manager.rule": "goal"})
    goal = search(
        managed, {"manager.goal": (5000, 100_000)}, maximise="mean_catch", candidates=15, **how
    ).values
    cases = {"rate": rate, "goal": goal | {"manager.rule": "goal"}}
    catch = compare_cases(stock, cases, seed=2, **how).trials.pivot_table("mean_catch", "trial", "case")
    return _ratio(catch["goal"], catch["rate"])


def _engines(effort: Effort) -> Section:
    note = (
        "The scenario is two-stocks, with errors in each stock's forecast, in the counts and in the fleet's effort. "
        "Both engines meet the same years and the same errors, and ask the same rules."
    )
    stock, how = load_scenario("two-stocks", _ERRORS | {"run.max_agents": _CAP}), effort.how
    rules = dict(list(RULES.items())[-effort.trials(6, 2) :])
    numbers, fish = (
        compare_cases(stock, rules, engine=engine, trials=effort.trials(60, 4), **how)
        .trials.groupby(["case", "trial"])
        .agg({"mean_catch": "sum", "weak_safe": "mean"})
        for engine in ENGINES
    )
    checks = []
    for rule in rules:
        both = fish.loc[rule].join(numbers.loc[rule], rsuffix="_aggregate")
        ratio = _ratio(both["mean_catch"], both["mean_catch_aggregate"])
        checks += [
            Check.near(
                f"{rule}: catch of the fish, over the aggregate",
                1,
                _CATCH_WITHIN,
                "calibrated",
                individual=ratio,
                style=".3f",
            ),
            paired_check(f"{rule}: years with 2,000 spawners of the weak stock", both, "weak_safe"),
        ]
    return Section("The manager's yearly rules on both engines", note, checks, kind=THEORY)


def _ratio(one: Any, other: Any) -> Estimate:
    """Of two means over paired trials."""
    ratio = one.mean() / other.mean()
    return Estimate(ratio, Estimate.mean_of(one - ratio * other).error / other.mean())
