"""Six explanations of a small population's failure: what does the whole record say of each, and what would help?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import load_scenario, published_table
from experiments import Findings, compare, figures, paired_difference, summarise

MECHANISMS = {
    "depensatory": "Saturating predators",
    "refuge": "Predators with a refuge",
    "mate-finding": "Mate finding",
    "milfoil": "Watermilfoil",
    "fishing": "Depensatory fishing",
    "none": "None",
}
DOUBTS = {
    "published-prior": "Predators, with a prior at the published delta",
    "small-counts-tripled": "Predators, with the small counts tripled",
    "small-counts-left-out": "Predators, without the small counts",
    "no-hatchery-handicap": "Predators, with hatchery smolts as fit as wild",
}
"""The first mechanism, fitted again with other assumptions or counts."""
AS_NOW = "As now"
ACTIONS: dict[str, dict[str, Any]] = {
    AS_NOW: {},
    "Remove half the predators": {"lake.predation": 0.5},
    "Triple the hatchery's smolts": {"hatchery.smolt_capacity": 92_000},
    "End the hatchery": {"hatchery.last_year": 2022},
    "Close the fishery": {"fishery.harvest_rate": 0},
    "End pre-spawn deaths": {"spawning.prespawn_mortality": 0},
}
YEARS, CAP = 20, 100
OWN_PRIOR, WIDE_PRIOR = "flat to 10,000", "flat in the log, from 1 to 10,000"
AVERAGES = {"Averaged, by support": WIDE_PRIOR, "Averaged, equally": None}
DELTAS = {"delta_median": "Delta", "delta_low": "95% interval, from", "delta_high": "To"}
CLEAR_FACTOR = 10
"""A Bayes factor within this of 1 settles nothing."""


def study(quick: bool = False, **how: Any) -> Findings:
    how.setdefault("trials", 4 if quick else 100)
    fits = MECHANISMS | ({} if quick else DOUBTS)
    trials = pd.concat([futures(fit, how).assign(mechanism=name) for fit, name in fits.items()])
    evidence, declines = evidence_table(), published_table("cultus_today_decline")
    decline, if_as_fit = (declines[declines["fit"] == fit] for fit in ("depensatory", "no-hatchery-handicap"))
    trials = pd.concat(
        [
            trials,
            *(averaged(trials, weights(prior)).assign(mechanism=name) for name, prior in AVERAGES.items()),
        ]
    )
    summary = summarise(trials, ["mechanism", "action"], ["extinction", "log10_spawners", "objective_target"])
    gains = gains_table(trials)

    found = Findings(
        "What holds Cultus Lake's sockeye down, and what would help?",
        f"Life-cycle fits to 1925-2022, each run on fish from 2023 for {YEARS} years in {how['trials']:,} paired "
        "trials. Every trial has its own draw of the parameters and of today's fish.",
    )
    found.tables = {
        "depensation-mechanisms": summary,
        "gains": gains,
        "fits": evidence.reset_index(),
        "decline": declines,
    }
    found.conclude(
        what_the_counts_say(evidence.loc[list(MECHANISMS.values())]),
        what_has_changed(decline.set_index("cause")),
        "If hatchery smolts survive the sea as well as wild ones, those factors are: "
        f"{factors(if_as_fit.set_index('cause'))}.",
        *(ranking(name, gains, summary) for name in AVERAGES),
        where_the_order_holds(gains),
        what_it_rests_on(evidence),
    )
    found.heading("The evidence for each mechanism")
    found.text(
        "Delta is the strength: the spawners at which the young are halved. For milfoil it is the spawners that "
        "clear most of the weed, and for fishing the run that is fished at twice the odds. A Bayes factor is "
        "how much better than no depensation the mechanism predicted the whole record, each count from those "
        "before it. It depends on the prior for delta, so it is given under three. Released fry fill up the "
        "predators, and do nothing for mate finding."
    )
    found.table(
        evidence.map(lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.2g}", na_action="ignore")
        .rename(columns=lambda name: DELTAS.get(name, f"Bayes factor, with a prior that is {name}"))
        .reset_index()
    )
    found.heading("The decline")
    found.show(
        "decline",
        decline_figure(decline),
        "The lake's part since 2002 is learnt mostly from the survival of released fry, and the ocean's from "
        "hatchery smolts, whose handicap is fitted. Spawning success was seldom measured before 1990.",
    )
    found.heading("The actions")
    found.show(
        "actions",
        actions_figure(gains),
        f"Spawners are those born in the lake, in years {YEARS - 3} to {YEARS}, plus one. Bars are 95% Monte "
        "Carlo intervals. What predator removal does rests on an assumption: that predators cause half of the "
        "lake's steady hazard.",
    )
    risk = summary.query("measure == 'extinction'").pivot_table("mean", "mechanism", "action", sort=False)
    found.table(
        risk.map("{:.0%}".format).rename_axis("Chance of a four-year mean under 100 spawners").reset_index()
    )
    found.text(
        f'"By support" weighs the six by their Bayes factors under the prior that is {WIDE_PRIOR}, which '
        "is the kindest to depensation. The draws themselves are from the flat prior, which makes each "
        "mechanism as strong as the counts allow."
    )
    return found


def futures(fit: str, how: dict[str, Any]) -> pd.DataFrame:
    scenario = load_scenario(f"cultus-today/{fit}", {"years": YEARS, "objectives.target": 7000})
    trials = compare(
        scenario,
        {"action": {name: {"changes": keys} for name, keys in ACTIONS.items()}},
        max_agents=CAP,
        **how,
    )
    return trials.assign(log10_spawners=np.log10(1 + trials["final_spawners"]))


def evidence_table() -> pd.DataFrame:
    """For each fit: delta, and the Bayes factor against no depensation under each prior."""
    deltas = published_table("cultus_today_fits").query("parameter == 'delta'").set_index("fit")
    factors = published_table("cultus_today_support").pivot_table("bayes_factor", "fit", "prior", sort=False)
    factors.loc["none"] = 1.0
    table = deltas[["median", "low", "high"]].add_prefix("delta_").join(factors, how="outer")
    return table.reindex([*MECHANISMS, *DOUBTS]).rename(index=MECHANISMS | DOUBTS).rename_axis("mechanism")


def weights(prior: str | None) -> pd.Series:
    """Each mechanism's share of the support under a prior. With none, they weigh the same."""
    names = list(MECHANISMS.values())
    support = evidence_table().loc[names, prior] if prior else pd.Series(1.0, names)
    return support / support.sum()


def averaged(trials: pd.DataFrame, weight: pd.Series) -> pd.DataFrame:
    """Each trial's measures, as a weighted mean over the mechanisms."""
    own = trials[trials["mechanism"].isin(weight.index)]
    measures = own[["extinction", "log10_spawners", "objective_target"]].mul(
        own["mechanism"].map(weight).to_numpy(), axis=0
    )
    return (
        measures.groupby([own["action"].to_numpy(), own["trial"].to_numpy()], sort=False)
        .sum()
        .reset_index(names=["action", "trial"])
    )


def gains_table(trials: pd.DataFrame) -> pd.DataFrame:
    """The factor by which each action multiplies the final spawners, as a geometric mean over the trials."""
    rows = []
    for mechanism, own in trials.groupby("mechanism", sort=False):
        logs = own.pivot_table("log10_spawners", "trial", "action", sort=False)
        ranked = list(logs.drop(columns=AS_NOW).mean().sort_values(ascending=False).index)
        for action, next_best in zip(ranked, [*ranked[1:], None], strict=True):
            is_ahead = bool(next_best) and paired_difference(logs[action] - logs[next_best])[1] > 0
            rows.append(
                (mechanism, action, *10 ** np.array(paired_difference(logs[action] - logs[AS_NOW])), is_ahead)
            )
    return pd.DataFrame(
        rows, columns=["mechanism", "action", "factor", "low", "high", "clearly_ahead_of_next"]
    )


def what_the_counts_say(evidence: pd.DataFrame) -> str:
    rivals, predators = evidence.drop("None"), evidence.iloc[0]
    favoured = [f'"{name}"' for name in rivals.index[rivals[WIDE_PRIOR] > CLEAR_FACTOR]]
    against = [f'"{name}"' for name in rivals.index[rivals[WIDE_PRIOR] < 1 / CLEAR_FACTOR]]
    verdict = (
        f"favour {' and '.join(favoured)}" if favoured else "do not clearly favour any mechanism over none"
    )
    return (
        f"Saturating predators halve a brood of {predators['delta_median']:,.0f} spawners (95% interval "
        f"{predators['delta_low']:,.0f} to {predators['delta_high']:,.0f}), against the published 2,960. "
        f"The counts {verdict}"
        + f", and tell against {' and '.join(against)}"
        * bool(against)
        + ". Under the kindest prior, the Bayes factors run from "
        f"{rivals[WIDE_PRIOR].min():.2g} to {rivals[WIDE_PRIOR].max():.2g}."
    )


def factors(decline: pd.DataFrame) -> str:
    causes = decline.drop("all").sort_values("median")
    losses = np.log(causes["median"]).clip(upper=0)
    parts = [
        f"{cause} {row['median']:.2f} ({row['low']:.2f} to {row['high']:.2f})"
        + f", or {losses[cause] / losses.sum():.0%} of the losses" * bool(losses[cause])
        for cause, row in causes.iterrows()
    ]
    return "; ".join(parts)


def what_has_changed(decline: pd.DataFrame) -> str:
    return (
        f"A wild generation multiplied by {decline.loc['all', 'before']:.2f} in 1952-1989, before crowding, and "
        f"by {decline.loc['all', 'since']:.2f} since. The factors of that change are: {factors(decline)}. "
        f"Harvest has still taken {1 - decline.loc['harvest', 'since']:.0%} of a typical run since 1990."
    )


def ranking(mechanism: str, gains: pd.DataFrame, summary: pd.DataFrame) -> str:
    means = summary[summary["mechanism"] == mechanism].pivot_table("mean", "action", "measure")
    own = gains[gains["mechanism"] == mechanism]
    order = "; ".join(
        f"{row.action.lower()} {row.factor:.2g} ({row.low:.2g} to {row.high:.2g})" for row in own.itertuples()
    )
    return (
        f"{mechanism}, the actions multiply the final spawners by: {order}. The chance of falling under 100 "
        f"spawners is {means['extinction'][AS_NOW]:.0%} as now, and at best {means['extinction'].min():.0%}. No "
        f"action meets the target of 7,000 in more than {means['objective_target'].max():.0%} of the years."
    )


def where_the_order_holds(gains: pd.DataFrame) -> str:
    best = gains[~gains["mechanism"].isin(AVERAGES)].groupby("mechanism", sort=False).first()
    parts = [
        f'"{action}" comes first in {len(own)} of the {len(best)} fits, and clearly so in '
        f"{own['clearly_ahead_of_next'].sum()}"
        for action, own in best.groupby("action", sort=False)
    ]
    return f"{'. '.join(parts)}."


def what_it_rests_on(evidence: pd.DataFrame) -> str:
    deltas = evidence.loc[list(DOUBTS.values())]
    each = [
        f"{name.split(', ')[1]}, {row.delta_median:,.0f} (up to {row.delta_high:,.0f})"
        for name, row in deltas.iterrows()
    ]
    predators = evidence.iloc[0]
    return (
        f"The predators' delta is: {'; '.join(each)}. The small counts are the escapements of under 1,200 up to "
        f"2001. The predators' Bayes factor goes from {predators[OWN_PRIOR]:.2g} to {predators[WIDE_PRIOR]:.2g} "
        "with the prior."
    )


@figures.styled
def decline_figure(decline: pd.DataFrame) -> Figure:
    figure, axes = figures.new_figure("What has changed since 1990, against 1952-1989?", height=2.8)
    bars = [decline["median"] - decline["low"], decline["high"] - decline["median"]]
    axes.errorbar(decline["median"], decline["cause"].str.capitalize(), xerr=bars, fmt="o")
    factor_axis(axes, "Factor on a wild generation's growth, with its 95% interval (log scale)")
    return figure


@figures.styled
def actions_figure(gains: pd.DataFrame) -> Figure:
    mechanisms = list(gains["mechanism"].unique())
    figure, axes = figures.new_figure(
        "Which action helps most under each mechanism?", height=1.6 + 0.6 * len(mechanisms)
    )
    for place, (action, marker) in enumerate(zip(list(ACTIONS)[1:], "os^vD", strict=True)):
        own = gains[gains["action"] == action]
        bars = [own["factor"] - own["low"], own["high"] - own["factor"]]
        rows = own["mechanism"].map(mechanisms.index) + 0.13 * (place - 2)
        axes.errorbar(own["factor"], rows, xerr=bars, fmt=marker, markersize=4, label=action)
    axes.set_yticks(range(len(mechanisms)), [name.replace(", with", ",\nwith") for name in mechanisms])
    factor_axis(axes, "Final spawners, over those with things as now (log scale)")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def factor_axis(axes: Any, label: str) -> None:
    figures.log_axis(axes, "x")
    low, high = axes.get_xlim()
    axes.set_xticks(
        [tick for power in range(-4, 4) for step in (1, 2, 5) if low <= (tick := step * 10.0**power) <= high]
    )
    axes.axvline(1, color="grey")
    axes.invert_yaxis()
    axes.set_xlabel(label)


if __name__ == "__main__":
    study(progress=True).save("depensation-mechanisms")
