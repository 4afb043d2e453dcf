"""Who is simulated: the fish, stored as rows of columns."""

from typing import TYPE_CHECKING

from agents.lazy import lazy_names

if TYPE_CHECKING:
    from agents.errors import InputError as InputError
    from agents.fates import Origin as Origin
    from agents.fates import Place as Place
    from agents.fry import Fry as Fry
    from agents.pikeminnow import Pikeminnow as Pikeminnow
    from agents.smolt import Smolt as Smolt
    from agents.spawner import Spawner as Spawner
    from agents.tagged import TaggedFish as TaggedFish

_HOMES = {
    "Fry": "agents.fry",
    "InputError": "agents.errors",
    "Origin": "agents.fates",
    "Pikeminnow": "agents.pikeminnow",
    "Place": "agents.fates",
    "Smolt": "agents.smolt",
    "Spawner": "agents.spawner",
    "TaggedFish": "agents.tagged",
}
__all__ = [*_HOMES]
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
