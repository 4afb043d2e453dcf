"""An assessment as text and tables, which need no plotting library."""

import numpy as np
import pandas as pd

from abm.assessment.brood_fit import BroodFit
from abm.assessment.models import TERM_MEANINGS
from abm.assessment.reference_points import MEANINGS
from abm.tables.broods import account_of
from abm.tables.text import text_table

FIT_FILES = (
    "broods.csv",
    "estimates.csv",
    "comparison.csv",
    "draws.csv",
    "curve.png",
    "residuals.png",
    "pairs.png",
    "report.html",
)


def what_was_read(assessment: BroodFit) -> list[str]:
    """What was read, and what was dropped and why."""
    return account_of(assessment.table.notes, assessment.dropped)


def estimates_text(assessment: BroodFit) -> str:
    return f"{': '.join(titles(assessment))}\n\n{text_table(estimates_table(assessment))}"


def fit_text(assessment: BroodFit) -> str:
    parts = (
        estimates_text(assessment),
        "\n".join(assessment.small_print),
        text_table(comparison_table(assessment)),
    )
    return "\n\n".join(parts)


def titles(assessment: BroodFit) -> tuple[str, str]:
    fit = assessment.fit
    return assessment.table.stock, f"{fit.problem.model.title}, by {assessment.method}, on {fit.n} broods"


def estimates_table(assessment: BroodFit) -> pd.DataFrame:
    def shown(value: float) -> str:
        return (
            "none"
            if np.isnan(value)
            else "no bound"
            if np.isinf(value)
            else f"{value:,.0f}"
            if abs(value) >= 1000
            else f"{value:.4g}"
        )

    table = (
        pd.concat([assessment.parameters, assessment.reference_points])
        .map(shown)
        .rename(columns=str.capitalize)
    )
    if moved := assessment.moved_by_dropped:
        table["With dropped broods"] = [
            shown(moved[name][1]) if name in moved else "" for name in table.index
        ]
    table["Meaning"] = [(MEANINGS | TERM_MEANINGS)[name].replace("YOUNG", "recruits") for name in table.index]
    return table.rename(index={name: name.capitalize() for name in MEANINGS}).rename_axis("").reset_index()


def comparison_table(assessment: BroodFit) -> pd.DataFrame:
    names = {
        "model": "Model",
        "n": "Broods",
        "log_likelihood": "Log-likelihood",
        "aicc": "AICc",
        "aicc_gap": "Gap",
        "weight": "Weight",
    }
    return assessment.comparison.round(2).rename(columns=names)
