"""The map that the animation is drawn on. It is a diagram, 1,000 wide and 520 high, with y running down."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 1000, 520
LAND, WATER, DEEP, GRAVEL = "#E9EBDD", "#CFE6F4", "#B9DAEE", "#D8C7A4"
LAKE = (845, 175, 135, 125)
"""Centre and half-widths."""
OCEAN = (135, 270, 110, 205)
STRAIT = (490, 270, 22, 70)
BEDS = (895, 258, 45, 18)
RIVER = [(735, 245), (715, 300), (665, 335), (610, 305), (545, 290)]
NORTHERN = [(270, 130), (345, 85), (430, 105), (480, 185)]
SOUTHERN = [(270, 410), (345, 450), (430, 430), (480, 355)]


def ellipse(x: float, y: float, across: float, down: float) -> list[tuple[float, float]]:
    turns = np.linspace(0, 2 * np.pi, 60)
    return list(zip((x + across * np.cos(turns)).round(1), (y + down * np.sin(turns)).round(1), strict=True))


def somewhere_in(area: tuple[int, int, int, int], rng: np.random.Generator, reach: float = 0.9) -> NDArray:
    turn, out = 2 * np.pi * rng.random(), reach * np.sqrt(rng.random())
    return np.array([area[0] + area[2] * out * np.cos(turn), area[1] + area[3] * out * np.sin(turn)])


SHAPES: list[tuple[str, list]] = [
    (
        WATER,
        [(0, 0), (400, 0), (470, 50), (530, 150), (555, 280), (530, 400), (470, 480), (400, 520), (0, 520)],
    ),
    (LAND, ellipse(365, 268, 75, 140)),
    (WATER, ellipse(*LAKE)),
    (DEEP, ellipse(LAKE[0] - 8, LAKE[1] - 15, 95, 80)),
    (GRAVEL, ellipse(*BEDS)),
]
LABELS = [
    ("Ocean", 135, 32),
    ("Northern fishery", 345, 50),
    ("Southern fishery", 345, 492),
    ("Strait", 600, 215),
    ("River", 650, 372),
    ("Fence", 765, 315),
    ("Lake", 845, 32),
    ("Spawning beds", 875, 358),
]
BOATS = [(305, 88), (390, 72), (305, 452), (390, 466), (520, 225)]
FENCE = [(703, 290), (730, 302)]


STAGE_COLOURS = {"Egg": "#CC79A7", "Fry": "#009E73", "Smolt": "#0072B2", "Adult": "#D55E00"}


@dataclass(frozen=True)
class Track:
    """One fish's journey. Time is in days from the start of the brood year."""

    title: str
    story: list[tuple[float, str, str]]
    """Time, date and event."""
    path: NDArray
    """Rows of time, x and y. It ends when the fish does."""
    stages: list[float]
    """The times at which it became a fry, a smolt and an adult."""
    fate: str
