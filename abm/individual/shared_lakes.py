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
