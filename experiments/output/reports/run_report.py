"""The page that `sockeye run` writes."""

import math

import pandas as pd

from abm.results.intervals import is_own_result
from abm.results.limits import CALIBRATION_MISS
from abm.results.measures import is_percent
from abm.results.tables import Results
from abm.scenarios.idle.findings import ignored_by_aggregate_engine
from abm.scenarios.inputs import account_of_series, series_in
from abm.scenarios.scenario import Scenario
from abm.tables.published import published_table
from agents.dates import GENERATION, day_name
from agents.errors import option
from experiments.output import figures
from experiments.output.figures.counts import is_cultus_lake, later_counts
from experiments.output.figures.inputs import input_series
from experiments.output.figures.own_results import meaning_of, trait_names, yearly_result
from experiments.output.page import Page, readable
from experiments.output.reports.outcome_words import by_stock, what_happened
from experiments.output.reports.summary import (
    by_generation,
    changes_in_words,
    curve_remark,
    headlines,
    measure_meanings,
    precision_remark,
    record_remark,
    run_settings,
    run_title,
    trial_remark,
)
from experiments.output.wording import ONE_TRIAL_NAMES, in_words, plain_name

_STORIES = 6
_MOST_OWN_RESULTS = 16
_ABOUT_TRAITS = (
    "The genetic variance is that of the run's breeding values, which are the inherited parts of the trait. The "
    "selection differential is the mean of a year's parents, weighed by their eggs, less that of their own "
    "broods as eggs."
)


def run_report(results: Results) -> str:
    scenario = results.scenario
    settings, limits = run_settings(scenario, results.trials), results.limit_warnings
    page = Page(run_title(results), ". ".join(filter(None, [scenario.description, settings])) + ".")
    page.text(" ".join(what_happened(results)))
    page.warnings(warning for warning in results.warnings if warning not in limits)
    for line in changes_in_words(scenario):
        page.text(line)
    page.headlines(
        {f"{label}. {interval}".rstrip(". "): mean for label, (mean, interval) in headlines(results).items()}
    )
    if scenario.stocks:
        page.table(by_stock(results))
    if results.trials == 1:
        page.text(trial_remark(results))
    elif not scenario.stocks and results.estimates is None:
        page.text(
            "Each is a mean over the trials. Its interval allows for their number, and not for the model being wrong."
        )
    for line in precision_remark(results):
        page.text(line)
    meanings = measure_meanings(scenario.members[0].objectives, results.trials)
    page.bullets(f"Objective {numeral}. {meanings[f'objective_{len(numeral)}']}" for numeral in ("I", "II"))
    page.bullets(f"{plain_name(name)}. {measure.in_words()}" for name, measure in scenario.measures.items())
    if is_cultus_lake(scenario) and scenario.curve.recruits == "smolts":
        page.text(_later_evidence())
    if remarks := limits + record_remark(results):
        page.heading("Where the model was at its limits")
        page.bullets(remarks)

    page.heading("The population")
    has_releases = results.years["hatchery_smolts"].any()
    note = " The smolts include those of the hatchery, and the fry do not." if has_releases else ""
    page.figure(figures.abundance(results), f"Adults are counted without jacks.{note}")
    title, table = by_generation(results)
    page.table(table.rename(columns=str.capitalize).rename_axis(title).reset_index())
    if len(counts := later_counts(results)):
        page.figure(figures.against_counts(results), _against_counts(results, counts))
    if results.years["hatchery_spawners"].any():
        page.figure(figures.origins(results))
    if trait_names(results):
        page.heading("Traits")
        page.figure(figures.traits(results), _ABOUT_TRAITS)
    own = [name for name in filter(is_own_result, results.years) if name.count(".") == 1]
    if own := [name for name in own if results.years[name].notna().any()][:_MOST_OWN_RESULTS]:
        page.heading("What the processes report")
        for column in own:
            page.figure(yearly_result(results, column), meaning_of(results, column))
    if results._weekly:
        page.heading("A brood's year in the lake")
        page.figure(
            figures.brood(results),
            f"The largest brood of trial {scenario.run.detailed_trial:,}. Its deaths include any that processes "
            "cause among the yearlings. weeks.parquet and weekly_deaths.parquet have every week.",
        )
    if results._surveys and len(results.surveys):
        page.heading("The surveys")
        page.figure(
            figures.surveys(results),
            f"Trial {scenario.run.detailed_trial:,}. An interval is what the crew would report, so it does not allow "
            "for bias. surveys.csv, sampled_fish.csv and detections.csv have every trial.",
        )
    if series := series_in(scenario):
        page.heading("The series that went in")
        for key, each in series.items():
            page.figure(input_series(key, each), account_of_series(key, each))
    if scenario.stocks:
        _stock_parts(page, results)
        return page.html()
    if scenario.run.engine == "individual":
        _individual_parts(page, results)
    else:
        page.figure(
            figures.stock_recruitment(results), "The aggregate engine draws its smolts from such a curve."
        )

    page.heading("Every measure")
    page.table(_medians_and_means(results.measures, scenario))
    page.heading("The curve, and anything calibrated to it")
    page.text("Every other value is in scenario.toml, which repeats this run.")
    page.table(_medians_and_means(results.parameters, scenario))
    return page.html()


def _later_evidence() -> str:
    fitted = published_table("cultus_today_fits").query("fit == 'depensatory'").set_index("parameter")
    delta, lake, ocean = (fitted.loc[name] for name in ("delta", "alpha_today", "marine_survival_today"))
    return (
        "This scenario begins from the model of Korman and Grout (2008), and the lake's whole record tells "
        f"against it. A life-cycle fit to 1925-2022 puts the depensation at {delta['median']:,.0f} spawners (95% "
        f"interval {delta['low']:,.0f} to {delta['high']:,.0f}), where they have 2,960. It also finds that "
        f"today's lake gives about {math.exp(lake['median']):.0f} smolts a spawner, and that "
        f"{ocean['median']:.1%} of wild smolts return. For the stock as it is now, run cultus-today."
    )


def _against_counts(results: Results, counts: pd.DataFrame) -> str:
    last = counts["returns"].iloc[-GENERATION:]
    projected = results.years.groupby("year")["returns"].median()[last.index].mean()
    return (
        f"In {last.index.min()}-{last.index.max()}, {last.mean():,.0f} adults a year really returned, against "
        f"{projected:,.0f} in this projection. It knows nothing of those years: not their harvests, their survival or "
        "the hatchery's later releases, which the counted smolts include. Counts are from Fisheries and Oceans Canada, "
        "and returns from the Pacific Salmon Commission, who rebuild them from the escapement. The smolt count of "
        "2021 may be partial."
    )


def _stock_parts(page: Page, results: Results) -> None:
    page.heading("The stocks")
    first, *others = (member.objectives for member in results.scenario.members)
    limits = (
        "the same limits"
        if all(own == first for own in others)
        else "its own limits, of which the first's are quoted"
    )
    page.text(
        f"At the top, each stock is judged against {limits}. In Python, "
        "results.of(NAME) gives one stock's results to draw."
    )
    page.figure(figures.stocks(results))
    if results.scenario.run.engine == "individual":
        page.figure(figures.deaths(results), "All stocks together.")
        page.figure(
            figures.run_timing(results),
            f"All stocks and years of trial {results.scenario.run.detailed_trial:,}.",
        )
    if len(results.lives):
        page.stories(_stories(results.lives))


def _individual_parts(page: Page, results: Results) -> None:
    scenario = results.scenario
    page.figure(
        figures.deaths(results),
        "How the lake's deaths divide among predators is a hypothesis: other divisions give the same curve.",
    )
    page.heading("Against the aggregate model")
    page.bullets(curve_remark(results))
    fitted = "was not calibrated to this curve"
    if scenario.calibration.fit:
        fitted = "was calibrated to the curve, so a match is not independent evidence"
        if scenario.changes:
            fitted += ", and the changes may move the points off it"
    curves_differ = scenario.curve.drift_sd or results.parameters["curve.alpha"].nunique() > 1
    page.figure(
        figures.stock_recruitment(results),
        f"No fish consults the curve: each point is a count of survivors. The lake {fitted}. "
        + (
            "The curve differs among trials or drifts in time, so the broods scatter beyond this one's band. "
            if curves_differ
            else ""
        )
        + "Broods that left no smolts are not drawn.",
    )
    ignored = ", ".join(ignored_by_aggregate_engine(scenario))
    page.figure(
        figures.against_aggregate(results), ignored and f"The aggregate engine ignores these keys: {ignored}."
    )

    page.heading("The fish" + (f" of trial {scenario.run.detailed_trial:,}" if results.trials > 1 else ""))
    page.figure(figures.run_timing(results), "All years together.")
    page.figure(figures.smolt_size(results), "Fry share the lake's food with each other and with yearlings.")
    page.figure(
        figures.ages(results), "A weak year is often made up of the early and late fish of strong broods."
    )
    page.heading("Families")
    if len(results.pedigree):
        page.figure(
            figures.pedigree(results), "From the pedigree. The starting fish are taken to be unrelated."
        )
    elif scenario.run.cap:
        page.text(
            "Family sizes, effective size and inbreeding are withheld, because the agent cap would bias them. "
            f"Run with {option('max_agents', 0)} to see them."
        )
    else:
        page.text("No fish bred.")
    if len(results.lives):
        page.heading("A few lives")
        page.text("Tagged fish, chosen here for their different fates. lives.csv has them all.")
        page.stories(_stories(results.lives))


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
        stories[title] = [
            (f"{day_name(row.day)}, {row.year}", in_words(row.event)) for row in life.itertuples()
        ]
    return stories


def _medians_and_means(trials: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    values = trials.drop(columns=["trial", "stock"])
    columns = {"Value": values.iloc[0]}
    if (values.nunique() > 1).any():
        columns = {
            "Median": values.median(),
            "20th percentile": values.quantile(0.2),
            "80th percentile": values.quantile(0.8),
            "Mean": values.mean(),
        }
    rows = {}
    for name, row in pd.DataFrame(columns).dropna(how="all").iterrows():
        style = "{:.0%}".format if is_percent(name, scenario) or name == CALIBRATION_MISS else readable
        if name != "extinction":
            rows[plain_name(name)] = row.map(style)
        elif len(trials) > 1:
            # A trial dies out or it does not, so that has only a mean.
            rows[plain_name(name)] = row[-1:].map(style)
        else:
            rows[ONE_TRIAL_NAMES[name]] = row.map({0: "no", 1: "yes"})
    return pd.DataFrame(rows, list(columns)).T.rename_axis("").reset_index()
