"""Stocks whose fry share a lake."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeVar

from abm.individual.population import Population
from environment.lake.rules import Lake

Item = TypeVar("Item")


def sharing_lakes(items: Sequence[Item], lakes: Iterable[Lake]) -> list[list[Item]]:
    """Something of each stock, gathered by the stock's lake. A lake with no name is not shared."""
    gathered = defaultdict(list)
    for number, lake in enumerate(lakes):
        gathered[lake.name or number].append(items[number])
    return list(gathered.values())


def by_lake(stocks: Sequence[Population]) -> list[list[Population]]:
    return [[*stocks]] if len(stocks) == 1 else sharing_lakes(stocks, (stock.lake.lake for stock in stocks))


def live_in_lakes(stocks: Sequence[Population]) -> None:
    """Let every stock's fry live the present weeks. Those in one lake eat the same food and fill the same predators."""
    weeks = len(stocks[0].days) // 7
    for sharing in by_lake(stocks):
        neighbours = [stock.lake for stock in sharing]
        if len(neighbours) == 1:
            neighbours[0].live(weeks)
            continue
        for _ in range(weeks):
            counts = [brood.presence() for brood in neighbours]
            for brood, own in zip(neighbours, counts, strict=True):
                brood.live(1, sum(counts) - own)
