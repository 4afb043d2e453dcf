"""Figures of a run. Each takes `Results` and returns a Matplotlib `Figure`."""

from experiments.figures.fish import ages, run_timing, smolt_size
from experiments.figures.population import abundance, deaths, stock_recruitment

__all__ = ["abundance", "ages", "deaths", "run_timing", "smolt_size", "stock_recruitment"]
