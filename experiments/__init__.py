"""What we ask of the model: runs, comparisons, validation, studies and figures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments import classroom, figures
    from experiments.assessment import Assessment
    from experiments.cases import Comparison, compare_cases
    from experiments.comparisons import compare, paired_difference, summarise
    from experiments.cycle_analysis import CycleAnalysis
    from experiments.findings import Findings
    from experiments.saving import save
    from experiments.sweeps.results import load_sweep
    from experiments.sweeps.run import sweep
    from experiments.teaching.animation import Animation
    from experiments.trials import run
    from experiments.validation import validate

__all__ = [
    "Animation",
    "Assessment",
    "Comparison",
    "CycleAnalysis",
    "Findings",
    "classroom",
    "compare",
    "compare_cases",
    "figures",
    "load_sweep",
    "paired_difference",
    "run",
    "save",
    "summarise",
    "sweep",
    "validate",
]

# Names are imported when first used, so that `sockeye --help` need not wait for NumPy, Numba and Mesa.
_HOMES = {
    "Animation": "teaching.animation",
    "Assessment": "assessment",
    "Comparison": "cases",
    "CycleAnalysis": "cycle_analysis",
    "Findings": "findings",
    "compare": "comparisons",
    "compare_cases": "cases",
    "load_sweep": "sweeps.results",
    "paired_difference": "comparisons",
    "run": "trials",
    "sweep": "sweeps.run",
    "save": "saving",
    "summarise": "comparisons",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute {name!r}")
    import_module("abm")
    if name in _HOMES:
        return getattr(import_module(f"experiments.{_HOMES[name]}"), name)
    return import_module(f"experiments.{name}")
