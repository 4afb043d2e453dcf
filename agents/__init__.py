"""Who is simulated: the fish, stored as rows of columns."""

from agents.errors import InputError
from agents.fates import Origin, Place
from agents.fry import Fry
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.tagged import TaggedFish

__all__ = ["Fry", "InputError", "Origin", "Place", "Smolt", "Spawner", "TaggedFish"]
