"""For the study of what the fry say: rival mechanisms, each fitted to all that was seen of Cultus Lake's young."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from abm import Scenario, calibrate, load_scenario
from experiments import BestFit, best_fit
from experiments.studies.cultus_young import GROWTH, SURVIVAL, WINTER

__all__ = [
    "CHOOSING",
    "KEYS",
    "MECHANISMS",
    "NONE",
    "SATING",
    "SMALL",
    "Rival",
    "choosing",
    "held_at",
    "rival",
]

KEYS = SURVIVAL | GROWTH | WINTER
"""Those that every rival is free to fit."""
NONE, MATES, CHOOSING = "No depensation", "Mate finding", "Fry that choose"
GUILDS = {
    f"Type {numeral}, {season}": {"response": response, "season": season}
    for response, numeral in enumerate(("I", "II", "III"), 1)
    for season in ("summer", "winter")
}
MECHANISMS = (*GUILDS, MATES)
SMALL, SATING = 100, 1000
"""Spawners: those whose loss measures a mechanism's strength, and those whose fry half sate the predators."""
_SETTINGS = 12
_HUNTERS = {"zone": "offshore", "predators": 1000, "half_risk_length_mm": 100}
_RATION, _HALF_SATED, _MALES = (
    "lake.guilds.rival.ration",
    "lake.guilds.rival.half_saturation",
    "spawning.mate_search.half_saturation_males",
)


class Rival(NamedTuple):
    lake: Scenario
    keys: dict[str, tuple]
    start: dict[str, float]

    def fitted(self, table: pd.DataFrame) -> BestFit:
        return best_fit(self.lake, table, self.keys, start=self.start)


def rival(name: str, fit: BestFit, loss: float, *, is_free: bool = False) -> Rival:
    """A mechanism that takes this share of a small brood in a fitted lake. If it `is_free`, it only starts so."""
    lake = fit.scenario()
    if name == MATES:
        values: dict[str, Any] = {_MALES: SMALL / 2 * loss / (1 - loss)}
        own: dict[str, tuple] = {_MALES: (0.01, 10_000, "log")}
    else:
        if "rival" not in lake.lake.guilds:
            sated = fit.expected(SATING, "fry", "Aug 1" if GUILDS[name]["season"] == "summer" else "Jan 15")[
                0
            ]
            lake = lake.with_values(
                {"lake.guilds.rival": _HUNTERS | GUILDS[name] | {"half_saturation": sated}}
            )
        wanted = np.log((1 - loss) * _smolts(name, lake, 0))
        ration = np.exp(
            brentq(lambda at: np.log(_smolts(name, lake, np.exp(at)) + 1e-9) - wanted, -3, 8, xtol=0.01)
        )
        values = {_RATION: ration, _HALF_SATED: lake.value(_HALF_SATED)}
        own = {_RATION: (0.001, 10_000, "log")}
        own |= {_HALF_SATED: (1000, 1e7, "log")} if GUILDS[name]["response"] != 1 else {}
    return Rival(
        lake.with_values(values).as_description(), KEYS | own if is_free else KEYS, fit.values | values
    )


def held_at(name: str, plain: BestFit, loss: float, table: pd.DataFrame) -> tuple[Rival, BestFit, float]:
    """The rival and its fit, with the loss that it really causes there.

    A fit lessens a loss by growing larger fry, so the predators' ration is set again until the two agree.
    """
    fit = plain
    for _ in range(_SETTINGS):
        fit = (own := rival(name, fit, loss)).fitted(table)
        if name == MATES:
            return own, fit, loss
        lake = fit.scenario()
        kept = _smolts(name, lake, lake.value(_RATION)) / _smolts(name, lake, 0)
        if abs(np.log(kept / (1 - loss))) < 0.05:
            break
    return own, fit, 1 - kept


def _smolts(name: str, lake: Scenario, ration: float) -> float:
    """Of a small brood. Type III spares the smallest, so its loss is that of the brood that half sates it."""
    brood = SATING if GUILDS[name]["response"] == 3 else SMALL
    return calibrate(lake.with_values({_RATION: ration}).as_description()).expected(brood)["smolts"][0]


def choosing(plain: BestFit, *, quick: bool) -> Rival:
    """The living lake at ten times its size, which is Cultus Lake's. A single brood meets no lasting feedback."""
    lake = load_scenario("living-lake")
    larger = [
        f"lake.guilds.{name}.{key}" for name in lake.lake.guilds for key in ("predators", "half_saturation")
    ]
    larger += [f"lake.habitats.{name}.food_capacity_kg" for name in lake.lake.habitats]
    values = dict.fromkeys(larger, "x10") | {"zooplankton.enabled": False, "predator_response.enabled": False}
    lake = lake.with_values(
        values | {key: plain.values[key] for key in (*SURVIVAL, "lake.emergence.vigour_cv")}
    ).as_description()
    keys: dict[str, tuple] = {
        "lake.predation": (0.01, 3, "log"),
        "lake.energy_budget.ration_share": (0.1, 1.5),
    }
    if not quick:
        keys |= SURVIVAL | WINTER | {"lake.habitats.surface.food_capacity_kg": (2000, 500_000, "log")}
    return Rival(lake, keys, {key: lake.value(key) for key in keys} | {"lake.predation": 0.3})
