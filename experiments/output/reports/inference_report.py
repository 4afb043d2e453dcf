"""A life-cycle fit as a page, and as text for the terminal."""

from pathlib import Path

import numpy as np
import pandas as pd

from abm.assessment.life_cycle.checks import UNUSUAL, p_values, predictive_checks
from abm.assessment.life_cycle.fit import LifeCycleFit
from abm.assessment.life_cycle.mechanisms import MODELS
from abm.assessment.models import TERM_MEANINGS
from abm.assessment.reference_points import MEANINGS
from abm.tables.text import text_table
from agents.errors import option
from experiments.output.figures import life_cycle as figures
from experiments.output.findings import Findings
from experiments.output.page import readable
from experiments.output.wording import in_words

INFERENCE_FILES = (
    *(f"{name}.csv" for name in ("parameters", "years", "draws", "checks", "diagnostics")),
    *(f"{name}.png" for name in ("counts", "curve", "survival", "priors", "checks")),
    "report.html",
)
_MEANINGS = (
    MEANINGS
    | TERM_MEANINGS
    | {
        "refuge": "Spawners at which predation is heaviest",
        "lake_drift": "SD of the yearly step in the lake's level",
        "marine_survival": "Share of wild smolts that return, in a median year",
        "marine_sd": "SD among years of log marine survival",
        "marine_drift": "SD of the yearly step in the ocean's level",
        "fry_survival": "Share of released fry that reach the fence",
        "hatchery_marine_survival": "Marine survival of hatchery smolts, relative to wild",
        "treatment": "Log of the factor on the broods whose lake was managed",
        "log_carcass_bias": "Log of the factor by which carcasses overstate the odds of dying unspawned",
        "spawning_success": "Share of the adults in the lake that spawn, in a median year",
    }
)
_OTHER_DELTAS = {
    "milfoil": "Spawners that clear all but 1/e of the milfoil",
    "fishing": "The run that is fished at twice the odds",
}


def stock_name(fit: LifeCycleFit) -> str:
    return Path(fit.counts.source.split(", sheet ")[0]).stem


def inference_text(fit: LifeCycleFit) -> str:
    if not fit.converged:
        return "\n\n".join([": ".join(_titles(fit)), _sampling(fit), text_table(_diagnostics(fit))])
    return "\n\n".join(
        [": ".join(_titles(fit)), text_table(_estimates(fit)), f"{_small_print(fit)}\n{_sampling(fit)}"]
    )


def inference_report(fit: LifeCycleFit) -> Findings:
    page = Findings(*_titles(fit))
    page.warnings(fit.warnings)
    if fit.converged:
        _results(page, fit)
    page.heading("The sampler")
    page.text(
        f"{_sampling(fit)} An R-hat near 1 says that the four chains agree. A divergence marks a step that went wrong."
    )
    page.tables["diagnostics"] = fit.diagnostics.rename_axis("name").reset_index()
    page.table(_diagnostics(fit), folded_under="Each parameter and array of states" if fit.converged else "")
    page.heading("What was read")
    used = [name for name in fit.counts.table if not name.endswith(("_cv", "_sd"))]
    if "ages" in fit.structure.has:
        used.append("ages")
    page.bullets([f"From {fit.counts.source}: {', '.join(map(in_words, used))}.", *fit.counts.notes])
    return page


def _results(page: Findings, fit: LifeCycleFit) -> None:
    checks = predictive_checks(fit)
    chances, (broods, small, fewest) = p_values(checks), fit.small_broods
    page.tables = {
        "parameters": fit.parameters.rename_axis("name").reset_index(),
        "years": fit.years,
        "draws": pd.DataFrame({name: fit.draws[name] for name in fit.prior_draws}),
        "checks": chances.rename_axis("statistic").reset_index(name="p"),
    }
    page.table(_estimates(fit))
    page.text(_small_print(fit))
    page.heading("The counts and the curve")
    page.show(
        "counts",
        figures.through_the_counts(fit),
        "The fit is of the true numbers, so a count may lie outside its interval.",
    )
    page.show(
        "curve",
        figures.curve(fit),
        f"{broods} broods had under {small:,.0f} spawners, and the smallest had {fewest:,.0f}. Only small broods "
        "can show depensation: fewer young per spawner when spawners are few.",
    )
    caveat = (
        "Where most smolts come of released fry, the lake's level is learnt from their survival. "
        if "fry_survival" in fit.draws
        else ""
    )
    page.show(
        "survival", figures.survival_through_time(fit), f"{caveat}Years with no counts have wide intervals."
    )
    page.heading("Checks")
    page.show(
        "priors",
        figures.prior_and_posterior(fit),
        "Where the two are alike, the answer comes from the prior.",
    )
    odd = "; ".join(name.lower() for name, p in chances.items() if min(p, 1 - p) < UNUSUAL)
    verdict = (
        f"The record is unlike the replicates in: {odd}."
        if odd
        else "The record is like the replicates in all."
    )
    page.show(
        "checks", figures.checks(checks, chances), f"p is the share of replicates above the record. {verdict}"
    )


def _titles(fit: LifeCycleFit) -> tuple[str, str]:
    years = fit.counts.table.index
    return stock_name(fit), f"{MODELS[fit.model]}, as a life-cycle fit to {years[0]}-{years[-1]}"


def _sampling(fit: LifeCycleFit) -> str:
    return (
        f"{'Converged' if fit.converged else 'NOT CONVERGED'}: R-hat is at most "
        f"{fit.diagnostics['r_hat'].max():.3f}, with at least {fit.diagnostics['effective_draws'].min():,.0f} "
        f"effective draws and {fit.divergences} divergences in {fit.iterations:,} iterations."
    )


def _small_print(fit: LifeCycleFit) -> str:
    year = (
        "mean year"
        if fit.bias_corrected
        else f"median year ({option('bias_corrected', True)} gives the mean)"
    )
    today = (
        ' Rows marked "today" are at the levels of the last years, and the others are for the whole record.'
    )
    return f"Intervals are 95%. Reference points are in adults at the fence, for the {year}." + (
        today if fit.has_smolts else ""
    )


def _estimates(fit: LifeCycleFit) -> pd.DataFrame:
    meanings = _MEANINGS | ({"delta": _OTHER_DELTAS[fit.model]} if fit.model in _OTHER_DELTAS else {})
    rows = []
    for name, numbers in fit.parameters.iterrows():
        plain = name.removesuffix("_today")
        if meaning := meanings.get(
            plain, "The index for each fish of the escapement" if name.startswith("catchability") else ""
        ):
            label = (name.capitalize() if plain in MEANINGS else name).replace("_", " ")
            shown = ["no bound" if np.isinf(number) else readable(number) for number in numbers]
            rows.append([label, *shown, meaning.replace("YOUNG", "smolts" if fit.has_smolts else "recruits")])
    return pd.DataFrame(rows, columns=["", "Median", "Low", "High", "Meaning"])


def _diagnostics(fit: LifeCycleFit) -> pd.DataFrame:
    found = fit.diagnostics
    columns = {
        "R-hat": found["r_hat"].map("{:.3f}".format),
        "Effective draws": found["effective_draws"].map("{:,.0f}".format),
    }
    return pd.DataFrame(columns).rename(index=in_words).reset_index(names="")
