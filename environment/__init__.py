"""Where the fish live, and what happens to them there. Each place keeps its parameters beside its rules."""

from agents.traits import Trait
from environment.fish import Fish
from environment.mechanisms import Growth, Harvest, Mortality
from environment.process import Now, Process, Result
from environment.series import DailySeries, YearlySeries

__all__ = [
    "DailySeries",
    "Fish",
    "Growth",
    "Harvest",
    "Mortality",
    "Now",
    "Process",
    "Result",
    "Trait",
    "YearlySeries",
]
