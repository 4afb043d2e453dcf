"""A manager, who sets each year's harvest rate by a rule, from forecasts and counts."""

from collections.abc import Mapping
from functools import reduce
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from agents.parameters import SETTING, Engines, Need, Parameters, Period, parameter
from environment.fishery.counts import Counts
from environment.fishery.harvest import OPEN
from environment.fishery.in_season import ALL_STOCKS, InSeason
from environment.processes.process import Now, Process, Result

_HAS_GOAL = "rule is goal or rule is total_mortality"
_IS_RAMP, _IS_TOTAL = "rule is ramp", "rule is total_mortality"
_IN_TIME = Need(
    "not refit_every or _can_refit",
    "the run ends before the manager has counted manager.fewest_broods and their returns",
    remedy="Give more years.",
)
_FURTHEST = 2
"""A new goal is at most this many times the largest escapement that has been counted (assumed)."""


class ControlRule(Parameters):
    """A harvest control rule: the share of a run that may be caught, given its forecast."""

    _requires = OPEN

    rule: Literal["none", "rate", "goal", "ramp", "total_mortality"] = parameter(
        "none",
        "Which rule. [The manager](manager.md) describes each.",
        source=SETTING,
        requires=(
            Need(
                "rule is not goal or goal",
                "the goal is 0",
                remedy="Give its goal.",
                is_partial=True,
                verdict="spares no fish",
            ),
            Need(
                "rule is not ramp or upper",
                "its top is a run of 0",
                remedy="Give its upper.",
                is_partial=True,
                verdict="is a fixed rate",
            ),
        ),
    )
    rate: float = parameter(
        0.6, "The fixed rate, or the top of the ramp.", ge=0, le=1, requires="rule is rate or rule is ramp"
    )
    goal: float = parameter(
        0, "The escapement that is wanted.", unit="fish", source=SETTING, ge=0, requires=_HAS_GOAL
    )
    goal_high: float = parameter(
        0,
        "The top of a range of goals, or 0 for none. Half of each fish beyond `goal` is spared until it is reached.",
        unit="fish",
        source=SETTING,
        ge=0,
        requires="rule is goal",
    )
    lower: float = parameter(
        0, "The run at the foot of the ramp.", unit="fish", source=SETTING, ge=0, requires=_IS_RAMP
    )
    upper: float = parameter(0, "The run at its top.", unit="fish", source=SETTING, ge=0, requires=_IS_RAMP)
    max_mortality: float = parameter(
        0.6,
        "The most of a run that catch and deaths en route may take together.",
        ge=0,
        le=1,
        requires=_IS_TOTAL,
    )
    allowance: float = parameter(
        0,
        "Fish that are let by to make up for deaths en route, for each one that is wanted at the fence.",
        source=SETTING,
        ge=0,
        le=100,
        requires=_IS_TOTAL,
    )

    @model_validator(mode="after")
    def _has_its_points(self) -> Self:
        if 0 < self.goal_high < self.goal:
            raise ValueError("goal_high must be 0, or at least the goal")
        if self.rule == "ramp" and self.lower > self.upper:
            raise ValueError("lower must not be above upper")
        return self

    @property
    def has_goal(self) -> bool:
        return self.rule in ("goal", "total_mortality")

    def rate_for(self, run: Any, goal: Any) -> Any:
        """For one run or an array of them. A range of goals keeps its proportions when `goal` is not its own."""
        if self.rule == "rate":
            return self.rate + 0 * run
        if self.rule == "ramp":
            return self.rate * np.clip((run - self.lower) / max(self.upper - self.lower, 1e-9), 0, 1)
        if self.rule == "goal":
            high = self.goal_high * (goal / self.goal if self.goal else 1)
            spared = np.maximum(goal, np.minimum((run + goal) / 2, high))
        else:
            spared = np.maximum(goal, run * (1 - self.max_mortality)) * (1 + self.allowance)
        return np.maximum(1 - spared / np.maximum(run, 1e-9), 0)


class Manager(ControlRule, Process):
    """Its own rule is for the total run, in place of `fishery.harvest_rate`. It sees `now.counts`, and no fish."""

    _engines: ClassVar[Engines | None] = "both"
    scope: ClassVar[Literal["stock", "lake", "all"]] = "all"

    stocks: dict[str, ControlRule] = parameter(
        {},
        "Rules for single stocks, by name. The lowest of all the rates holds.",
        source=SETTING,
        max_length=200,
    )
    refit_every: int = parameter(
        0,
        "Years between new goals, each the Smsy of a Ricker fit to the counts so far. With 0 the goals stand.",
        unit="years",
        source=SETTING,
        ge=0,
        le=2000,
        requires=(Need("has_goals", "no rule has a goal", remedy='Give manager.rule = "goal".'), _IN_TIME),
    )
    fewest_broods: int = parameter(
        10, "Broods that the first fit waits for.", ge=5, le=2000, requires=("refit_every", _IN_TIME)
    )
    return_age: int = parameter(
        4,
        "The age at which the manager takes every fish to return.",
        ge=2,
        le=8,
        requires=("refit_every", _IN_TIME),
    )
    in_season: InSeason = InSeason()

    forecast = Result("The forecast of the total run.", np.nan)
    planned_rate = Result("The harvest rate that the rules allow on that forecast.", np.nan)
    goal_in_force = Result("The goal for the total run, or else the sum of the stocks' own.", np.nan)

    @property
    def rules(self) -> dict[str, ControlRule]:
        """Those in use, by their stock."""
        return {name: own for name, own in {ALL_STOCKS: self, **self.stocks}.items() if own.rule != "none"}

    @property
    def has_rules(self) -> bool:
        return bool(self.rules)

    @property
    def reads_forecast(self) -> bool:
        return self.in_season.enabled or any(own.rule != "rate" for own in self.rules.values())

    @property
    def has_goals(self) -> bool:
        return any(own.has_goal for own in self.rules.values())

    def _can_refit(self, period: Period) -> bool:
        return self.fewest_broods + self.return_age < len(period.run)

    def _is_on(self) -> bool:
        return self.has_rules

    def rate_of_harvest(self, forecast: Any, usual: Any, now: Now) -> Any:
        """The aggregate engine asks it too, with an element for each trial."""
        if now.year in now.scenario.drivers.harvest_rate:
            return usual
        goals = self.goals(now)
        rates = self.allowed(now.counts.forecast, goals, now.scenario.fishery)
        rate = reduce(np.minimum, rates.values(), usual if self.rule == "none" else 1.0)
        now.results.update(forecast=forecast, planned_rate=rate)
        if goals:
            now.results["goal_in_force"] = goals.get(ALL_STOCKS, sum(goals.values()))
        return rate

    def allowed(self, runs: Mapping[str, Any], goals: Mapping[str, Any], fishery: Any) -> dict[str, Any]:
        """The rate that each rule allows on some estimates of the runs, within the fishery's least and most."""
        runs = {ALL_STOCKS: sum(runs.values()), **runs}
        return {
            name: np.clip(own.rate_for(runs[name], goals.get(name)), fishery.min_rate, fishery.max_rate)
            for name, own in self.rules.items()
        }

    def goals(self, now: Now) -> dict[str, Any]:
        """This year's, by stock. A given goal stands until there is a fit, and whenever the fit has no optimum."""
        goals: dict[str, Any] = {name: own.goal for name, own in self.rules.items() if own.has_goal}
        beyond = len(next(iter(now.counts.catch.values()))) - self.return_age - self.fewest_broods
        if not self.refit_every or beyond < 0:
            return goals
        broods = self.fewest_broods + beyond - beyond % self.refit_every
        for name, given in goals.items():
            escapement, catch = _record(now.counts, name)
            returns = (escapement + catch)[self.return_age :][:broods]
            smsy = now.scenario._fitted_goal(escapement[:broods], returns)
            most = _FURTHEST * np.fmax.reduce(escapement[:broods])
            goals[name] = np.where(np.isnan(smsy), given, np.minimum(smsy, most))[()]
        return goals


def _record(counts: Counts, stock: str) -> list[Any]:
    """The counted escapement and catch of one stock or of all, with a row for each year."""
    return [
        sum(
            np.array(list(years.values()), float)
            for name, years in table.items()
            if stock in (ALL_STOCKS, name)
        )
        for table in (counts.escapement, counts.catch)
    ]
