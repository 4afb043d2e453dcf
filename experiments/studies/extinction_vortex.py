"""Inbreeding as a depensation that arrives late: how much does it add to the risk of losing the stock?"""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments import Findings, figures, paired_difference, summarise
from experiments.studies.headline_risks import in_words
from experiments.studies.long_futures import (
    EASED,
    LEVELS_HELD,
    NO_HATCHERY,
    WHAT_EASED_MEANS,
    by_generation,
    factor,
    with_interval,
)

FUTURES: dict[str, dict[str, Any]] = {
    "With the hatchery, as today": {},
    "Threats eased, with no hatchery": EASED | NO_HATCHERY,
}
LOADS = (0, 3, 6)
FEWEST_ADULTS = 50
"""A stock whose returns average fewer over a generation counts as lost, for as long as they do."""
LARGE_RUN = 10_000
SIZES = (f"{FEWEST_ADULTS} to {LARGE_RUN:,}", f"over {LARGE_RUN:,}")
CAP = 2000


def study(quick: bool = False, **how: Any) -> Findings:
    how.setdefault("trials", 6 if quick else 400)
    generations, loads = (10, LOADS[::2]) if quick else (20, LOADS)
    cases = []
    for future, conditions in FUTURES.items():
        for load in loads:
            inbreeding = {"inbreeding.lethal_equivalents": load} if load else {"inbreeding.tracked": True}
            own = by_generation(conditions | inbreeding, generations, max_agents=CAP, **how)
            cases.append(own.reset_index().assign(future=future, load=load))
    trials = pd.concat(cases).rename(columns={"inbreeding.mean": "inbreeding"})
    trials["extinction"] = (trials["returns"] < FEWEST_ADULTS).astype(float)
    summary = summarise(trials, ["future", "load", "generation"], ["extinction", "inbreeding"])
    added, sizes = added_table(trials), by_size(trials)

    found = Findings(
        "Does inbreeding drag a small stock down?",
        f"Cultus Lake from 2023 for {generations} generations of four years, in {how['trials']:,} paired trials.",
    )
    found.tables = {"extinction-vortex": added, "by-generation": summary, "by-size": sizes}
    for future, own in added.groupby("future", sort=False):
        means = summary[summary["future"] == future]
        found.conclude(
            risk_in_words(future, own, means),
            *map(size_in_words, sizes[sizes["future"] == future].itertuples()),
            timing_in_words(future, own, means),
        )
    found.doubt(
        "The load is assumed, since we know of no figure for sockeye. The fish of 2023 are also taken to be unrelated, "
        "after decades of few parents and a captive programme, so real inbreeding may already be far ahead of this."
    )
    found.show(
        "vortex",
        vortex_figure(summary),
        "Bands are 95% Monte Carlo intervals. Inbreeding is that of the runs that still have fish.",
    )
    found.heading("The method")
    found.bullets(
        [
            f"The stock counts as lost in a generation whose returns average under {FEWEST_ADULTS} adults. A "
            "fish's survival at sea is multiplied by exp(-B F), where F is its own inbreeding and B the lethal "
            "equivalents. Steelhead gave a B of 6.2 and Atlantic salmon little, and we know of no figure for "
            "sockeye.",
            "The fish of 2023 are taken to be unrelated, and no strays arrive. The load is never purged, which "
            "overstates the harm of slow inbreeding.",
            f"{WHAT_EASED_MEANS} {LEVELS_HELD}",
            f"The agent cap is {CAP:,}. It speeds inbreeding in runs of over {CAP // 2:,} adults, and so "
            "overstates the small harm in the largest runs.",
        ]
    )
    return found


def added_table(trials: pd.DataFrame) -> pd.DataFrame:
    """For each load and generation: the risk, what the load adds to it, and the factor that it puts on the returns."""
    rows = []
    for (future, generation), own in trials.groupby(["future", "generation"], sort=False):
        lost, returns = (
            own.pivot(index="trial", columns="load", values=name) for name in ("extinction", "returns")
        )
        for load in lost:
            extra = paired_difference(lost[load] - lost[0], "extinction")
            ratio = factor(returns[load], returns[0])
            rows.append((future, load, generation, lost[load].mean(), *extra, returns[load].median(), *ratio))
    columns = [
        "future",
        "load",
        "generation",
        "risk",
        "added",
        "added_low",
        "added_high",
        "returns",
        "factor",
        "factor_low",
        "factor_high",
    ]
    return pd.DataFrame(rows, columns=columns)


def risk_in_words(future: str, own: pd.DataFrame, summary: pd.DataFrame) -> str:
    usual = summary.query("measure == 'extinction' and load == 0").iloc[-1]
    last = own[own["generation"] == own["generation"].max()].set_index("load")
    added = [
        f"{with_interval(100 * row[['added', 'added_low', 'added_high']], '+z.0f')} with {load}"
        for load, row in last.drop(0).iterrows()
    ]
    return (
        f"{future}, the stock is lost in {in_words(usual)} of the trials with no load, where lost means "
        f"under {FEWEST_ADULTS} returning adults a year, of any origin. Lethal equivalents "
        f"add, in points: {'; '.join(added)}."
    )


def by_size(trials: pd.DataFrame) -> pd.DataFrame:
    """What the heaviest load does to the last generation's return, in the runs that last without it."""
    last = trials[trials["generation"] == trials["generation"].max()]
    returns = last.pivot(index=["future", "trial"], columns="load", values="returns")
    returns["size"] = pd.cut(returns[0], [FEWEST_ADULTS, LARGE_RUN, float("inf")], right=False, labels=SIZES)
    load, rows = trials["load"].max(), []
    for (future, size), own in returns.groupby(["future", "size"], observed=True):
        lost = (own[load] < FEWEST_ADULTS).sum()
        medians = own[0].median(), own[load].median()
        rows.append((future, size, len(own), lost, *medians, *factor(own[load], own[0])))
    columns = ["future", "size", "trials", "lost", "no_load", "heaviest_load", "factor", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


def size_in_words(row: Any) -> str:
    ratio = pd.Series([row.factor, row.low, row.high])
    times = f", or by a paired ratio of {with_interval(ratio)}" if ratio.notna().all() else ""
    return (
        f"{row.future}, the last return with no load is {row.size} adults a year in {row.trials} of the trials. "
        f"There the heaviest load takes the median from {row.no_load:,.0f} to {row.heaviest_load:,.0f}{times}, "
        f"and the stock is lost in {row.lost}."
    )


def timing_in_words(future: str, own: pd.DataFrame, summary: pd.DataFrame) -> str:
    heaviest = own[own["load"] == own["load"].max()].set_index("generation")
    inbreeding = summary.query("measure == 'inbreeding' and load == 0")["mean"].iloc[-1]

    def since(is_clear: pd.Series, effect: str) -> str:
        lasting = is_clear[::-1].cummin()
        if not lasting.any():
            return f"does not clearly {effect} by the end"
        return f"can be seen to {effect} from generation {lasting.index[lasting].min()} on"

    returns = since(heaviest["factor_high"] < 0.99, "lower the returns by over 1%")
    risk = since(heaviest["added_low"] > 0, "raise the risk")
    return f"{future}, the heaviest load {returns}. It {risk}. With no load, inbreeding reaches {inbreeding:.3f}."


@figures.styled
def vortex_figure(summary: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "When does inbreeding begin to tell?", 2, 2, 6.5, sharex=True, sharey="row"
    )
    for (future, own), column in zip(summary.groupby("future", sort=False), panels.T, strict=True):
        for measure, axes in zip(("extinction", "inbreeding"), column, strict=True):
            for (load, line), marker in zip(
                own[own["measure"] == measure].groupby("load"), "os^", strict=False
            ):
                (drawn,) = axes.plot(
                    line["generation"],
                    line["mean"],
                    marker=marker,
                    markersize=3,
                    label=f"{load} lethal equivalents",
                )
                axes.fill_between(
                    line["generation"], line["low"], line["high"], color=drawn.get_color(), alpha=0.12, lw=0
                )
        column[0].set_title(future)
        column[1].set_xlabel("Generation")
        column[1].xaxis.get_major_locator().set_params(integer=True)
    figures.percent_axis(panels[0, 0])
    panels[0, 0].set_ylabel(f"Chance of under {FEWEST_ADULTS} adults a year")
    panels[1, 0].set_ylabel("Inbreeding coefficient, F")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study(progress=True).save("extinction-vortex")
