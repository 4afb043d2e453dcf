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
    OTHER_FOOD,
    STARTING_LOSS,
    Feedback,
    feedbacks,
    with_guild,
)

YEARS, LAST_YEARS, RECORD_YEARS = 48, 8, 38
DOMINANT = 1986 % 4
CONTROL, UNLINKED = "No mechanism", "No mechanism, no fish of age 5"
CAUSES = ("Depensatory predation", "Depensatory fishing", "Year-class interaction")

# All assumed: Cass (1989) names the three explanations, and gives no strength for any.
LOSSES = (0.25, 0.5, 0.75)
"""The share that a mechanism takes from a very small brood, or from one that follows a large brood."""
SATING_SPAWNERS = 50_000
CONSTANT_CATCH = 20_000
LOWER_HARVEST = 0.5
STILL_CYCLIC = 100
"""The cycle lasts while the dominant line is this many times the off lines."""
STILL_LARGE = 100_000
"""It counts as kept only if the dominant line also has this many spawners."""
EVEN_START = {"start.spawners": dict.fromkeys(range(1979, 1986), 200_000) | {1982: 400_000}}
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


def line_sizes(spawners: pd.Series, strong: int = DOMINANT) -> dict[str, float]:
    """Mean log10 spawners of a line and of the two lines before it, and their difference. None counts as 1."""
    logs, after = np.log10(spawners.clip(lower=1)), (spawners.index - strong) % 4
    dominant, off = logs[after == 0].mean(), logs[after >= 2].mean()
    return {"dominant_spawners": dominant, "off_spawners": off, "dominance": dominant - off}


def outcome(spawners: pd.Series) -> dict[str, float]:
    """`line_sizes` at the end, the dominance of whichever line then has most, and 1986's over as long as the record."""
    last = spawners.iloc[-LAST_YEARS:]
    return line_sizes(last) | {
        "dominance_of_any_line": max(line_sizes(last, line)["dominance"] for line in range(4)),
        "dominance_over_record": line_sizes(spawners.iloc[:RECORD_YEARS])["dominance"],
    }


def steady_outcome(scenario: Scenario, **how: Any) -> dict[str, float]:
    """The lines' last sizes when every year is a median one, which shows what the mechanism itself does."""
    ocean = {"survival": scenario.curve.recruits_per_smolt, "survival_sd": 0, "main_age_sd": 0}
    steady = {"curve.sigma": 0, "ocean": ocean, "fishery.forecast_sd": 0}
    how["trials"] = 1
    spawners = run(scenario.with_values(steady).as_description(), **how).years.set_index("year")["spawners"]
    return {name: 10**size for name, size in outcome(spawners).items()}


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
        f"{_rounded(observed['off_spawners'])} spawners.",
        *(where_it_lasts(table, cases, harvest) for harvest in harvests),
        f"With good and bad years at {usual} harvest, the share of trials whose first {RECORD_YEARS} years are as "
        f"cyclic as the {RECORD_YEARS} counted is: "
        + "; ".join(f"{str(name).lower()}, {share:.0%}" for name, share in as_counted.items())
        + ".",
        f"In those trials, 1986's line ends at {_span(ends['dominance'])} times the off lines, depending on the case. "
        f"Whichever line then leads is {_span(ends['dominance_of_any_line'])} times its own off lines, and "
        f"{_rounded(ends['dominance_of_any_line'][CONTROL])} with no mechanism.",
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
    found.heading("Predators that multiply, and food that is grazed down")
    found.text(
        f"These cases have {kept['trials'].max()} trials each, at {usual} harvest, and every value in them is assumed. "
        f"The predators start at a number that takes {STARTING_LOSS:.0%} of a very small brood, and other food "
        f"supports {OTHER_FOOD:.0%} of it. Each has the stated hazard a year, and leaves the stated offspring from "
        f"what it eats of the brood of {LARGE_BROOD:,} spawners. The zooplankton is grazed to the stated level by "
        "that brood's mean biomass, if it stayed. An even start has equal lines but for one of twice the size."
    )
    found.show("feedbacks", feedback_figure(kept), "Bars are 95% Monte Carlo intervals.")
    found.show(
        "feedback-mechanism",
        mechanism_figure(feedback_years, kept),
        "The trial of median final dominance, in the case that keeps the cycle most often.",
    )
    return found


def is_kept(trials: pd.DataFrame) -> pd.Series:
    return (10 ** trials["dominance"] >= STILL_CYCLIC) & (10 ** trials["dominant_spawners"] >= STILL_LARGE)


def with_feedbacks(cases: list[Feedback], how: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each case, and the years of all their trials."""
    rows, every = [], []
    fewer: dict[str, Any] = how | {"trials": max(how["trials"] // 2, 2)}

    def lived(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
        years = run(scenario, **fewer).years
        trials = pd.DataFrame(outcome(own.set_index("year")["spawners"]) for _, own in years.groupby("trial"))
        return years, trials.assign(kept=is_kept(trials))

    for kind, label, scenario in cases:
        years, trials = lived(scenario)
        share = summarise(trials.assign(case=label), ["case"], ["kept"]).iloc[0]
        even = steady_outcome(scenario.with_values(EVEN_START), **how)
        row = {"kind": kind, "case": label, "trials": len(trials), "kept": share["mean"], "low": share["low"]}
        row |= {"high": share["high"], **10 ** trials.drop(columns="kept").mean()}
        row |= {
            "off_spawners_if_kept": 10 ** trials.query("kept")["off_spawners"].median(),
            "builds_a_cycle": even["dominance"] >= STILL_CYCLIC and even["dominant_spawners"] >= STILL_LARGE,
        }
        if "predator_response.predators" in years:
            mean = years["predator_response.predators"].mean()
            control = next(case.scenario for case in cases if case.kind == kind)
            _, fixed = lived(control.with_changes({"lake.guilds.sated.predators": mean}))
            row |= {
                "kept_if_fixed": fixed["kept"].mean(),
                "dominant_if_fixed": 10 ** fixed["dominant_spawners"].mean(),
            }
        if "zooplankton.level" in years:
            row |= {
                "lowest_level": years["zooplankton.level"].min(),
                "mean_level": years["zooplankton.level"].mean(),
            }
        rows.append(row)
        columns = ["trial", "year", "spawners", *years.filter(regex="^(predator_response|zooplankton)")]
        every.append(years[columns].assign(kind=kind, case=label))
    table = pd.DataFrame(rows)
    for _, own in table.dropna(subset="kept_if_fixed").groupby("kind"):
        lower = cases[best := own["kept"].idxmax()].scenario.with_changes(
            {"fishery.harvest_rate": LOWER_HARVEST}
        )
        table.loc[best, "kept_at_lower_harvest"] = lived(lower)[1]["kept"].mean()
    return table, pd.concat(every, ignore_index=True)


def what_feedbacks_keep(kept: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    """`others` are the trials of the cases with no feedback, at the same harvest."""
    shares = is_kept(others).groupby(others["mechanism"], sort=False).mean()
    sentences = [
        f"A trial keeps the cycle if 1986's line ends at {STILL_CYCLIC} times the off lines or more, with at least "
        f"{STILL_LARGE:,} spawners. Of the cases above, the most that do so is {shares.max():.0%}, with "
        f"{str(shares.idxmax()).lower()}."
    ]
    for kind, own in kept.groupby("kind", sort=False):
        control, cases = own.iloc[0], own.iloc[1:]
        best = cases.loc[cases["kept"].idxmax()]
        sentence = (
            f"{kind}: the best case of {len(cases)} keeps it in {best['kept']:.0%} of trials ({best['low']:.0%} to "
            f"{best['high']:.0%}), against {control['kept']:.0%} with no feedback. "
        )
        if pd.isna(best["kept_if_fixed"]):
            lowest = cases.loc[cases["mean_level"].idxmin()]
            sentences.append(
                f"{sentence}The heaviest grazing leaves {lowest['mean_level']:.0%} of the food on average, and "
                f"{lowest['lowest_level']:.0%} in the worst year."
            )
            continue
        often = cases[cases["low"] > control["kept"]]["case"].str.lower()
        sentences.append(
            f"{sentence}That is with {best['case'].lower()}. Predators fixed at that case's mean number keep it in "
            f"{best['kept_if_fixed']:.0%}. Over all trials, the dominant line ends at a geometric mean of "
            f"{_rounded(best['dominant_spawners'])} spawners, against {_rounded(best['dominant_if_fixed'])} for those. "
            + f"Where the cycle is kept, the off lines have a median of {_rounded(best['off_spawners_if_kept'])}. "
            * bool(best["kept"])
            + f"At {LOWER_HARVEST:.0%} harvest it is kept in {best['kept_at_lower_harvest']:.0%}. The cases whose "
            f"intervals lie above the share with no feedback are: {'; '.join(often) or 'none'}."
        )
    built = int(kept["builds_a_cycle"].sum())
    return [
        *sentences,
        f"From an even start in steady years, {built} of these {len(kept)} cases build such a cycle.",
    ]


@figures.styled
def feedback_figure(kept: pd.DataFrame) -> Figure:
    title = "Do responding predators or grazed food keep the cycle through good and bad years?"
    figure, (share, sizes) = figures.new_figure(title, 1, 2, height=1.8 + 0.22 * len(kept), sharey=True)
    for kind, own in kept.groupby("kind", sort=False):
        errors = [(own["kept"] - own["low"]).clip(lower=0), (own["high"] - own["kept"]).clip(lower=0)]
        colour = share.errorbar(own["kept"], own.index, xerr=errors, fmt="o", label=kind)[0].get_color()
        sizes.hlines(own.index, own["off_spawners"], own["dominant_spawners"], color=colour)
        sizes.plot(
            own["dominant_spawners"], own.index, "o", own["off_spawners"], own.index, "|", color=colour
        )
    share.set_yticks(kept.index, kept["case"])
    share.set(xlabel="Trials that keep the cycle", ylim=(len(kept) - 0.5, -0.5))
    sizes.set(xlabel="Spawners at the end: off (|), dominant (dot)")
    figures.percent_axis(share, "x")
    figures.log_axis(sizes, "x")
    figure.legend(*share.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@figures.styled
def mechanism_figure(years: pd.DataFrame, kept: pd.DataFrame) -> Figure:
    responding = kept[kept["case"].str.contains("offspring")]
    best = responding.loc[responding["kept"].idxmax()]
    own = years[(years["kind"] == best["kind"]) & (years["case"] == best["case"])].set_index("year")
    ends = pd.Series({trial: outcome(rows["spawners"])["dominance"] for trial, rows in own.groupby("trial")})
    own = own[own["trial"] == ends.sort_values().index[len(ends) // 2]]
    figure, (fish, hunters) = figures.new_figure("How do the predators follow the broods?", 2, sharex=True)
    fish.plot(own["spawners"].clip(lower=1), ".-")
    fish.set(ylabel="Spawners", title=f"{best['kind']}: {best['case'].lower()}")
    figures.log_axis(fish)
    predators = own["predator_response.predators"]
    hunters.plot(predators / predators.iloc[0], ".-", color="black")
    hunters.set(ylabel="Predators, against 1986", xlabel="Year", ylim=(0, None))
    return figure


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
        f"with no mechanism ({_rounded(ratios[CONTROL])} to 1 after {YEARS} years). The least loss tried that keeps "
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
    return pd.DataFrame(shown).map(_rounded).reset_index(names="Case")


def _span(numbers: pd.Series) -> str:
    return f"{_rounded(numbers.min())} to {_rounded(numbers.max())}"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"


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
