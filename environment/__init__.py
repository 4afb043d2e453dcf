"""Where the fish live, and what happens to them there. Each place keeps its parameters beside its rules."""

import sys

from agents.states import State
from agents.traits import Trait
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result, Take, per_fish, steady
from environment.processes.ready_made import Growth, Harvest, Mortality
from environment.processes.series import DailySeries, YearlySeries

__all__ = [
    "DailySeries",
    "Fish",
    "Growth",
    "Harvest",
    "Mortality",
    "Now",
    "Process",
    "Result",
    "State",
    "Take",
    "Trait",
    "YearlySeries",
    "per_fish",
    "steady",
]

# A process that release 0.2 stored as a pickle looks for these names in the modules that then held them.
for _then, _now in (("process", Process), ("mechanisms", Growth), ("series", DailySeries), ("fish", Fish)):
    sys.modules[f"{__name__}.{_then}"] = sys.modules[_now.__module__]
