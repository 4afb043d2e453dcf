"""Where a fish can be, where it came from, and how its life can end."""

from enum import IntEnum

from agents.errors import InputError

ALIVE = 0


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


class Fates:
    """The causes of death in one model, each with the small number that stands for it in a column."""

    def __init__(self) -> None:
        self.names = ["alive"]

    def code(self, cause: str) -> int:
        """The number of a cause, which is added if it is new."""
        if cause not in self.names[1:]:
            if len(self.names) > 255:
                raise InputError(f"A model can have 255 causes of death, and {cause!r} is one too many.")
            self.names.append(cause)
        return self.names.index(cause, 1)
