"""Single broods of a chosen size, to see what curve the fish make."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from abm.drivers import Drivers
from abm.model import SockeyeModel
from abm.scenario import Start, Tagging
from abm.scenario_files import ScenarioLike, load_scenario
from agents.errors import InputError
from environment.fishery import Fishery
from environment.hatchery.programme import Hatchery


def simulate_broods(
    scenario: ScenarioLike,
    spawners: Iterable[float],
    *,
    replicates: int = 1,
    max_agents: int | None = None,
    to_adults: bool = False,
) -> pd.DataFrame:
    """Let each number of `spawners` spawn in an empty lake, and count their young.

    Every brood is a trial of its own, and so has its own year and its own draw of any posterior. Set
    `lake.year_effect` to "off" for median years. The columns are `replicate`, `spawners`, `fry`, `smolts` and
    `smolt_weight_g`, and with `to_adults` also the brood's `returns` and `jacks`.
    """
    values: dict[str, Any] = {"years": 7 if to_adults else 3, "run.engine": "individual"} | (
        {} if max_agents is None else {"run.max_agents": max_agents}
    )
    scenario = load_scenario(scenario, values)
    scenario.check_is_one_stock("simulate_broods")
    # Whoever returns is caught, so that the lake never holds a second brood.
    alone = {
        "tags": Tagging(),
        "hatchery": Hatchery(),
        "drivers": Drivers(),
        "fishery": Fishery(harvest_rate=1),
    }
    rows: list[dict] = []
    spawners = list(spawners)
    if wrong := [number for number in spawners if not 0 <= number < math.inf]:
        raise InputError(f"A number of spawners must be 0 or more, not {wrong[0]}.")
    for adults in map(round, spawners):
        brood = scenario.model_copy(
            update=alone | {"start": Start(spawners={scenario.first_year - 1: adults})}
        )
        for replicate in range(replicates):
            years = SockeyeModel(brood, trial=len(rows) + 1).finish().years
            counts = {
                name: years[name].sum() for name in ("fry", "smolts", *("returns", "jacks") * to_adults)
            }
            rows.append(
                {
                    "replicate": replicate,
                    "spawners": adults,
                    **counts,
                    "smolt_weight_g": years["smolt_weight_g"][0, 1],
                }
            )
    return pd.DataFrame(rows)
