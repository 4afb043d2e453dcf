"""A year's run as rows of the table of adults."""

import numpy as np
import pyarrow as pa

from abm.individual.population import Population
from agents.families import UNKNOWN
from agents.fates import Origin

_COPIED = (
    *("brood_year", "freshwater_age", "ocean_age", "jack", "smolt_weight_g", "length_cm", "northern"),
    *("emergence_day", "smolt_day", "arrival_day", "entry_day", "fence_day", "spawn_day"),
)


def adult_rows(stock: Population, trial: int) -> pa.Table:
    run, size = stock.spawners, len(stock.spawners)
    fish, fates = stock.processes.view(run, 0), pa.array(["spawned", *stock.fates.names[1:]])
    return pa.table(
        {
            "trial": np.full(size, trial),
            "stock": pa.repeat(stock.scenario.stock, size),
            "year": np.full(size, stock.year),
            "id": fish.id,
            "count": fish.count,
            "mother": pa.array(fish.mother, mask=fish.mother == UNKNOWN),
            "father": pa.array(fish.father, mask=fish.father == UNKNOWN),
            "female": fish.female,
            "origin": pa.array([origin.name.lower() for origin in Origin]).take(fish.origin),
            "fate": fates.take(run.fate),
            **{name: getattr(fish, name) for name in _COPIED},
            "death_day": pa.array(run.death_day, mask=run.spared),
            **{name: getattr(fish, name) for name in stock.registry.genetics.traits},
        }
        | ({"inbreeding": fish.inbreeding} if stock.registry.genetics.kinship else {})
    )
