"""Figures. Each function returns a Matplotlib `Figure`; `new_figure` and `styled` start one of your own."""

from experiments.output.figures.ancestry import origins, pedigree
from experiments.output.figures.comparisons import cases
from experiments.output.figures.counts import against_counts
from experiments.output.figures.engines import against_aggregate
from experiments.output.figures.fish import ages, run_timing, smolt_size
from experiments.output.figures.fits import pairs, residuals
from experiments.output.figures.own_results import traits
from experiments.output.figures.population import abundance, deaths, stock_recruitment, stocks
from experiments.output.figures.style import log_axis, new_figure, percent_axis, styled
from experiments.output.figures.surveys import surveys
from experiments.output.figures.sweeps import heat_map, lines
from experiments.output.figures.weeks import brood

__all__ = [
    "abundance",
    "against_aggregate",
    "against_counts",
    "ages",
    "brood",
    "cases",
    "deaths",
    "heat_map",
    "lines",
    "log_axis",
    "new_figure",
    "origins",
    "pairs",
    "pedigree",
    "percent_axis",
    "residuals",
    "run_timing",
    "smolt_size",
    "stock_recruitment",
    "stocks",
    "styled",
    "surveys",
    "traits",
]
