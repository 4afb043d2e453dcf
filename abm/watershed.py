"""What the stocks of one scenario share: part of their climate, the fisheries, and sometimes a lake."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.scenario import Scenario
from abm.streams import Streams
from abm.trial_climate import draw_deviates
from environment.lake.lake_year import LakeYear

_THE_SAME_FOR_ALL = ("forecast", "diversion")


def deviates_by_stock(scenario: Scenario, trial: int) -> list[dict[str, NDArray]]:
    """Each stock's climate deviates. The ocean's are partly shared, and a lake's are the same for all in it."""
    seed, years = scenario.run.seed, scenario.years
    shared = draw_deviates(Streams(seed, trial, scenario.stock), years)
    if not scenario.stocks:
        return [shared]
    every = []
    by_lake: dict[str, NDArray] = {}
    for member in scenario.members:
        own = draw_deviates(Streams(seed, trial, member.stock), years)
        own["ocean"] = (
            np.sqrt(scenario.shared_ocean) * shared["ocean"]
            + np.sqrt(1 - scenario.shared_ocean) * own["ocean"]
        )
        if member.lake.name:
            own["lake"] = by_lake.setdefault(member.lake.name, own["lake"])
        every.append(own | {name: shared[name] for name in _THE_SAME_FOR_ALL})
    return every


def wanted_rate(scenario: Scenario, year: int, run: Any, forecast: Any) -> Any:
    """The harvest rate that every stock meets, set on the forecast of their total run. A quota may pass 1."""
    return scenario.drivers.harvest_rate.get(year, scenario.fishery.wanted_rate(run, forecast))


def live_in_lakes(broods: Sequence[LakeYear], weeks: int) -> None:
    """Let every stock's fry live some weeks. Those in one lake eat the same food and fill the same predators."""
    by_lake = defaultdict(list)
    for number, brood in enumerate(broods):
        by_lake[brood.lake.name or number].append(brood)
    for neighbours in by_lake.values():
        if len(neighbours) == 1:
            neighbours[0].live(weeks)
            continue
        for _ in range(weeks):
            counts = [brood.presence() for brood in neighbours]
            for brood, own in zip(neighbours, counts, strict=True):
                brood.live(1, sum(counts) - own)
