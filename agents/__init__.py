"""Who is simulated: the fish, stored as rows of columns."""

from agents.errors import InputError
from agents.fates import Origin, Place
from agents.fry import Fry
from agents.pikeminnow import Pikeminnow
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.tagged import TaggedFish

__all__ = ["Fry", "InputError", "Origin", "Pikeminnow", "Place", "Smolt", "Spawner", "TaggedFish"]
