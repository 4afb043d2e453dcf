"""An assessment as a page, and as text for the terminal."""

import numpy as np
import pandas as pd

from abm.assessment.brood_fit import BroodFit
from abm.assessment.reference_points import MEANINGS
from abm.tables.broods import account_of
from abm.tables.text import text_table
from experiments.output.figures import fits as figures
from experiments.output.findings import Findings
from experiments.output.page import readable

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


def fit_text(assessment: BroodFit) -> str:
    estimates, comparison = _estimates(assessment).drop(columns="Meaning"), _comparison(assessment)
    parts = [
        ": ".join(_titles(assessment)),
        text_table(estimates),
        "\n".join(assessment.small_print),
    ]
    return "\n\n".join([*parts, text_table(comparison)])


def fit_report(assessment: BroodFit) -> Findings:
    page, fit = Findings(*_titles(assessment)), assessment.fit
    page.tables = {
        "broods": fit.residuals.assign(stock=assessment.table.stock),
        "estimates": pd.concat([assessment.parameters, assessment.reference_points])
        .rename_axis("name")
        .reset_index(),
        "comparison": assessment.comparison,
        "draws": assessment.posterior.draws,
    }
    page.warnings(assessment.warnings)
    labels = {
        "spawner_label": f"Spawning {assessment.table.spawners_are}",
        "recruit_label": assessment.table.recruits_are.capitalize(),
    }
    page.show(
        "curve",
        figures.fitted_curve(assessment.posterior, assessment.estimates, **labels),
        fit.problem.model.formula,
    )
    page.table(_estimates(assessment))
    page.bullets(assessment.small_print)
    page.heading("What was read")
    page.bullets([f"From {assessment.table.source}.", *what_was_read(assessment)])
    page.heading("Other models")
    page.text("Each is fitted by maximum likelihood to the same broods. Gaps under 2 mean little.")
    page.table(_comparison(assessment))
    page.heading("Diagnostics")
    page.show("residuals", figures.residuals(fit))
    page.show("pairs", figures.pairs(assessment.posterior))
    page.table(
        assessment.posterior.diagnostics[["r_hat", "effective_draws"]]
        .map(readable)
        .rename_axis("")
        .reset_index()
    )
    return page


def _titles(assessment: BroodFit) -> tuple[str, str]:
    fit = assessment.fit
    return assessment.table.stock, f"{fit.problem.model.title}, by {assessment.method}, on {fit.n} broods"


def _estimates(assessment: BroodFit) -> pd.DataFrame:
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
    table["Meaning"] = [MEANINGS.get(name, "") for name in table.index]
    return table.rename(index={name: name.capitalize() for name in MEANINGS}).rename_axis("").reset_index()


def _comparison(assessment: BroodFit) -> pd.DataFrame:
    names = {
        "model": "Model",
        "n": "Broods",
        "log_likelihood": "Log-likelihood",
        "aicc": "AICc",
        "aicc_gap": "Gap",
        "weight": "Weight",
    }
    return assessment.comparison.round(2).rename(columns=names)
