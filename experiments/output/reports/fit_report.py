"""An assessment as a page."""

from typing import Any

import pandas as pd

from abm.assessment.brood_fit import BroodFit
from experiments.output.figures import fits as figures
from experiments.output.findings import Findings
from experiments.output.page import readable
from experiments.output.reports.fit_text import comparison_table, estimates_table, titles, what_was_read


def fit_report(assessment: BroodFit) -> Findings:
    page, fit = Findings(*titles(assessment)), assessment.fit
    page.tables = {
        "broods": fit.residuals.assign(stock=assessment.table.stock),
        "estimates": pd.concat([assessment.parameters, assessment.reference_points])
        .rename_axis("name")
        .reset_index(),
        "comparison": assessment.comparison,
        "draws": assessment.posterior.draws,
    }
    page.warnings(assessment.warnings)
    labels: dict[str, Any] = {
        "spawner_label": f"Spawning {assessment.table.spawners_are}",
        "recruit_label": f"Recruits, as {assessment.table.recruits_are}",
    }
    if "smsy" in assessment.reference_points.index:
        adults = assessment.table.adults_per_spawner
        labels |= {"replacement": adults, "smsy": assessment.reference_points.loc["smsy", "estimate"]}
    page.show(
        "curve",
        figures.fitted_curve(assessment.posterior, assessment.estimates, **labels),
        f"The curve is {fit.problem.model.formula}, for S spawners and R recruits.",
    )
    page.table(estimates_table(assessment))
    page.bullets(assessment.small_print)
    page.heading("What was read")
    page.bullets([f"From {assessment.table.source}.", *what_was_read(assessment)])
    page.heading("Other models")
    page.text(
        "Each is fitted by maximum likelihood to the same broods. A gap in AICc of under 2 means little. "
        "A weight is the model's share of the support."
    )
    page.table(comparison_table(assessment))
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
