"""Managing by the week: the run is estimated again as it comes, and each fishery is given its days."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from agents.dates import DAYS, WEEKS
from agents.parameters import SETTING, parameter
from agents.spawner import APPROACH_DAYS
from environment.fishery.counts import Timing
from environment.fishery.harvest import FISHED, OPEN, Opening
from environment.processes.process import Now, Process, Result
from environment.surveys.survey import log_sd

ALL_STOCKS = ""
_BYCATCH = 0.005
"""The share of a stock that may be caught beyond its limit, so that its last stragglers close no fishery (assumed)."""
_PREFERENCE = 3
"""A week's days fall as this power of a limited stock's share of that week's catch (assumed)."""
_LOG_SHARE_CV = 0.15
"""The CV of the log of an expected share, so that the first fish of a run carry little weight (assumed)."""
_EFFORT_GRID = np.linspace(0, 1, 24)[:, None]


class _Stock(NamedTuple):
    """The manager's estimate of one run, as fish by their day of arrival."""

    fish: NDArray
    """Those that have not been caught."""
    hazards: NDArray
    """The hazard to each in each fishery and coming week, if it were open throughout."""

    def catch(self, plans: NDArray) -> NDArray:
        """For each row of shares of the days."""
        return -np.expm1(-plans @ self.hazards) @ self.fish


class InSeason(Process):
    """The manager's rules then limit each stock's own catch, so a fishery can go on while a weak stock is away."""

    _requires = ("enabled", FISHED._replace(is_partial=True), OPEN._replace(is_partial=True))
    scope: ClassVar[Literal["stock", "lake", "all"]] = "all"

    enabled: bool = parameter(False, "Whether the fisheries are opened week by week.", source=SETTING)
    fleet_rate: float = parameter(
        0.9, "The share of a run that the fleet would catch if it were never stopped.", gt=0, lt=1
    )

    estimate = Result("The last estimate of the total run.", np.nan)
    open_days = Result("Days of fishing, added over the fisheries.")

    def _is_on(self) -> bool:
        return self.enabled

    def rate_of_harvest(self, forecast: float, usual: float, now: Now) -> float:
        return usual if now.year in now.scenario.drivers.harvest_rate else self.fleet_rate

    def days_open(self, usual: dict[str, int], now: Now) -> Mapping[str, int]:
        if now.year in now.scenario.drivers.harvest_rate:
            return usual
        openings, state, week = now.scenario.fishery.open_fisheries, now.state, (now.day - 1) // 7
        if getattr(state, "year", None) != now.year:
            state.year, state.shares, state.owed = now.year, {}, {}
        opened = np.array([state.shares.setdefault(name, np.zeros(WEEKS)) for name in openings])
        runs, stocks = {}, {}
        for name, timing in now.counts.timing.items():
            arriving, hazards = _usual_passage(timing, tuple(openings.values()), self.fleet_rate)
            met = np.einsum("fw,fwd->d", opened, hazards)
            runs[name], chances = _estimate_run(name, arriving, met, now)
            left = runs[name] * (chances @ arriving) * np.exp(-met)
            stocks[name] = _Stock(left, hazards[:, week:].reshape(-1, len(left)))
        plan = _plan(stocks, _still_allowed(runs, now)).reshape(len(openings), -1)
        days = {}
        for name, share in zip(openings, plan[:, 0], strict=True):
            # Days are whole, so `owed` carries each week's rounding error on to the next.
            wanted = share * usual[name] + state.owed.get(name, 0.0)
            days[name] = int(np.clip(np.rint(wanted), 0, usual[name] * (share > 0)))
            state.owed[name] = float(wanted - days[name])
            state.shares[name][week] = days[name] / max(usual[name], 1)
        now.results.update(
            estimate=sum(runs.values()), open_days=now.results["open_days"] + sum(days.values())
        )
        return days


def _estimate_run(stock: str, arriving: NDArray, met: NDArray, now: Now) -> tuple[float, NDArray]:
    """A stock's run, and the chance that each of the usual timings is this year's, by Bayes's rule.

    The prior is the forecast. The test fishery and the catch each count a share of the run, which the timing and the
    cumulative fishing hazard, `met`, decide. All the errors are lognormal.
    """
    counts, fishery = now.counts, now.scenario.fishery
    forecast, errors = counts.forecast[stock], fishery.counts
    shares = np.array([counts.timing[stock].arrived[:, now.day - 1], arriving @ -np.expm1(-met)]).clip(
        1e-12, 1
    )
    expected = forecast * shares
    # Half a fish is added, so that a count of none has a log.
    residuals = np.log((np.array([[counts.arrived[stock]], [counts.caught[stock]]]) + 0.5) / (expected + 0.5))
    variances = np.array([[log_sd(errors.test_cv)], [log_sd(errors.catch_cv)]]) ** 2 + 1 / (expected + 1e-9)
    variances += (_LOG_SHARE_CV * np.log(shares)) ** 2
    variances[1] += (fishery.implementation_sd * (arriving @ (met * np.exp(-met))) / shares[1]) ** 2
    precision = 1 / max(fishery.forecast_sd**2 + fishery.stock_forecast_sd**2, 1e-12) + (1 / variances).sum(
        axis=0
    )
    means = (residuals / variances).sum(axis=0) / precision
    misfits = (
        (residuals**2 / variances + np.log(variances)).sum(axis=0) - precision * means**2 + np.log(precision)
    )
    chances = softmax(-misfits / 2)
    return float(forecast * np.exp(chances @ means)), chances


def _still_allowed(runs: Mapping[str, float], now: Now) -> dict[str, float]:
    """The catch that is left under each rule, with that for all the stocks last."""
    manager, fishery, caught = now.scenario.manager, now.scenario.fishery, now.counts.caught
    rates, total = manager.allowed(runs, manager.goals(now), fishery), sum(runs.values())
    of_all = rates.pop(ALL_STOCKS) if ALL_STOCKS in rates else fishery.wanted_rate(total, total)
    if fishery.max_rate < 1:
        rates = dict.fromkeys(runs, fishery.max_rate) | rates
    left = {
        name: max(rate * runs[name] - caught[name], 0) + _BYCATCH * runs[name] for name, rate in rates.items()
    }
    return dict(sorted(left.items())) | {ALL_STOCKS: max(of_all * total - sum(caught.values()), 0)}


def _plan(stocks: Mapping[str, _Stock], allowed: Mapping[str, float]) -> NDArray:
    """The share of the days on which to open each fishery in each coming week, so as to take what is allowed.

    A single stock's limit is spent mostly in the weeks when it is least of the catch. The limit on all is spent evenly.
    """
    catches = {name: own.hazards @ own.fish for name, own in stocks.items()}
    of_all: Any = sum(catches.values())
    plan = np.ones(len(of_all))
    for name, limit in allowed.items():
        if name == ALL_STOCKS:
            plans, counted = plan * _EFFORT_GRID**2, list(stocks.values())
        else:
            rarity = np.clip(of_all / np.maximum(catches[name], 1e-300), 1, 1000)
            plans, counted = np.minimum(plan, rarity**_PREFERENCE * _levels(rarity)), [stocks[name]]
        plan = _plan_for_catch(limit, plans, counted)
    return plan


def _levels(rarity: NDArray) -> NDArray:
    """From closing every week to opening every one."""
    return (_EFFORT_GRID > 0) * (0.01 / rarity.max() ** _PREFERENCE) ** (1 - _EFFORT_GRID)


def _plan_for_catch(limit: float, plans: NDArray, stocks: Sequence[_Stock]) -> NDArray:
    """Among plans that rise from no fishing, the one that would catch this many."""
    catches: Any = sum(own.catch(plans) for own in stocks)
    above = int(np.searchsorted(catches, limit, side="right")) if limit else 1
    if above == len(plans):
        return plans[-1]
    part = (limit - catches[above - 1]) / max(catches[above] - catches[above - 1], 1e-300)
    return plans[above - 1] + part * (plans[above] - plans[above - 1])


@lru_cache(256)
def _usual_passage(
    timing: Timing, openings: tuple[Opening, ...], fleet_rate: float
) -> tuple[NDArray, NDArray]:
    """By timing, the share of a run that arrives on each day, and those fish's hazards by fishery and week."""
    arriving = np.diff(timing.arrived, prepend=0)
    arrival = np.flatnonzero(arriving.max(axis=0) > 1e-6)
    entry = APPROACH_DAYS + max(timing.strait_days, 1)
    legs = {"boundary": (0, 1), "strait": (APPROACH_DAYS, entry), "river": (entry, entry + timing.river_days)}
    since = np.arange(1, 7 * WEEKS + 1)[:, None] - arrival
    hazards, whole = [], -np.log1p(-fleet_rate) / sum(each.share for each in openings)
    for each in openings:
        first, end = legs.get(each.where, (0, APPROACH_DAYS))
        is_open = np.zeros(DAYS + 1, bool)
        for opens, closes in each.spans:
            is_open[opens : closes + 1] = True
        is_fished = (first <= since) & (since < end) & is_open[1 : 7 * WEEKS + 1, None]
        hazards.append(is_fished.reshape(WEEKS, 7, -1).sum(axis=1) * whole * each.share / (end - first))
    return arriving[:, arrival], np.array(hazards)
