"""Korman & Grout's viability analysis, on both engines."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import Scenario, load_scenario
from experiments.output.figures.comparisons import MARKERS
from experiments.output.figures.style import GREY, ORANGE, new_figure, percent_axis, styled
from experiments.output.wording import MEASURE_NAMES
from experiments.running.comparisons import compare
from experiments.studies.recovery import CASES, POLICIES, REGIMES
from experiments.validation.checks import AGREEMENT, THEORY, Check, Effort, Section, paired_check
from experiments.validation.estimate import Estimate

_AGGREGATE_TRIALS = 5000
_FIGURE_15 = (
    ("objective_1", "0%", "about 70%", 0.65, 0.77),
    ("objective_1", "40%", "under 30%", 0.25, 0.35),
    ("objective_1", "0.5k", "under 10%", 0.05, 0.13),
    ("extinction", "0%", "under 10%", 0.02, 0.10),
    ("extinction", "0.5k", "over 80%", 0.72, 0.88),
)
_LARGE = 0.1
"""The least change in the chance of extinction that we take the report's "large" to mean."""
_NAMES = {"objective_1": "Objective I", "extinction": "Extinction"}
_HEADLINE = [("average", policy) for policy in ("0%", "40%", "0.5k")]


def viability(effort: Effort) -> list[Section]:
    scenario = load_scenario("cultus", effort.values)
    # A survival that the user has set stands in the average regime.
    regimes: dict[str, dict] = REGIMES | {"average": {}}
    factors = {"regime": regimes, "policy": POLICIES}
    aggregate = compare(scenario, factors, engine="aggregate", trials=_AGGREGATE_TRIALS, **effort.how)
    others = [
        (regime, policy) for regime in regimes for policy in POLICIES if (regime, policy) not in _HEADLINE
    ]
    parts = []
    for pairs, trials in (
        (_HEADLINE, effort.trials(800, 50)),
        ([("poor", "0%"), ("good", "0.5k")] if effort.quick else others, effort.trials(250, 20)),
    ):
        cases = {f"{regime} {policy}": regimes[regime] | POLICIES[policy] for regime, policy in pairs}
        parts.append(compare(scenario, {"case": cases}, engine="individual", trials=trials, **effort.how))
    individual = pd.concat(parts)
    individual[["regime", "policy"]] = individual["case"].str.split(" ", expand=True)
    paired = aggregate.merge(individual, on=["regime", "policy", "trial"], suffixes=("_aggregate", ""))
    return [
        _published(aggregate, individual),
        _agreement(paired),
        _explanation(scenario, individual, effort),
        _options(effort),
    ]


def _published(aggregate: pd.DataFrame, individual: pd.DataFrame) -> Section:
    section = Section(
        "Korman & Grout (2008): viability",
        "Their Fig. 15. Policies are a fixed harvest rate, or an escapement floor in thousands. The readings of "
        "their ambiguous passages were chosen partly for agreeing with these figures, and the lake is calibrated "
        "to their curve. Nothing was tuned to the figures themselves.",
    )

    def mean(trials: pd.DataFrame, measure: str, regime: str, policy: str) -> Estimate:
        return Estimate.mean_of(
            trials.loc[(trials["regime"] == regime) & (trials["policy"] == policy), measure]
        )

    for measure, policy, published, low, high in _FIGURE_15:
        numbers, fish = (mean(trials, measure, "average", policy) for trials in (aggregate, individual))
        name = f"{_NAMES[measure]}, average survival, {policy}"
        section.checks.append(Check(name, published, low, high, "independent", numbers, fish, style=".1%"))
    numbers, fish = (mean(trials, "extinction", "poor", "0%") for trials in (aggregate, individual))
    section.checks.append(
        Check(
            "Extinction, poor survival, 0%",
            "unsustainable",
            0.9,
            1,
            "independent",
            numbers,
            fish,
            style=".1%",
        )
    )
    gentle = max(
        mean(aggregate, "extinction", "good", policy) for policy in POLICIES if policy not in ("40%", "0.5k")
    )
    growing = (aggregate.query("regime == 'average' and policy == '0.5k'")["growth"] > 1).mean()
    at_40, at_floor = (
        mean(aggregate, "objective_1", "average", "40%"),
        mean(aggregate, "extinction", "average", "0.5k"),
    )
    section.checks += [
        Check(
            "Extinction, good survival, worst of six policies",
            "almost none",
            0,
            0.04,
            "independent",
            gentle,
            style=".1%",
        ),
        Check(
            "Trials that grow, average survival, 0.5k",
            "almost none",
            0,
            0.15,
            "independent",
            growing,
            style=".1%",
        ),
        Check(
            "Objective I at 40%, read strictly",
            "under 30%",
            0,
            0.3,
            "independent",
            at_40,
            style=".1%",
        ),
        Check(
            "Extinction at 0.5k, read strictly",
            "over 80%",
            0.8,
            1,
            "independent",
            at_floor,
            style=".1%",
        ),
    ]
    return section


def _agreement(paired: pd.DataFrame) -> Section:
    section = Section(
        "The two engines on paired trials",
        "Each pair of trials shares its posterior draw and its climate. The fish must come within 4 points of the "
        "aggregate engine's value on those same trials, and their error is that of the paired difference.",
        kind=THEORY,
    )
    points = []
    for (regime, policy), trials in paired.groupby(["regime", "policy"], sort=False):
        for measure, name in _NAMES.items():
            section.checks.append(paired_check(f"{name}, {regime} survival, {policy}", trials, measure))
            yardstick = trials[f"{measure}_aggregate"]
            points.append((measure, regime, yardstick.mean(), *Estimate.mean_of(trials[measure] - yardstick)))
    table = pd.DataFrame(points, columns=["measure", "regime", "aggregate", "gap", "error"])
    section.figures["engines"] = _agreement_figure(table)
    return section


def _explanation(scenario: Scenario, individual: pd.DataFrame, effort: Effort) -> Section:
    section = Section(
        "Why the engines differ",
        "The fish meet objective I a little more often. Some of their smolts stay a second year, which feeds the "
        "weak year that follows a strong one, and they have no rule that wipes out a brood of under 100. Here the "
        "aggregate engine is given the same two things. What is left is demographic chance, the lake's misfit, "
        "and crowded beds that never fail as Ricker's curve does.",
        kind=THEORY,
    )
    alike = scenario.with_values({"aggregate": {"holdovers": True, "zero_small_broods": False}})
    policies = {policy: POLICIES[policy] for _, policy in _HEADLINE}
    aggregate = compare(
        alike, {"policy": policies}, engine="aggregate", trials=_AGGREGATE_TRIALS, **effort.how
    )
    paired = aggregate.merge(
        individual.query("regime == 'average'"), on=["policy", "trial"], suffixes=("_aggregate", "")
    )
    for policy, trials in paired.groupby("policy", sort=False):
        section.checks += [
            paired_check(f"{_NAMES[measure]}, {policy}", trials, measure) for measure in _NAMES
        ]
    return section


@styled
def _agreement_figure(points: pd.DataFrame) -> Figure:
    figure, panels = new_figure("Do the fish agree with the aggregate engine?", 1, 2, height=3.6, sharey=True)
    for axes, (measure, rows) in zip(panels, points.groupby("measure", sort=False), strict=True):
        axes.axhspan(-AGREEMENT, AGREEMENT, color=ORANGE, alpha=0.12)
        axes.axhline(0, color=GREY)
        for marker, (regime, own) in zip(MARKERS, rows.groupby("regime", sort=False), strict=False):
            axes.errorbar(
                own["aggregate"],
                own["gap"],
                2 * own["error"],
                fmt=marker,
                elinewidth=1,
                label=f"{regime} survival",
            )
        axes.set(title=MEASURE_NAMES[measure], xlabel="Aggregate engine")
        percent_axis(axes, "x")
        percent_axis(axes, "y")
    panels[0].set_ylabel("Fish less aggregate, with 2 errors")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _options(effort: Effort) -> Section:
    factors = {
        "case": {name: case for name, case in CASES.items() if "survival" not in name},
        "policy": POLICIES,
    }
    trials = compare(
        load_scenario("cultus", effort.values),
        factors,
        engine="aggregate",
        trials=effort.trials(2000, 500),
        **effort.how,
    )
    risk = trials.pivot_table("extinction", "case", "policy")
    by_trial = trials.set_index(["case", "policy", "trial"]).sort_index()
    longer = "Supplement to 2015, 100k smolts"
    clipped = min(
        Estimate.mean_of(by_trial.loc[longer, policy]["hatchery_share_broodstock"].dropna())
        for policy in POLICIES
    )

    def gain(policy: str) -> Estimate:
        without, usual = (
            by_trial.loc[case, policy]["objective_1"] for case in ("No depensation", "Baseline")
        )
        ratio = without.mean() / usual.mean()
        return Estimate(ratio, Estimate.mean_of(without - ratio * usual).error / usual.mean())

    halved = (risk.loc[longer] <= risk.loc["Baseline"] / 2).sum()
    long_work, short_work = (risk.loc[f"Less depensation to {year}", "40%"] for year in (2035, 2015))
    poorly = risk.loc["And poor spawning success", "40%"] - risk.loc[longer, "40%"]
    rows: list[tuple] = [
        ("Fig. 16: policies whose extinction a longer hatchery halves", "most of 8", 5, 8, halved, ".0f"),
        (
            "Fig. 16: clipped share as broodstock ends, lowest policy",
            "half or more",
            0.5,
            1,
            clipped,
            ".0%",
        ),
        (
            "Fig. 18: extinction added by poor hatchery fish, 40%",
            "a large rise",
            _LARGE,
            np.inf,
            poorly,
            ".0%",
        ),
        (
            "Fig. 19: extinction saved by long over short work, 40%",
            "a large fall",
            _LARGE,
            np.inf,
            short_work - long_work,
            ".0%",
        ),
        (
            "Fig. 20: extinction without depensation, worst policy",
            "none",
            0,
            0.02,
            risk.loc["No depensation"].max(),
            ".1%",
        ),
        ("Fig. 20: gain in objective I without it, 40%", "2 to 3 fold", 2, 3, gain("40%"), ".1f"),
        (
            "Fig. 20: gain in objective I without it, 0.5k",
            "2 to 3 fold",
            2,
            3,
            gain("0.5k"),
            ".1f",
        ),
    ]
    checks = [
        Check(name, published, low, high, "independent", ours, style=style)
        for name, published, low, high, ours, style in rows
    ]
    return Section(
        "Korman & Grout (2008): recovery options",
        f"`sockeye experiment recovery` draws these in full. We take a large change to be {_LARGE:.0%} or more.",
        checks,
    )
