"""Solving for the mechanisms' rates, before a run, so that the fish add up to a stock-recruitment curve."""

import hashlib
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import leastsq
from scipy.special import expit, logit

from abm.scenarios.draws import Draws
from abm.scenarios.expected_young import MeanField, in_the_curve, size_exponent_within_curve
from abm.scenarios.keys import replaced
from abm.scenarios.scenario import Scenario
from abm.scenarios.settings import Provenance
from agents.errors import InputError, announce

TOLERANCE = 0.07
"""A calibrated lake that misses its curve by more than this is reported."""
NO_LAKE_COULD = "The curve asks for what these mechanisms can hardly give. Weaken one, or fit other keys."
_POINTS = 11
_PULL = 0.004
"""Many sets of rates give the same curve. This weak pull picks the one nearest the starting values."""
_START_FOR_ZERO = 0.2
_OTHER_STARTS = (-2, 2)
"""Shifts of every log rate that are also tried, if the search from the given values misses."""
_FAR = 10
_CACHED = 20_000
_BELIEVABLE = {"spawning.egg_survival": 0.9, "lake.winter_hazard": 7}
"""The most that any lake could have (assumed): 9 eggs in 10 live, or the winter leaves 1 fry in 1,000."""
_FURTHEST = 1000
"""Nothing is known of a user's own parameter but its given value. A solution so many times from that is doubted."""


class _Solution(NamedTuple):
    values: dict[str, float]
    worst_miss: float
    smolts: NDArray
    """What it gives at the numbers of spawners that it was fitted to."""


_solutions: OrderedDict[bytes, _Solution] = OrderedDict()


@dataclass(frozen=True)
class Calibrated:
    """The outcome of `calibrate`."""

    scenario: Scenario
    """The scenario with the solved values in place and nothing left to fit, ready to experiment on."""
    values: dict[str, float]
    worst_miss: float
    """The largest relative gap between the curve and the recruits that the lake is expected to give."""

    @property
    def warnings(self) -> list[str]:
        """Any miss of the curve, and any solved value that no lake could have. Its scenario keeps them."""
        return list(self.scenario.provenance.calibration_warnings)

    def __repr__(self) -> str:
        solved = "".join(f"\n  {key} = {value:.4g}" for key, value in self.values.items())
        doubts = "".join(f"\n{warning}" for warning in self.warnings)
        return (
            f"<Calibration of {self.scenario.stock}, within {self.worst_miss:.1%} of its curve{solved}>"
            + doubts
        )

    def expected(self, spawners: Any) -> pd.DataFrame:
        """Expected fry, smolts and smolt weight in a median year, once any changes act.

        It leaves out milfoil, habitat work, drivers, living pikeminnow, and those of your own processes
        that `calibration.mechanisms` does not name. Zooplankton and responding predators are as at the start.
        """
        spawners = np.atleast_1d(np.asarray(spawners, float))
        fry, smolts, weight = MeanField(self.scenario.changed, as_run=True).outcome(spawners, {})
        return pd.DataFrame({"spawners": spawners, "fry": fry, "smolts": smolts, "smolt_weight_g": weight})


def beyond_belief(key: str, solved: Any, given: float) -> Any:
    """How many times further than any lake could go a solved value is. It is believable at 1 or less."""
    if key.startswith("mechanisms."):
        return np.exp(np.abs(np.log(np.maximum(solved, 1e-300) / (given or _START_FOR_ZERO)))) / _FURTHEST
    return solved / _BELIEVABLE.get(key, np.inf)


def calibrate(scenario: Scenario) -> Calibrated:
    """Solve for the keys in `calibration.fit`, so that expected smolts follow the values in `curve`.

    It never sees the scenario's `changes`, which stay in it to act on the result.
    """
    calibrated = calibrate_quietly(scenario)
    announce(calibrated.warnings)
    return calibrated


def calibrate_quietly(scenario: Scenario) -> Calibrated:
    """Calibrate with no warning, for a caller that reports what is wrong with the solution in its own way."""
    scenario.check_is_one_stock("calibrate")
    key = _what_is_solved(scenario)
    solution = _solutions.get(key)
    # A user's process may read any key, or have been edited, so its solution is tried before it is used again.
    if solution is None or (
        scenario.calibration.mechanisms
        and not np.array_equal(solution.smolts, _smolts(scenario, solution.values))
    ):
        _solutions[key] = solution = _solve(scenario)
        if len(_solutions) > _CACHED:
            _solutions.popitem(last=False)
    values, worst_miss, _ = solution
    notes = Provenance(calibration_warnings=_warnings(scenario, solution))
    done = {"calibration.fit": (), "curve.posterior": "none", "draws": Draws(), "provenance": notes}
    for name, value in (values | done).items():
        scenario = replaced(scenario, name.split("."), value)
    return Calibrated(scenario, dict(values), worst_miss)


def _warnings(scenario: Scenario, solution: _Solution) -> tuple[str, ...]:
    if not solution.values:
        return scenario.provenance.calibration_warnings
    found = [
        f"Calibration solved {key} = {value:.3g}, which no lake could have. {NO_LAKE_COULD}"
        for key, value in solution.values.items()
        if beyond_belief(key, value, scenario.value(key)) > 1
    ]
    if solution.worst_miss > TOLERANCE:
        found.append(
            f"The lake's mechanisms cannot produce the curve: calibration misses it by up to {solution.worst_miss:.0%}."
        )
    return tuple(found)


def _smolts(scenario: Scenario, values: dict[str, float]) -> NDArray:
    return MeanField(scenario).smolts_for_curve(_test_points(scenario), values)


def _what_is_solved(scenario: Scenario) -> bytes:
    """A digest of all that a solution depends on."""
    lake = scenario.lake.model_dump_json(exclude={"predation", "year_effect"})
    ground = scenario.spawning.model_dump_json(
        exclude={
            "mate_search",
            "milfoil",
            "early_entry",
            "prespawn_mortality",
            "prespawn_sd",
            "prespawn_autocorrelation",
        }
    )
    curve, ocean = scenario.curve, scenario.ocean
    target = (
        curve.model_dump(
            exclude={
                "sigma",
                "drift_sd",
                "drift_max_rise",
                "drift_max_fall",
                "max_anomaly",
                "observations",
                "posterior",
                "priors",
            }
        ),
        scenario.calibration,
    )
    size = (
        ocean.age_shares,
        ocean.female_lengths_cm,
        size_exponent_within_curve(scenario),
        ocean.reference_weight_g,
    )
    own = [
        (type(process).__qualname__, repr(process.model_dump()))
        for process in (*scenario._foraging_processes.values(), *in_the_curve(scenario).values())
    ]
    return hashlib.blake2b(repr((lake, ground, size, target, own)).encode(), digest_size=16).digest()


def _solve(scenario: Scenario) -> _Solution:
    keys, mean_field = list(dict.fromkeys(scenario.calibration.fit)), MeanField(scenario)
    spawners = _test_points(scenario)
    target = np.log(np.maximum(scenario.curve.smolts(spawners), 1e-9))
    # Rates are solved on the log scale, or the logit for a chance, so that they all stay possible.
    is_chance = np.array([key == "spawning.egg_survival" for key in keys], bool)
    # On that scale a search could never leave 0.
    given = np.array([scenario.value(key) or _START_FOR_ZERO for key in keys])
    if (given < 0).any():
        raise InputError(
            f"calibration.fit has {keys[given.argmin()]}, and can solve only for a value above 0."
        )
    start = np.where(is_chance, logit(np.minimum(given, 0.999)), np.log(given))
    floor, ceiling = np.reshape([_bounds(scenario, key) for key in keys], (-1, 2)).T

    def values_at(shift: NDArray) -> dict[str, float]:
        at = start + np.minimum(np.maximum(shift, -20), 20)
        values = np.minimum(np.maximum(np.where(is_chance, expit(at), np.exp(at)), floor), ceiling)
        return dict(zip(keys, values.tolist(), strict=True))

    def misses(shift: NDArray) -> NDArray:
        smolts = mean_field.smolts_for_curve(spawners, values_at(shift))
        return np.concatenate((np.log(np.maximum(smolts, 1e-200)) - target, _PULL * shift))

    def search(shift: NDArray, precision: float) -> tuple[NDArray, NDArray]:
        options = {"ftol": precision, "epsfcn": 1e-7, "factor": 1, "diag": np.ones(len(keys)), "maxfev": 400}
        if not mean_field.is_smooth:
            # The step of a slope is a share of each value, so the values are moved away from 0.
            options |= {"epsfcn": 1e-4, "factor": 1 / (_FAR * len(keys) ** 0.5)}
            moved, _, report, *_ = leastsq(
                lambda at: misses(at - _FAR), shift + _FAR, full_output=True, **options
            )
            return moved - _FAR, report["fvec"]
        shift, _, report, *_ = leastsq(misses, shift, full_output=True, **options)
        return shift, report["fvec"]

    shift = np.zeros(len(keys))
    shift, left = search(shift, 0.01) if keys else (shift, misses(shift))
    if keys and _worst(left) > TOLERANCE:
        again = [search(other, 0.001) for other in (shift, *np.outer(_OTHER_STARTS, np.ones(len(keys))))]
        shift, left = min(again, key=lambda found: found[1] @ found[1])
    values = values_at(shift)
    return _Solution(
        values, _worst(left), _smolts(scenario, values) if scenario.calibration.mechanisms else left[:0]
    )


def _bounds(scenario: Scenario, key: str) -> tuple[float, float]:
    """The range that a key is solved in: that which its parameter allows, above 0."""
    section, _, name = key.rpartition(".")
    limits = type(scenario.value(section)).model_fields[name].metadata
    lows = [getattr(limit, kind) for limit in limits for kind in ("ge", "gt") if hasattr(limit, kind)]
    highs = [getattr(limit, kind) for limit in limits for kind in ("le", "lt") if hasattr(limit, kind)]
    return 1.01 * max([0, *lows]), min([1e12, *highs])


def _test_points(scenario: Scenario) -> NDArray:
    """Spawner numbers spread over the decades, and closer at the top, where crowding bends the curve."""
    fewest, most = scenario.calibration.fewest_spawners, scenario.calibration.most_spawners
    steps = np.linspace(0, 1, _POINTS)
    return fewest * (most / fewest) ** (steps * (3 - steps) / 2)


def _worst(misses: NDArray) -> float:
    return float(np.abs(np.expm1(np.minimum(misses[:_POINTS], 50))).max())
