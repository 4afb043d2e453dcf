"""What the twins of some trials of fish predict of their headline chances."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.aggregate.engine import simulate_aggregate, simulate_others
from abm.aggregate.periods import LOG_SPAWNERS, LakeEffect
from abm.results.estimates import Estimate, estimated, mean_of
from abm.results.intervals import Z
from abm.results.measures import of_each_trial, own_measures
from abm.results.outcome import Outcome
from abm.scenarios.calibration import calibrate_quietly
from abm.scenarios.expected_young import MeanField
from abm.scenarios.measures import RISK_OF, Measure
from abm.scenarios.scenario import Scenario
from agents.dates import GENERATION

_SHARE_OF_ERROR = 0.12
"""The part of an estimate's variance that is left to the number of twins, which balances their cost with the fish's."""
_STOCK_YEARS_AT_ONCE = 400_000
_MOST_OTHERS = 2_000_000
_NEAR = 0.3
"""The log gap from a level within which demographic stochasticity often decides (assumed). It biases nothing."""
_RELEASED_FRY = 200_000
"""The size of brood by which released fry's survival is judged."""


def headline_chances(scenario: Scenario) -> list[str]:
    """The objectives, the risks, and those of the scenario's own measures that are chances or shares."""
    names = ["extinction", "objective_1", "objective_2"]
    names += ["objective_target"] if any(member.objectives.target for member in scenario.members) else []
    names += [RISK_OF + stock for stock in scenario.stocks]
    return names + [
        name for name, measure in scenario.measures.items() if measure.is_share or measure.function
    ]


class Twins:
    """Those of one scenario. On the aggregate engine there are none, and every estimate is a plain one."""

    def __init__(self, scenario: Scenario, precision: float) -> None:
        self.chances, self._has_twins = headline_chances(scenario), scenario.run.engine == "individual"
        self._functions = {name for name, measure in scenario.measures.items() if measure.function}
        if not self._has_twins:
            return
        self._lakes = {member.stock: _lake_effects(member) for member in scenario.members}
        # The fish never consult the curve, so their twins must not feel a change to it.
        changes = {key: value for key, value in scenario.changes.items() if ".curve." not in f".{key}"}
        measures = {name: measure for name, measure in scenario.measures.items() if not measure.function}
        self._scenario = scenario.model_copy(update={"changes": changes, "measures": measures})
        self._known: dict[int, tuple[range, dict[str, NDArray]]] = {}
        size = max(_STOCK_YEARS_AT_ONCE // (scenario.years * len(scenario.members)), 100)
        size = min(size, round(0.25 * (Z / precision) ** 2 / _SHARE_OF_ERROR))
        batches = [self._predictors(simulate_others(self._scenario, 0, size, self._lakes))]
        # A process that the twins know nothing of may bring any chance nearer a half than theirs is.
        variance = 0.25 if scenario.all_mechanisms else max(own[:, 1].var() for own in batches[0].values())
        wanted = min(variance * (Z / precision) ** 2 / _SHARE_OF_ERROR, _MOST_OTHERS)
        for batch in range(1, round(wanted / size)):
            batches.append(self._predictors(simulate_others(self._scenario, batch, size, self._lakes)))
        self._others = {name: np.concatenate([each[name] for each in batches]) for name in self.chances}

    def estimates(self, runs: pd.DataFrame) -> dict[str, Estimate]:
        """From the measures of an unbroken range of trials."""
        if runs.empty:
            return {}
        fish = {name: of_each_trial(runs, name).to_numpy(float) for name in self.chances}
        # A function counts as a chance only if it has always been from 0 to 1.
        fish = {name: own for name, own in fish.items() if self._is_a_chance(name, own)}
        trials = range(runs["trial"].min(), runs["trial"].max() + 1)
        if not self._has_twins or len(trials) != runs["trial"].nunique() or len(trials) < 10:
            return {name: Estimate(own) for name, own in fish.items()}
        twins = self._of_trials(trials)
        found = {name: estimated(own, twins[name], self._others[name]) for name, own in fish.items()}
        risks = [found[RISK_OF + stock] for stock in self._scenario.stocks]
        return found | {"extinction": mean_of(risks)} if risks else found

    def _is_a_chance(self, name: str, values: NDArray) -> bool:
        return name not in self._functions or not ((values < 0) | (values > 1)).any()

    def _of_trials(self, trials: range) -> dict[str, NDArray]:
        """More are simulated than are asked for, since a call has a fixed cost and the next round will want them."""
        if trials.start not in self._known or trials.stop > self._known[trials.start][0].stop:
            more = range(trials.start, trials.start + min(4 * len(trials), len(trials) + 2000))
            self._known[trials.start] = (
                more,
                self._predictors(simulate_aggregate(self._scenario, more, self._lakes)),
            )
        return {name: own[: len(trials)] for name, own in self._known[trials.start][1].items()}

    def _predictors(self, outcome: Outcome) -> dict[str, NDArray]:
        """For each chance and twin: 1, its own value, how far it is from the level that decides, and its size."""
        scenario, stocks = self._scenario, len(self._scenario.members)
        runs, spawners = outcome.scores(scenario), outcome.years["spawners"]
        sizes = np.log1p(spawners).mean(axis=1).reshape(-1, stocks)
        lowest = Measure(of="spawners", window=min(GENERATION, scenario.years), over_years="lowest")
        limits = [member.objectives.extinction_limit for member in scenario.members]
        gaps = _gap(lowest.score(spawners, scenario.first_year).reshape(-1, stocks), np.array(limits))
        places, found = {RISK_OF + name: [at] for at, name in enumerate(scenario.stocks)}, {}
        for name in self.chances:
            measure, own = scenario.measures.get(name), places.get(name, slice(None))
            if measure and measure.stock in scenario.stocks:
                own = [list(scenario.stocks).index(measure.stock)]
            gap, size = gaps[:, own].mean(axis=1), sizes[:, own].mean(axis=1)
            if measure and measure.is_yes_or_no:
                gap = np.nan_to_num(self._gap_of(measure, outcome)[::stocks])
            value = np.nan_to_num(of_each_trial(runs, name).to_numpy(float))
            found[name] = np.column_stack([np.ones(len(gap)), value, gap, size / 2 - 3])
        return found

    def _gap_of(self, measure: Measure, outcome: Outcome) -> NDArray:
        """Between its level and the year that comes nearest to deciding it."""
        level = measure.at_most if measure.at_least is None else measure.at_least
        is_peak = (measure.summary == "any") == (measure.at_least is not None)
        summary = "last" if measure.summary == "last" else "highest" if is_peak else "lowest"
        deciding = measure.model_copy(update={"at_least": None, "at_most": None, "over_years": summary})
        scenario = self._scenario.model_copy(update={"measures": {"": deciding}})
        values = own_measures(outcome.years, outcome.trials, outcome.stocks, scenario, pd.DataFrame)[""]
        return _gap(values, np.array(level))


def _gap(values: NDArray, level: NDArray) -> NDArray:
    floor = np.abs(level) / 100 + 1e-9
    return np.arcsinh(np.log((np.maximum(values, 0) + floor) / (np.abs(level) + floor)) / _NEAR)


def _lake_effects(stock: Scenario) -> tuple[LakeEffect, LakeEffect]:
    """Before the changes and after them: the lake's expected smolts as it is run, over those as it was calibrated.

    Each of the stock's `draws` is judged by its own values, which calibration hardly moves. A posterior of the curve
    is judged at its mode. The user's own processes are left out.
    """
    effects = np.array([_log_factors(calibrate_quietly(stock).scenario)])
    if (rows := len(stock.draws.rows)) and effects.any():
        effects = np.array([_log_factors(stock.drawn((row + 0.5) / rows)[0]) for row in range(rows)])
    before, after = (LakeEffect(own[:, :-1], np.exp(own[:, -1])) for own in effects.swapaxes(0, 1))
    return before, after


def _log_factors(stock: Scenario) -> NDArray:
    """For each period: those on the smolts, and last that on released fry. Those fry also swamp the predators."""
    spawners = np.exp(LOG_SPAWNERS)

    def logs(lake: MeanField, has_releases: bool) -> NDArray:
        fry, smolts, _ = np.log(np.maximum(lake.outcome(spawners, {}), 1e-30))
        broods = np.append(
            np.logaddexp(fry, np.log(_RELEASED_FRY)) if has_releases else fry, np.log(_RELEASED_FRY)
        )
        rising = slice(fry.argmax() + 1)
        return np.append(fry, 0) + np.interp(broods, fry[rising], (smolts - fry)[rising])

    def as_run(period: Scenario) -> NDArray:
        hatchery = period.hatchery
        has_releases = hatchery.share_lake and hatchery.is_collecting(
            period.calendar_years[period.years // 2]
        )
        return logs(MeanField(period, as_run=True), has_releases)

    before = as_run(stock)
    return np.array([before, as_run(stock.changed) if stock.changes else before]) - logs(
        MeanField(stock), False
    )
