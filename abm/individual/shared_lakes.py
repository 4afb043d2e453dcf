"""Stocks whose fry share a lake."""

from collections import defaultdict
from collections.abc import Sequence

from abm.individual.population import Population


def live_in_lakes(stocks: Sequence[Population]) -> None:
    """Let every stock's fry live the present weeks. Those in one lake eat the same food and fill the same predators."""
    by_lake, weeks = defaultdict(list), len(stocks[0].days) // 7
    for number, stock in enumerate(stocks):
        by_lake[stock.lake.lake.name or number].append(stock.lake)
    for neighbours in by_lake.values():
        if len(neighbours) == 1:
            neighbours[0].live(weeks)
            continue
        for _ in range(weeks):
            counts = [brood.presence() for brood in neighbours]
            for brood, own in zip(neighbours, counts, strict=True):
                brood.live(1, sum(counts) - own)
