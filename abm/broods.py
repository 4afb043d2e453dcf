"""Single broods of a chosen size, to see what curve the fish make."""

from collections.abc import Iterable

import pandas as pd

from abm.drivers import Drivers
from abm.model import SockeyeModel
from abm.scenario import Start, Tagging
from abm.scenario_files import ScenarioLike, load_scenario
from environment.hatchery.programme import Hatchery


def simulate_broods(
    scenario: ScenarioLike, spawners: Iterable[float], *, replicates: int = 1, max_agents: int | None = None
) -> pd.DataFrame:
    """Let each number of `spawners` spawn in an empty lake, and count their fry and smolts.

    Every brood is a trial of its own, and so has its own year and its own draw of any posterior. Set
    `lake.year_effect` to "off" for median years.

    The columns are `replicate`, `spawners`, `fry`, `smolts` and `smolt_weight_g`.
    """
    scenario = load_scenario(
        scenario, {"years": 3} | ({} if max_agents is None else {"run.max_agents": max_agents})
    )
    rows: list[tuple] = []
    for adults in (round(number) for number in spawners):
        start = Start(spawners={scenario.first_year - 1: adults})
        brood = scenario.model_copy(
            update={"start": start, "tags": Tagging(), "hatchery": Hatchery(), "drivers": Drivers()}
        )
        for replicate in range(replicates):
            years = {
                name: row[0] for name, row in SockeyeModel(brood, trial=len(rows) + 1).finish().years.items()
            }
            smolts = sum(years[f"smolts_age{age}"][age] for age in range(3))
            rows.append((replicate, adults, years["fry"][0], smolts, years["smolt_weight_g"][1]))
    return pd.DataFrame(rows, columns=["replicate", "spawners", "fry", "smolts", "smolt_weight_g"])
