"""The page that `sockeye run` writes."""

import pandas as pd

from abm.results import Results
from agents.dates import day_name
from experiments import figures
from experiments.reports.page import Page
from experiments.reports.summary import headlines, run_settings, run_title

_STORIES = 6


def run_report(results: Results) -> str:
    scenario = results.scenario
    page = Page(
        run_title(results), ". ".join(filter(None, [scenario.description, run_settings(results)])) + "."
    )
    page.warnings(results.warnings)
    page.headlines(headlines(results))
    if results.trials == 1:
        page.text("This is one possible future. Another seed gives another, and many trials give the odds.")

    page.heading("The population")
    page.figure(figures.abundance(results), "Adults are counted without jacks.")
    page.figure(
        figures.deaths(results),
        "How the lake's deaths divide among predators is a hypothesis: other divisions give the same curve.",
    )
    fitted = "was not calibrated to this curve"
    if scenario.calibration.fit:
        fitted = "was calibrated to this curve, so a match is not independent evidence"
    page.figure(
        figures.stock_recruitment(results),
        f"No fish consults the curve: each point is a count of survivors. The lake {fitted}. "
        "Broods that left no smolts are not drawn.",
    )

    page.heading("The fish" + (" of the first trial" if results.trials > 1 else ""))
    page.figure(figures.run_timing(results), "All years together.")
    page.figure(figures.smolt_size(results), "Fry share the lake's food with each other and with yearlings.")
    page.figure(
        figures.ages(results), "A weak year is often made up of the early and late fish of strong broods."
    )
    if len(results.lives):
        page.heading("A few lives")
        note = " Under the agent cap, a tag follows the last survivor of a group." if scenario.run.cap else ""
        page.text(f"Tagged fish, chosen here for their different fates. lives.csv has them all.{note}")
        page.stories(_stories(results.lives))

    page.heading("The curve and what was calibrated to it")
    page.text("Every other value is in scenario.toml, which repeats this run.")
    page.table(_parameter_table(results.parameters))
    return page.html()


def _stories(lives: pd.DataFrame) -> dict[str, list[tuple[str, str]]]:
    """The longest story of each fate, for the fates that end latest and earliest in life."""
    fish = (
        lives[lives["fate"] != "alive"].groupby("fish").agg(fate=("fate", "first"), events=("event", "size"))
    )
    chosen = fish.sort_values("events", ascending=False, kind="stable").drop_duplicates("fate").index
    chosen = [*chosen[: _STORIES - 2], *chosen[_STORIES - 2 :][-2:]] or lives["fish"].unique()[:2]
    stories = {}
    for number in chosen:
        life = lives[lives["fish"] == number]
        title = f"Fish {number:,}, a {life['sex'].iloc[0]} of the {life['brood_year'].iloc[0]} brood"
        stories[title] = [(f"{day_name(row.day)}, {row.year}", row.event) for row in life.itertuples()]
    return stories


def _parameter_table(parameters: pd.DataFrame) -> pd.DataFrame:
    values = parameters.drop(columns=["trial", "stock"])
    columns = {"Value": values.iloc[0]}
    if (values.nunique() > 1).any():
        columns = {"Median": values.median(), "20%": values.quantile(0.2), "80%": values.quantile(0.8)}
    table = pd.DataFrame(columns).map(lambda value: f"{value:,.0f}" if value >= 1000 else f"{value:.3g}")
    return table.rename_axis("Parameter").reset_index()
