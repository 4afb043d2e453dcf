"""Where the fish live, and what happens to them there. Each place keeps its parameters beside its rules."""

from environment.mechanisms import Fish, Growth, Harvest, Mortality, Now

__all__ = ["Fish", "Growth", "Harvest", "Mortality", "Now"]
