"""Stocks whose fry share a lake."""

from collections import defaultdict
from collections.abc import Sequence

from abm.individual.population import Population


def by_lake(stocks: Sequence[Population]) -> list[list[Population]]:
    lakes = defaultdict(list)
    for number, stock in enumerate(stocks):
        lakes[stock.lake.lake.name or number].append(stock)
    return list(lakes.values())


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
