"""What a lesson is made of. A lesson is a file that gives a `Lesson` the name `lesson`."""

from typing import TYPE_CHECKING

from agents.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.teaching.charts import Chart as Chart
    from experiments.teaching.habitats import BroodInHabitats as BroodInHabitats
    from experiments.teaching.lakes import cultus_in as cultus_in
    from experiments.teaching.lesson import Control as Control
    from experiments.teaching.lesson import Lesson as Lesson
    from experiments.teaching.two_broods import TwoBroods as TwoBroods

_HOMES = {
    "BroodInHabitats": ".habitats",
    "Chart": ".charts",
    "Control": ".lesson",
    "Lesson": ".lesson",
    "TwoBroods": ".two_broods",
    "cultus_in": ".lakes",
}
__all__ = [*_HOMES]
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
