"""What the stored life-cycle fits say of depensation at Cultus Lake, and of its decline, over all that can be
defended."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import published_table
from experiments import Findings, figures

__all__ = ["DEFENSIBLE", "MAIN_FIT", "add_conclusions", "add_tables"]

MAIN_FIT = "depensatory"
MECHANISMS = {
    MAIN_FIT: "Saturating predators",
    "refuge": "Predators with a refuge",
    "mate-finding": "Mate finding",
    "milfoil": "Watermilfoil",
    "fishing": "Depensatory fishing",
    "none": "No depensation",
}
DEFENSIBLE = MECHANISMS | {
    "small-counts-tripled": "Predators, with the small counts tripled",
    "small-counts-left-out": "Predators, without the small counts",
    "no-hatchery-handicap": "Predators, with hatchery smolts as fit as wild",
    "carcasses-unbiased": "Predators, with unbiased carcasses",
    "carcasses-very-biased": "Predators, with very biased carcasses",
}
"""The six explanations, and then the first with other assumptions or counts."""
EVERY_FIT = DEFENSIBLE | {
    "wild-broods": "Predators, to 2001 only",
    "wild-broods-over-500": "Predators, to 2001 and without escapements under 500",
    "published-prior": "Predators, with a prior at the published delta, which uses 30 broods twice",
}
PUBLISHED_DELTA = 2960
REPORTED_SUCCESS = 0.93
"""What the reports take for the years before 1995 that were not measured (Schubert et al. 2002)."""
WIDE_PRIOR = "flat in the log, from 1 to 10,000"
CLEAR_FACTOR = 10
"""A Bayes factor within this of 1 settles nothing."""
LOSSES = {"lake": "the lake", "pre-spawn death": "deaths before spawning", "ocean": "the ocean"}


def evidence_table() -> pd.DataFrame:
    """For each fit: delta, and the Bayes factor against no depensation under each prior."""
    deltas = published_table("cultus_today_fits").query("parameter == 'delta'").set_index("fit")
    factors = published_table("cultus_today_support").pivot_table("bayes_factor", "fit", "prior", sort=False)
    factors.loc["none"] = 1.0
    table = deltas[["median", "low", "high"]].add_prefix("delta_").join(factors, how="outer")
    return table.reindex(list(EVERY_FIT)).rename_axis("fit")


def decline_table() -> pd.DataFrame:
    """For each defensible fit and cause: the factor since 1990, and its `share` of the losses."""
    table = published_table("cultus_today_decline").query("fit in @DEFENSIBLE")
    losses = np.log(table["median"]).clip(upper=0).where(table["cause"].isin(list(LOSSES)))
    return table.assign(share=losses / losses.groupby(table["fit"]).transform("sum"))


def add_conclusions(found: Findings) -> None:
    evidence, decline = evidence_table(), decline_table()
    kept = published_table("cultus_today_small_broods")
    found.tables |= {"fits": evidence.reset_index(), "decline": decline, "small-broods": kept}
    found.conclude(
        what_the_counts_reject(kept.set_index(["fit", "spawners"]).sort_index()),
        what_the_counts_favour(evidence),
        what_has_changed(decline),
        when_it_changed(published_table("cultus_today_periods")),
        how_it_divides(decline),
    )


def what_the_counts_reject(kept: pd.DataFrame) -> str:
    def share(fit: str, spawners: int) -> str:
        return "{median:.0%} ({low:.0%} to {high:.0%})".format(**kept.loc[fit, spawners])

    saturating = kept.drop(["refuge", "published-prior"]).xs(100, level="spawners")["low"]
    published = 100 / (100 + PUBLISHED_DELTA)
    verdict = "reject" if saturating.min() > published else "do not all reject"
    return (
        f"The fits {verdict} the published depensation, which goes on worsening until a brood of 100 spawners keeps "
        f"{published:.0%} of its young. With predators that fill up, it keeps {share(MAIN_FIT, 100)}, and at least "
        f"{saturating.min():.0%} in the least certain of {len(saturating)} such fits. That rests on the "
        f"smallest broods: without the doubtful small counts it keeps {share('small-counts-left-out', 100)}. "
        "The counts cannot exclude a pit "
        f"with a refuge beneath it: if predators turn away from the smallest broods, one of 300 spawners keeps "
        f"{share('refuge', 300)} and one of 1,000 keeps {share('refuge', 1000)}."
    )


def what_the_counts_favour(evidence: pd.DataFrame) -> str:
    factors = evidence.loc[list(MECHANISMS), WIDE_PRIOR].drop("none").rename(index=MECHANISMS)
    favoured, against = (
        " and ".join(f'"{name}"' for name in factors.index[is_so])
        for is_so in (factors > CLEAR_FACTOR, factors < 1 / CLEAR_FACTOR)
    )
    verdict = f"favour {favoured}" if favoured else "do not clearly favour any mechanism over none"
    if against:
        verdict += f", and tell against {against}"
    return (
        f"The counts {verdict}. Under the prior that is kindest to depensation, the Bayes factors run from "
        f"{factors.min():.2g} to {factors.max():.2g}."
    )


def _span(values: pd.Series, style: str = ".2f") -> str:
    return f"{values.min():{style}} to {values.max():{style}}"


def what_has_changed(decline: pd.DataFrame) -> str:
    every, harvest = (decline[decline["cause"] == cause] for cause in ("all", "harvest"))
    return (
        f"Over the {len(every)} defensible fits, a wild generation multiplied by {_span(every['before'])} in "
        f"1952-1989, and by {_span(every['since'])} since. Both are before crowding, and after a harvest that took "
        f"{1 - harvest['before'].median():.0%} of a typical run then and {1 - harvest['since'].median():.0%} since. "
        f"Unfished, they would be {_span(every['before'] / harvest['before'].to_numpy(), '.1f')} and "
        f"{_span(every['since'] / harvest['since'].to_numpy())}."
    )


def when_it_changed(periods: pd.DataFrame) -> str:
    parts = [
        f"{row.median:.2g} ({row.low:.2g} to {row.high:.2g}) for the broods of {row.first_brood}-{row.last_brood}"
        for row in periods.itertuples()
    ]
    return (
        f"Those years were not alike. Unfished, the main fit's generation multiplies by {'; '.join(parts)}. The "
        "last is judged almost wholly by hatchery fish."
    )


def how_it_divides(decline: pd.DataFrame) -> str:
    shares = decline.pivot_table("share", "fit", "cause")
    main = decline[decline["fit"] == MAIN_FIT].set_index("cause")
    parts = "; ".join(
        "{}, {share:.0%} ({share_low:z.0%} to {share_high:.0%})".format(name, **main.loc[cause])
        for cause, name in LOSSES.items()
    )
    # With more of the earlier adults spawning, each of them left fewer smolts.
    shift = np.log(REPORTED_SUCCESS / main.loc["pre-spawn death", "before"])
    reported = np.log(main.loc[list(LOSSES), "median"]) + shift * np.array([1, -1, 0])
    return (
        f"In the main fit the losses divide as: {parts}, with 95% intervals. The fits share their data, and their "
        f"medians span {', '.join(_span(shares[cause], '.0%') for cause in LOSSES)}. With the reports' spawning "
        f"success of {REPORTED_SUCCESS:.0%} before 1990, in place of the fitted "
        f"{main.loc['pre-spawn death', 'before']:.0%}, they are "
        f"{', '.join(f'{share:.0%}' for share in reported / reported.sum())}. Only two wholly wild broods since 1990 "
        "have smolt counts, and neither isolates a decline in the lake, which is judged mostly by released fry."
    )


def add_tables(found: Findings) -> None:
    evidence, decline = found.tables["fits"].set_index("fit"), found.tables["decline"]
    found.heading("The evidence on depensation")
    found.text(
        "Delta is a mechanism's strength: the spawners at which the young are halved. With a refuge they are never "
        "quite halved there. For milfoil it is the spawners that clear most of the weed, and for fishing the run that "
        "is fished at twice the odds. A Bayes factor is how much better than no depensation the mechanism predicted "
        "the record. It depends on the prior for delta, so it is given under three. The small counts are the "
        "escapements of under 1,200 up to 2001."
    )
    names = {"delta_median": "Delta", "delta_low": "95% interval, from", "delta_high": "To"}
    found.table(
        evidence.map(lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.2g}", na_action="ignore")
        .rename(
            index=EVERY_FIT,
            columns=lambda name: names.get(name, f"Bayes factor, with a prior that is {name}"),
        )
        .reset_index()
    )
    found.heading("The decline")
    found.show(
        "decline",
        decline_figure(decline),
        "Spawning success comes from carcasses, which overstate deaths by an unknown factor (Schubert et al. 2002). "
        "Its assumed prior has a median of 2 on the odds, or 5 where they are very biased. Only one year of 1952-1989 "
        "was measured. The ocean's part is learnt mostly from hatchery smolts, whose handicap is fitted.",
    )
    shares = decline.pivot_table("share", "fit", "cause", sort=False)[list(LOSSES)]
    found.table(shares.map("{:.0%}".format).rename(index=DEFENSIBLE).reset_index(names="Share of the losses"))


@figures.styled
def decline_figure(decline: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "What has changed since 1990, against 1952-1989?", 1, 3, height=4.4, sharex=True, sharey=True
    )
    for axes, (cause, name) in zip(panels, LOSSES.items(), strict=True):
        own = decline[decline["cause"] == cause]
        bars = [own["median"] - own["low"], own["high"] - own["median"]]
        axes.errorbar(own["median"], own["fit"].map(DEFENSIBLE), xerr=bars, fmt="o", markersize=4)
        axes.axvline(1, color="grey")
        axes.set_title(name.capitalize(), fontsize=10)
        figures.log_axis(axes, "x")
        axes.set_xticks([0.2, 0.5, 1])
    panels[0].invert_yaxis()
    figure.supxlabel("Factor on a wild generation's growth, with its 95% interval (log scale)", fontsize=10)
    return figure
