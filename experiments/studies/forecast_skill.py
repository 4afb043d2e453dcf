"""How good are forecasts from recent runs, smolts and jacks, when the truth is known?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.aggregate import RunHistory, forecast_scores, read_runs
from experiments import Findings, figures, run

LEARNING_YEARS = 16
COUNT_ERROR = 0.3
MODELS = MEAN, SMOLTS, JACKS = "running mean", "smolts", "smolts and jacks"
EXACT, MISCOUNTED, SIZE = "Exact counts", "Counts with errors", "Large smolts jack more"
REAL = "The real Cultus runs"
HEALTHY = {
    "start": {"spawners": dict.fromkeys(range(2001, 2006), 15_000), "smolts": {}},
    "hatchery.enabled": False,
    "curve.posterior": "none",
    "spawning.prespawn_mortality": 0.07,
    "ocean.starting_anomaly": 0,
}


def study(quick: bool = False, **how: Any) -> Findings:
    how = {"trials": 5 if quick else 20, "seed": 1} | how
    healthy = HEALTHY | {"years": LEARNING_YEARS + (16 if quick else 32)}
    steady = run("cultus", healthy, **how).years
    by_size = run("cultus", healthy, changes={"ocean.size_drives_maturity": True}, **how).years
    rng = np.random.default_rng(how["seed"])
    past = pd.concat(
        _forecast(years, error, rng).assign(case=case, trial=trial)
        for case, trials, error in ((EXACT, steady, 0), (MISCOUNTED, steady, COUNT_ERROR), (SIZE, by_size, 0))
        for trial, years in trials.groupby("trial")
    )
    real = read_runs("cultus").retrospective()
    every = pd.concat([past, real.assign(case=REAL, trial=0)])
    each = every.groupby(["case", "trial"], sort=False)[list(real.columns)].apply(_scores)
    grouped = each[["mape", "bias", "too_high", "coverage", "median_error"]].groupby(
        ["case", "model"], sort=False
    )
    scores = grouped.mean().join(grouped.sem().fillna(0).add_suffix("_se"))

    found = Findings(
        "How good are the forecasts when the truth is known?",
        f"{how['trials']:,} simulated populations, and {len(past):,} forecasts.",
    )
    found.tables = {"forecast-skill": scores.reset_index()}
    found.text(
        "Wood and Parken (2004) forecast a run in three ways: from the running mean of the last four runs, from the "
        "smolts that left two years before, and from those smolts and last year's jacks. A forecast that knows its "
        "own error has 80% of the runs inside its 80% interval."
    )
    found.conclude(*(verdict(case, scores.loc[case]) for case in (EXACT, MISCOUNTED, SIZE, REAL)))
    errors = scores["mape"].xs(JACKS, level="model")
    found.doubt(
        "The simulation is built as the jack model assumes, with a steady share of each brood returning as jacks, so "
        f"its skill there is largely an input. Its mean error is {errors[EXACT]:.0%} with exact simulated counts, and "
        f"{errors[REAL]:.0%} on {real['year'].nunique()} real runs. Those runs are too few to rank the models firmly."
    )
    found.show("skill", skill_figure(scores))
    shown = {
        "Median absolute error": scores["median_error"].map("{:.0%}".format),
        "Mean absolute error": scores["mape"].map("{:.0%}".format),
        "Bias": scores["bias"].map("{:+z.0%}".format),
        "Runs in the 80% interval": scores["coverage"].map("{:.0%}".format),
    }
    found.table(pd.DataFrame(shown).reset_index())
    found.heading("How it was done")
    found.text(
        "The populations are Cultus sockeye at 15,000 spawners, with 7% pre-spawn mortality and no hatchery. "
        f"After {LEARNING_YEARS} years, each run is forecast from earlier counts by each model, and "
        "scored against the true run. Errors are absolute, in percent of the run. Their mean is the report's score, "
        "and a few forecasts that are far too high can rule it. Bias is the "
        "geometric mean of forecast over truth, less 1. In the first two cases the same share of males jack in "
        "every year, as the jack model assumes, which flatters it. In the second, every count has an assumed "
        f"log error of {COUNT_ERROR}. In the third, counts are exact and broods of large smolts jack more. "
        "As in the report, a run includes its own jacks. The two smolt models forecast only adults, which "
        "biases them low by a few percent. The real runs are those that the report scored, with Chilko Lake's "
        "smolt survival. They are one history, so they have no bars."
    )
    return found


def verdict(case: str, by_model: pd.DataFrame) -> str:
    """Every model's scores. One is called nearest only if it is so by both the median error and the mean."""
    nearest = {by_model[error].idxmin() for error in ("median_error", "mape")}
    lead = (
        f"the forecast from {nearest.pop()} is nearest"
        if len(nearest) == 1
        else "which forecast is nearest depends on the score"
    )
    each = "; ".join(
        f"{model}, {row['median_error']:.0%}, {row['mape']:.0%} and {row['coverage']:.0%}"
        for model, row in by_model.iterrows()
    )
    return f"{case}: {lead}. The median error, the mean error and the runs in the 80% interval are: {each}."


def _scores(past: pd.DataFrame) -> pd.DataFrame:
    errors = (past["median"] / past["observed"] - 1).abs()
    return forecast_scores(past).assign(median_error=errors.groupby(past["model"].to_numpy()).median())


def _forecast(years: pd.DataFrame, error: float, rng: np.random.Generator) -> pd.DataFrame:
    """One population's forecasts from counts with this log error, beside its true runs."""
    truth = years.set_index("year")[["returns", "jacks", "smolts"]]
    counts = (truth * rng.lognormal(0, error, truth.shape)).round()
    history = RunHistory("The simulation", counts.to_dict(), scored_from=truth.index[0] + LEARNING_YEARS)
    past = history.retrospective()
    return past.assign(observed=past["year"].map(truth["returns"] + truth["jacks"]))


@figures.styled
def skill_figure(scores: pd.DataFrame) -> Figure:
    question = "Which forecast is nearest, and which knows how near it is?"
    figure, panels = figures.new_figure(question, columns=3, height=3.6, sharey=True)
    cases = list(scores.index.unique("case"))
    measures = (
        ("mape", "Mean absolute error", 0),
        ("bias", "Bias", 0),
        ("coverage", "Runs in the 80% interval", 0.8),
    )
    for axes, (measure, label, ideal) in zip(panels, measures, strict=True):
        axes.axvline(ideal, color="black", linewidth=1)
        for shift, model, marker in zip((-0.2, 0, 0.2), MODELS, "os^", strict=True):
            score = scores.reindex(pd.MultiIndex.from_product([cases, [model]]))
            rows = np.arange(len(cases)) + shift
            axes.errorbar(score[measure], rows, xerr=2 * score[f"{measure}_se"], fmt=marker, label=model)
        axes.set(xlabel=label, yticks=range(len(cases)), yticklabels=cases, ylim=(len(cases) - 0.5, -0.5))
        figures.percent_axis(axes, "x")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        title="Bars are two standard errors. The black line is the ideal.",
    )
    return figure


if __name__ == "__main__":
    study().save("forecast-skill")
