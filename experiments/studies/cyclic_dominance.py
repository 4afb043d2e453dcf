"""What could sustain the Adams River's four-year cycle, and would the off years rebuild under less harvest?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import Scenario, calibrate, load_scenario, published_table
from environment import Fish, Mortality, Now
from experiments import Findings, figures, run, summarise
from experiments.studies.cycle_feedbacks import (
    LARGE_BROOD,
    feedbacks,
    show_feedbacks,
    what_feedbacks_keep,
    with_feedbacks,
    with_guild,
)
from experiments.studies.cycle_lines import (
    LAST_YEARS,
    LOWER_HARVEST,
    RECORD_YEARS,
    STILL_CYCLIC,
    line_sizes,
    outcome,
    rounded,
    steady_outcome,
)

YEARS = 48
CONTROL, UNLINKED = "No mechanism", "No mechanism, no fish of age 5"
CAUSES = ("Depensatory predation", "Depensatory fishing", "Year-class interaction")

# All assumed: Cass (1989) names the three explanations, and gives no strength for any.
LOSSES = (0.25, 0.5, 0.75)
"""The share that a mechanism takes from a very small brood, or from one that follows a large brood."""
SATING_SPAWNERS = 50_000
CONSTANT_CATCH = 20_000
_SUMMER_STARTS, _SUMMER_WEEKS = 183, 13


class EarlierBroods(Mortality):
    """Fry die in proportion to the fry of the three summers before, which fed predators or ate down the food.

    It stands for the lagged terms of Larkin's model (Cass 1989, eq. 5).
    """

    stage = "fry"
    hazard_per_fry: float = 0

    def at_start(self, now: Now) -> None:
        now.state.summer_fry = {}

    def hazard(self, fish: Fish, now: Now) -> float:
        if not 0 <= now.day - _SUMMER_STARTS < 7 * _SUMMER_WEEKS:
            return 0
        now.state.summer_fry.setdefault(now.year, fish.total)
        earlier = sum(now.state.summer_fry.get(now.year - lag, 0) for lag in (1, 2, 3))
        return self.hazard_per_fry * earlier / _SUMMER_WEEKS


def with_cause(adams: Scenario, cause: str, loss: float, harvest: float) -> Scenario:
    """The calibrated stock at this harvest rate, with one of `CAUSES` on top, or as one of the controls."""
    lake, hazard = calibrate(adams), -np.log1p(-loss)
    fished = lake.scenario.with_changes({"fishery.harvest_rate": harvest})
    large_fry = lake.expected(LARGE_BROOD)["fry"][0]
    if cause == "Depensatory predation":
        return with_guild(adams, loss, SATING_SPAWNERS).with_changes({"fishery.harvest_rate": harvest})
    if cause == "Depensatory fishing":
        on_small_runs = 1 - (1 - harvest) * (1 - loss)
        return fished.with_changes(
            {"fishery.escapement_floor": -CONSTANT_CATCH, "fishery.max_rate": on_small_runs}
        )
    if cause == "Year-class interaction":
        return fished.with_changes(
            {"mechanisms.earlier_broods": EarlierBroods(hazard_per_fry=hazard / large_fry)}
        )
    return fished.with_changes({"ocean.age_shares": (0, 1, 0, 0)}) if cause == UNLINKED else fished


def study(quick: bool = False, **how: Any) -> Findings:
    how = {"trials": 3 if quick else 40, "max_agents": 100} | how
    adams = load_scenario("adams", {"years": YEARS})
    harvests = {f"{rate:.0%}": rate for rate in (adams.fishery.harvest_rate, LOWER_HARVEST)}
    cases = {name: (name, 0.0) for name in ([CONTROL] if quick else [CONTROL, UNLINKED])} | {
        f"{cause}, {loss:.0%} loss": (cause, loss)
        for cause in CAUSES
        for loss in (LOSSES[1:2] if quick else LOSSES)
    }
    scenarios = {
        (name, harvest): with_cause(adams, cause, loss, rate)
        for name, (cause, loss) in cases.items()
        for harvest, rate in harvests.items()
    }
    steady = {case: steady_outcome(scenario, **how) for case, scenario in scenarios.items()}
    years = pd.concat(
        run(scenario, **how).years.assign(mechanism=name, harvest=harvest)
        for (name, harvest), scenario in scenarios.items()
    )
    trials = pd.DataFrame(
        {"mechanism": name, "harvest": harvest, **outcome(trial.set_index("year")["spawners"])}
        for (name, harvest, _), trial in years.groupby(["mechanism", "harvest", "trial"], sort=False)
    )
    table = summarise(trials, ["mechanism", "harvest"], list(trials.columns[2:]))
    in_logs = ["mean", "low", "high", "p20", "p80", "median"]
    table[in_logs] = 10 ** table[in_logs]
    table["steady"] = [steady[row.mechanism, row.harvest][row.measure] for row in table.itertuples()]
    counted = published_table("cass_broods").query("stock == 'Lower Adams'").set_index("brood_year")
    observed = {name: 10**size for name, size in line_sizes(counted["spawners"]).items()}

    found = Findings(
        "What sustains the Adams River cycle?", f"{how['trials']} trials of {YEARS} years for each case."
    )
    found.tables = {"cyclic-dominance": table}
    usual, lower = harvests
    fished = trials[trials["harvest"] == usual]
    as_counted = (
        (10 ** fished["dominance_over_record"] >= observed["dominance"])
        .groupby(fished["mechanism"], sort=False)
        .mean()
    )
    found.tables["as-counted"] = as_counted.reset_index(name="share_of_trials")
    ends = table.query("harvest == @usual").pivot_table("mean", "mechanism", "measure")
    found.conclude(
        f"In 1948-85 the dominant line was {observed['dominance']:,.0f} times the off lines, which had about "
        f"{rounded(observed['off_spawners'])} spawners.",
        *(where_it_lasts(table, cases, harvest) for harvest in harvests),
        f"With good and bad years at {usual} harvest, the share of trials whose first {RECORD_YEARS} years are as "
        f"cyclic as the {RECORD_YEARS} counted is: "
        + "; ".join(f"{str(name).lower()}, {share:.0%}" for name, share in as_counted.items())
        + ".",
        f"In those trials, 1986's line ends at {_span(ends['dominance'])} times the off lines, depending on the case. "
        f"Whichever line then leads is {_span(ends['dominance_of_any_line'])} times its own off lines, and "
        f"{rounded(ends['dominance_of_any_line'][CONTROL])} with no mechanism.",
    )
    kept, feedback_years = with_feedbacks(feedbacks(adams, quick=quick), how)
    found.tables["feedbacks"], found.tables["feedback-years"] = kept, feedback_years
    found.conclude(*what_feedbacks_keep(kept, fished))
    growth = np.exp(adams.curve.alpha) / adams.curve.adults_per_spawner
    peak = adams.start.spawners[1982]
    peak_fry, large_fry = calibrate(adams).expected([peak, LARGE_BROOD])["fry"]
    found.doubt(
        "The strengths are assumed, and equal percentages are not equal strengths. Predation and fishing never take "
        f"more than theirs, while an interaction of {LOSSES[1]:.0%} takes "
        f"{1 - (1 - LOSSES[1]) ** (peak_fry / large_fry):.0%} after a brood like 1982's. A small line "
        f"multiplies by only {growth * (1 - harvests[usual]):.2f} in a generation at {usual} harvest, and by "
        f"{growth * (1 - harvests[lower]):.1f} at {lower}. Any loss that cancels this holds it down, so these cases "
        "cannot say which mechanism is at work. That holds for the feedbacks too, which also count twice any such loss "
        "that the fitted curve already has."
    )
    found.table(in_brief(table, usual, lower))
    found.text(
        f"Every strength is assumed, and acts on top of the fitted curve. Predators take that share of a very "
        f"small brood, and are half sated by the fry of {SATING_SPAWNERS:,} spawners. Fishing takes "
        f"{CONSTANT_CATCH:,} fish beyond the harvest rate, up to that share of the escapement. With interaction, "
        f"the fry of {LARGE_BROOD:,} spawners cost each of the next three broods that share. The curve was "
        "fitted to years in which any such mechanism already acted, so these cases count some losses twice."
    )
    found.text(
        f"Sizes are geometric means over the last {LAST_YEARS} years and the trials, with an empty year counted "
        f"as one fish. The off lines are the two before the dominant one. "
        f"The cycle is said to last at {STILL_CYCLIC} to 1, which is our threshold. Every run "
        "starts from the cycle of 1979-85, so this asks what keeps a cycle and not what starts one. "
        f"An assumed {adams.ocean.age_shares[2]:.0%} of the fish return at age 5, which lets a strong line seed "
        "the next. The second control has none."
    )
    found.show("cycle-outcomes", outcome_figure(table, observed), "Bars are 95% Monte Carlo intervals.")
    shown = [CONTROL, *(f"{cause}, {LOSSES[1]:.0%} loss" for cause in CAUSES)]
    found.show(
        "cycle-histories",
        history_figure(years, shown, counted["spawners"]),
        "Medians of the trials, with their 20th to 80th percentiles.",
    )
    show_feedbacks(found, kept, feedback_years, usual)
    return found


def where_it_lasts(table: pd.DataFrame, cases: dict[str, tuple[str, float]], harvest: str) -> str:
    """The least loss at which each cause keeps the cycle in steady years. `cases` are in rising order of loss."""
    ratios = table[(table["measure"] == "dominance") & (table["harvest"] == harvest)].set_index("mechanism")[
        "steady"
    ]
    parts = []
    for cause in CAUSES:
        enough = [
            loss for name, (own, loss) in cases.items() if own == cause and ratios[name] >= STILL_CYCLIC
        ]
        parts.append(f"{cause.lower()}, {f'{enough[0]:.0%}' if enough else 'none'}")
    return (
        f"In steady years at {harvest} harvest, the cycle {'lasts' if ratios[CONTROL] >= STILL_CYCLIC else 'fades'} "
        f"with no mechanism ({rounded(ratios[CONTROL])} to 1 after {YEARS} years). The least loss tried that keeps "
        f"it is: {'; '.join(parts)}."
    )


def in_brief(table: pd.DataFrame, usual: str, lower: str) -> pd.DataFrame:
    columns = {
        f"Steady, {usual} harvest": (usual, "dominance", "steady"),
        f"Steady, {lower} harvest": (lower, "dominance", "steady"),
        f"Variable, {usual}: at the end": (usual, "dominance", "mean"),
        f"Variable, {usual}: any line": (usual, "dominance_of_any_line", "mean"),
        f"Variable, {usual}: first {RECORD_YEARS} years": (usual, "dominance_over_record", "mean"),
        f"Off-year spawners, {usual}": (usual, "off_spawners", "mean"),
        f"Off-year spawners, {lower}": (lower, "off_spawners", "mean"),
    }
    rows = dict(list(table.set_index("mechanism").groupby(["harvest", "measure"])))
    shown = {name: rows[harvest, measure][of] for name, (harvest, measure, of) in columns.items()}
    return pd.DataFrame(shown).map(rounded).reset_index(names="Case")


def _span(numbers: pd.Series) -> str:
    return f"{rounded(numbers.min())} to {rounded(numbers.max())}"


@figures.styled
def outcome_figure(table: pd.DataFrame, observed: dict[str, float]) -> Figure:
    figure, panels = figures.new_figure(
        f"After {YEARS} years, is the cycle still there, and have the off years rebuilt?",
        1,
        2,
        height=5,
        sharey=True,
    )
    labels = {"dominance": "Dominant line over off lines", "off_spawners": "Spawners in an off year"}
    for axes, (measure, label) in zip(panels, labels.items(), strict=True):
        for place, (harvest, rows) in enumerate(
            table[table["measure"] == measure].groupby("harvest", sort=False)
        ):
            bars = axes.errorbar(
                rows["mean"],
                np.arange(len(rows)) + 0.24 * place - 0.12,
                xerr=[rows["mean"] - rows["low"], rows["high"] - rows["mean"]],
                fmt="os"[place],
                label=f"{harvest} harvest",
            )
            axes.plot(
                rows["steady"],
                np.arange(len(rows)) + 0.24 * place - 0.12,
                "x",
                color=bars[0].get_color(),
                label=f"{harvest}, in steady years",
            )
        axes.axvline(observed[measure], color="black", linewidth=1, linestyle="--", label="Counted, 1948-85")
        axes.set_xlabel(label)
        figures.log_axis(axes, "x")
    names = table["mechanism"].unique()
    panels[0].set_yticks(range(len(names)), names)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


@figures.styled
def history_figure(years: pd.DataFrame, names: list[str], counted: pd.Series) -> Figure:
    figure, panels = figures.new_figure(
        "Does the cycle last under each mechanism?", len(names), height=8, sharex=True, sharey=True
    )
    for axes, name in zip(panels, names, strict=True):
        axes.plot(counted, color="black", linewidth=1, label="Counted")
        for harvest, rows in years[years["mechanism"] == name].groupby("harvest", sort=False):
            spread = (
                rows.groupby("year")["spawners"].quantile(np.array([0.2, 0.5, 0.8])).unstack().clip(lower=1)
            )
            (line,) = axes.plot(spread[0.5], linewidth=1.2, label=f"{harvest} harvest")
            axes.fill_between(spread.index, spread[0.2], spread[0.8], color=line.get_color(), alpha=0.2, lw=0)
        axes.set(title=name, ylabel="Spawners")
        figures.log_axis(axes)
    panels[-1].set_xlabel("Year")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study().save("cyclic-dominance")
