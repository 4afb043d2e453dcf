"""Where a fish can be, where it came from, and how its life can end."""

from enum import IntEnum
from threading import Lock

from agents.errors import InputError

ALIVE = 0
_ADDING = Lock()


class Place(IntEnum):
    """The places of the life cycle, in order."""

    GRAVEL = 0
    INSHORE = 1
    OFFSHORE = 2
    DOWNSTREAM = 3
    OCEAN = 4
    APPROACH = 5
    STRAIT = 6
    RIVER = 7
    LAKE = 8
    HATCHERY = 9
    """In the hatchery's care, or released by it at a fixed survival."""


class Origin(IntEnum):
    """Korman & Grout's three kinds of fish."""

    WILD = 0
    """Spawned in the lake by parents that were too."""
    UNCLIPPED = 1
    """Spawned in the lake, with at least one parent from the hatchery."""
    HATCHERY = 2
    """Spawned in the hatchery, and clipped."""


class Fates:
    """The causes of death in one model, each with the small number that stands for it in a column."""

    def __init__(self) -> None:
        self.names = ["alive"]

    def code(self, cause: str) -> int:
        """The number of a cause, which is added if it is new."""
        if cause in self.names and cause != self.names[ALIVE]:
            return self.names.index(cause)
        with _ADDING:
            if cause not in self.names[1:]:
                if len(self.names) > 255:
                    raise InputError(f"A model can have 255 causes of death, and {cause!r} is one too many.")
                self.names.append(cause)
        return self.names.index(cause, 1)
