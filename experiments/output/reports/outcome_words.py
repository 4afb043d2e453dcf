"""What became of the fish in a run, in the sentences and the table that its page and its terminal open with."""

import pandas as pd

from abm.aggregate.typical import standing
from abm.results.intervals import describe
from abm.results.tables import Results
from abm.scenarios.idle.findings import ignored_by_aggregate_engine
from abm.scenarios.measures import RISK_OF
from agents.dates import GENERATION
from experiments.output.reports.comparison_words import stock_risks


def span_of(values: pd.Series) -> str:
    return f"{values.quantile(0.2):,.0f} to {values.quantile(0.8):,.0f}"


def what_happened(results: Results) -> list[str]:
    """The outcome, and for one trial the odds among its twins."""
    if results.scenario.stocks:
        risks = results.measures.groupby("stock", sort=False)["extinction"].mean()
        outcome = f"Of the {len(risks)} stocks, {stock_risks(risks, results.trials)}."
    else:
        outcome = _of_one_stock(results)
    return [outcome] if results.trials > 1 else [outcome, _odds_of_the_twins(results)]


def by_stock(results: Results) -> pd.DataFrame:
    """Each stock's risk, and its fish as a median within the middle 60% of the trials."""

    def fish(by_trial: pd.Series) -> str:
        return f"{by_trial.median():,.0f}" + (f" ({span_of(by_trial)})" if results.trials > 1 else "")

    rows, median = [], ", median (middle 60%)" if results.trials > 1 else ""
    for stock, years in results.years.groupby("stock", sort=False):
        own = results.measures[results.measures["stock"] == stock]
        risk = {"Extinct": "yes" if own["extinction"].any() else "no"}
        if results.trials > 1:
            numbers = results._best_known(RISK_OF + stock)
            risk = {
                "Chance of extinction (95% interval)": "{mean:.0%} ({low:.0%} to {high:.0%})".format(
                    **numbers
                )
            }
        rows.append(
            {
                "Stock": stock,
                **risk,
                f"Spawners at the end{median}": fish(_spawners(years, is_last=True)[1]),
                "Catch a year": fish(years.groupby("trial")["catch"].mean()),
                "Harvest rate": f"{own['harvest_rate'].mean():.0%}",
                "Objective I": f"{own['objective_1'].mean():.0%}",
            }
        )
    return pd.DataFrame(rows)


def _spawners(years: pd.DataFrame, *, is_last: bool) -> tuple[str, pd.Series]:
    """The first or last generation's years, and each trial's mean spawners in them."""
    calendar = sorted(years["year"].unique())
    span = calendar[-GENERATION:] if is_last else calendar[:GENERATION]
    name = f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0])
    return name, years[years["year"].isin(span)].groupby("trial")["spawners"].mean()


def _of_one_stock(results: Results) -> str:
    (early, first), (late, last) = (_spawners(results.years, is_last=is_last) for is_last in (False, True))
    course = f"goes from {first.median():,.0f} spawners a year in {early} to {last.median():,.0f} in {late}"
    if early == late:
        course = f"has {last.median():,.0f} spawners a year in {late}"
    extinct = results.measures["extinction"]
    if results.trials == 1:
        fate = (
            "falls below its extinction limit" if extinct.any() else "never falls below its extinction limit"
        )
        return f"In this one future the stock {course}, and {fate}."
    return (
        f"By the median of the trials, the stock {course}, when the middle 60% have {span_of(last)}. It falls below "
        f"its extinction limit in {extinct.sum():,.0f} of the {results.trials:,} trials."
    )


def _odds_of_the_twins(results: Results) -> str:
    scenario, twins = results.scenario, standing(results)
    if scenario.stocks:
        risks = pd.Series({stock: own.mean() for stock, own in twins.extinction.items()})
        odds = f"Among its twins, {stock_risks(risks, twins.twins)}."
    else:
        (extinct,) = twins.extinction.values()
        odds = (
            "Of its {trials:,} twins, {mean:.0%} go extinct (95% interval {low:.0%} to {high:.0%}).".format(
                **describe(extinct, "extinction")
            )
        )
    whose = "The twins are trials of the aggregate engine, which has no individual fish, and these odds are theirs."
    if scenario.run.engine == "aggregate":
        whose = "The twins are other trials of this scenario."
    elif ignored := ignored_by_aggregate_engine(scenario):
        whose += f" They know nothing of {', '.join(ignored)}, so the fish's own odds may be far from them."
    return f"{odds} {whose}"
