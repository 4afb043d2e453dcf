"""Adults that spawn with another stock than their own."""

from collections.abc import Collection, Mapping

import numpy as np

from agents.errors import InputError, nearest
from agents.spawner import Spawner

Matrix = Mapping[str, Mapping[str, float]]
"""By home stock and then by the stock that they join, the share of the spawners that stray."""


def check_matrix(matrix: Matrix, stocks: Collection[str]) -> None:
    for home, shares in matrix.items():
        for name in (home, *shares):
            if name not in stocks:
                raise InputError(
                    f'straying has "{name}", which is not one of the stocks.{nearest(name, stocks)}'
                )
        if home in shares:
            raise InputError(
                f"straying.{home}.{home} cannot be given. The fish that do not stray stay at home."
            )
        if (total := sum(shares.values())) > 1 + 1e-9:
            raise InputError(f"The shares of straying.{home} add up to {total:g}, which is more than all.")


def part_ways(
    adults: Spawner, shares: Mapping[str, float], rng: np.random.Generator
) -> tuple[Spawner, dict[str, Spawner]]:
    """The adults that stay, and those that go to each other stock. Every fish has the same chances."""
    strays, left = {}, 1.0
    for name in sorted(name for name, share in shares.items() if share):
        if len(adults) and len(rows := adults.set_apart(adults.draw(min(shares[name] / left, 1), rng))[0]):
            stays = np.ones(len(adults), bool)
            stays[rows] = False
            strays[name], adults = adults.take(rows), adults.take(stays)
        left = max(left - shares[name], 1e-300)
    return adults, strays
