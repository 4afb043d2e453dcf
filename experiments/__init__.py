"""What we ask of the model: runs, comparisons, validation, studies and figures."""

from typing import TYPE_CHECKING

import abm  # noqa: F401  It checks that no file of the user's hides `agents`.
from agents.lazy import lazy_names

if TYPE_CHECKING:
    from abm.assessment.cycle_analysis import CycleAnalysis as CycleAnalysis
    from abm.patterns.best_fit import BestFit as BestFit
    from abm.patterns.best_fit import best_fit as best_fit
    from abm.results.intervals import paired_difference as paired_difference
    from abm.results.intervals import paired_median as paired_median
    from experiments import classroom as classroom
    from experiments import figures as figures
    from experiments.output.findings import Findings as Findings
    from experiments.output.saving import save as save
    from experiments.running.assessment import Assessment as Assessment
    from experiments.running.calibrating import calibrate as calibrate
    from experiments.running.cases import compare_cases as compare_cases
    from experiments.running.comparison import Comparison as Comparison
    from experiments.running.comparison import load_comparison as load_comparison
    from experiments.running.comparisons import compare as compare
    from experiments.running.comparisons import summarise as summarise
    from experiments.running.inference import Inference as Inference
    from experiments.running.inference import infer as infer
    from experiments.running.pattern_fit import PatternFit as PatternFit
    from experiments.running.searches.result import Search as Search
    from experiments.running.searches.run import search as search
    from experiments.running.sweeps.results import load_sweep as load_sweep
    from experiments.running.sweeps.run import sweep as sweep
    from experiments.running.trials import run as run
    from experiments.teaching.animation import Animation as Animation
    from experiments.validation import validate as validate

# Names are imported when first used, so that `sockeye --help` need not wait for NumPy, Numba and Mesa.
_HOMES = {
    "Animation": ".teaching.animation",
    "Assessment": ".running.assessment",
    "Comparison": ".running.comparison",
    "CycleAnalysis": "abm.assessment.cycle_analysis",
    "Findings": ".output.findings",
    "Inference": ".running.inference",
    "infer": ".running.inference",
    "BestFit": "abm.patterns.best_fit",
    "best_fit": "abm.patterns.best_fit",
    "PatternFit": ".running.pattern_fit",
    "calibrate": ".running.calibrating",
    "compare": ".running.comparisons",
    "compare_cases": ".running.cases",
    "load_comparison": ".running.comparison",
    "load_sweep": ".running.sweeps.results",
    "paired_difference": "abm.results.intervals",
    "paired_median": "abm.results.intervals",
    "run": ".running.trials",
    "save": ".output.saving",
    "search": ".running.searches.run",
    "Search": ".running.searches.result",
    "summarise": ".running.comparisons",
    "sweep": ".running.sweeps.run",
    "validate": ".validation",
}
__all__ = [*_HOMES, "classroom", "figures"]
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
