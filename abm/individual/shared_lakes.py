"""Stocks whose fry share a lake."""

from collections import defaultdict
from collections.abc import Sequence

from environment.lake.lake_year import LakeYear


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
