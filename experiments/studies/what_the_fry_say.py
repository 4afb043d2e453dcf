"""Can the fry and the smolts tell apart the mechanisms of depensation that the adults cannot?"""

from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import InputError, published_table
from experiments import BestFit, Findings, best_fit, figures
from experiments.studies.cultus_young import SURVIVAL, fitted_observations, without_depensation
from experiments.studies.fry_rivals import (
    CHOOSING,
    KEYS,
    MECHANISMS,
    NONE,
    SATING,
    SMALL,
    Rival,
    choosing,
    held_at,
    rival,
)

LOSSES, MODERATE = (0.25, 0.5, 0.75, 0.9), 0.5
REJECTED, SEPARATED = 3.84, 7.85
"""Rises in the misfit: one that chance gives one time in 20, and one that such a test would find four times in five."""
WORKED_BACK = (1999, 2000)
"""Their spawners come from their smolts: by a usual survival, or by a depensatory curve in Korman and Grout."""
DOUBTFUL = (1988, 1989, 1990, *WORKED_BACK)
"""The fence came out early in the first three."""
AS_COUNTED, CONTROL = "As counted", "Type I,"
NEW_BROODS = (50, 80, 120, 200, 300, 450, 700, 1000)
COUNTS = {"Fry trap": ("fry", ""), "Fall count": ("fry", "Nov 15"), "Smolt count": ("smolts_age1", "")}
SURVEYS = {
    **{f"{name} with a CV of {cv}": (*count, cv) for cv in (0.65, 0.3) for name, count in COUNTS.items()},
    "Fall weights": ("fry_weight_g", "Nov 15", 0.15),
    "Smolt weights": ("smolt_weight_g", "", 0.25),
}
"""The quantity, the date and the assumed CV of each. Past counts have a CV of 0.65, with their good and bad years."""
PATTERNS = {
    "fry": "fall fry",
    "fry_weight_g": "fall weight",
    "smolts_age1": "smolts",
    "smolt_weight_g": "smolt weight",
    "smolt_weight_cv": "spread of smolt weights",
}


def study(quick: bool = False, **how: Any) -> Findings:
    if "trials" in how:
        raise InputError("what-the-fry-say fits expected numbers, so it has no trials.")
    lake = without_depensation({"run.seed": how.get("seed", 1)})
    tables = dict(list(readings().items())[:: 4 if quick else 1])
    table, mechanisms = tables[AS_COUNTED], MECHANISMS[2::2] if quick else MECHANISMS
    plain = best_fit(lake, table, KEYS)
    losses = LOSSES[1::2] if quick else LOSSES
    held, rows = dict[tuple[str, str, float], tuple[Rival, BestFit]](), []
    for reading, own in tables.items():
        usual = best_fit(lake, own, KEYS)
        for name, loss in product(mechanisms, losses):
            # A search can stop in a local best, so it also starts from the nearest fit that has been made.
            near = held.get(
                (AS_COUNTED, name, loss), held.get((reading, name, losses[losses.index(loss) - 1]))
            )
            tries = [held_at(name, start, loss, own) for start in (usual, *(near or ())[1:])]
            each, fit, realised = min(tries, key=lambda found: found[1].misfit)
            held[reading, name, loss] = each, fit
            rows.append(
                (reading, name, loss, realised, fit.misfit - usual.misfit, missed_by(fit), at_an_end(fit))
            )
    columns = ["reading", "mechanism", "loss", "realised_loss", "rise", "misses", "at_an_end"]
    profile = pd.DataFrame(rows, columns=columns)

    free = {NONE: plain}
    for name in mechanisms:
        starts = (rival(name, plain, loss, is_free=True).fitted(table) for loss in (0.01, *LOSSES[1:3]))
        free[name] = min(starts, key=lambda fit: fit.misfit)
    free[CHOOSING] = choosing(plain, quick=quick).fitted(table)
    scores = score_table(free)

    left = [
        NONE,
        *profile.query("reading == @AS_COUNTED and loss == @MODERATE and rise < @REJECTED")["mechanism"],
    ]
    rivals = {NONE: (Rival(lake, KEYS, plain.values), plain)}
    separation = separation_table(
        rivals | {name: held[AS_COUNTED, name, MODERATE] for name in left[1:]}, table
    )

    found = Findings(
        "What do Cultus Lake's fry say of depensation?",
        f"{len(table)} observations of {table['brood_year'].nunique()} broods, fitted together by least squares.",
    )
    found.tables = {"what-the-fry-say": scores, "strengths": profile, "surveys": separation}
    found.conclude(
        *what_fits(scores, profile), *what_rests_on_few(profile), what_would_separate(separation, left)
    )
    small = (table.groupby("brood_year")["spawners"].first() < SATING).sum()
    found.doubt(
        f"Only {small} broods had under {SATING:,} spawners, and the adults of every one are doubtful. Those of "
        "1999 and 2000 were worked back from their smolts. As counted that builds in an absence of depensation, and "
        "Korman and Grout's figures build in its presence. The errors are assumed, and taken as independent."
    )
    found.show(
        "strengths",
        strength_figure(profile),
        f"Above the dotted line, at {REJECTED}, a strength is rejected. Type I takes alike from all broods, so it is "
        "a control and no depensation. An open mark has a key of survival at an end of its range, and may be too high.",
    )
    shown = {
        name: held[AS_COUNTED, name, LOSSES[-1]][1] for name in mechanisms if not name.startswith(CONTROL)
    }
    found.show(
        "signatures",
        signature_figure(plain, shown),
        f"Each mechanism takes {LOSSES[-1]:.0%} of a small brood, and the other keys are refitted.",
    )
    found.heading("Each rival at its best")
    found.table(scores.round(2))
    found.text(
        "The misfit is the sum of the squared misses, each in its own SDs, and AIC adds 2 for each key. The other "
        "columns are root-mean-square log errors. A pattern is missed if its errors, or their trend with spawners, "
        f"would arise by chance less than once in 100 times. Every rival also fits the {len(KEYS)} keys of growth and "
        "survival. The lake whose fry choose is `living-lake` at Cultus Lake's size, with one start for its search."
    )
    found.heading("One further survey")
    found.table(separation.pivot_table("rise", ["one", "other"], "survey", sort=False).round(1).reset_index())
    found.text(
        f"Each survey is made of {len(NEW_BROODS)} more broods, of {NEW_BROODS[0]} to {NEW_BROODS[-1]:,} spawners that "
        "are known exactly. One rival's fit gives what would be seen, and the other is fitted again with that added. A "
        f"cell is the rise in its misfit, in the direction in which that is less, and {SEPARATED} separates them. A "
        f"mechanism's strength is its loss in a brood of {SMALL} spawners. Predators are half sated by the fry of "
        f"{SATING:,}, where type III takes most, so that is where its loss is measured."
    )
    return found


def readings() -> dict[str, pd.DataFrame]:
    table = fitted_observations()
    is_doubtful, theirs = (
        table["brood_year"].isin(DOUBTFUL),
        published_table("cultus_broods").set_index("brood_year")["spawners"],
    )
    revised = table.assign(spawners=table["spawners"].mask(is_doubtful, table["brood_year"].map(theirs)))
    is_counted = ~table["brood_year"].isin(WORKED_BACK)
    return {
        AS_COUNTED: table,
        "With Korman and Grout's spawners": revised,
        "Without 1999 and 2000": table[is_counted],
        "With their spawners, without 1999 and 2000": revised[is_counted],
        "Without the doubtful broods": table[~is_doubtful],
        "Without the fall counts": table.query("quantity != 'fry'"),
    }


def missed_by(fit: BestFit) -> str:
    return ", ".join(PATTERNS[name] for name in fit.patterns.query("is_missed").index) or "none"


def at_an_end(fit: BestFit) -> bool:
    return any(
        np.isclose(fit.values[key], ends[:2], rtol=0.01, atol=0.001).any() for key, ends in SURVIVAL.items()
    )


def score_table(fits: dict[str, BestFit]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "rival": name,
            "keys": len(fit.values),
            "misfit": fit.misfit,
            **fit.patterns["error"].rename(PATTERNS),
            "misses": missed_by(fit),
        }
        for name, fit in fits.items()
    )
    aic = table["misfit"] + 2 * table["keys"]
    return table.assign(aic_above_best=aic - aic.min())


def separation_table(rivals: dict[str, tuple[Rival, BestFit]], table: pd.DataFrame) -> pd.DataFrame:
    def rise(truth: str, other: str, quantity: str, date: str, cv: float) -> float:
        values = rivals[truth][1].expected(NEW_BROODS, quantity, date)
        new = {"brood_year": 2030 + np.arange(len(values)), "spawners": NEW_BROODS, "quantity": quantity}
        more = pd.concat([table, pd.DataFrame(new).assign(value=values, cv=cv, date=date)])
        lake, before = rivals[other]
        return lake._replace(start=before.values).fitted(more).misfit - before.misfit

    rows = [
        (name, one, other, min(rise(one, other, *survey), rise(other, one, *survey)))
        for name, survey in SURVEYS.items()
        for one, other in combinations(rivals, 2)
    ]
    return pd.DataFrame(rows, columns=["survey", "one", "other", "rise"])


def listed(names: Any) -> str:
    return "; ".join(name[0].lower() + name[1:] for name in names) or "none"


def what_fits(scores: pd.DataFrame, profile: pd.DataFrame) -> list[str]:
    scores = scores.set_index("rival")
    plain, others = scores.loc[NONE], scores.drop(NONE)
    gains = plain["misfit"] - others["misfit"]
    missing = [f"{name} misses {own}" for name, own in scores["misses"].items() if own != "none"]
    strongest = profile.query("reading == @AS_COUNTED and loss == loss.max()")
    return [
        f"By AIC the best lake is: {listed([scores['aic_above_best'].idxmin()])}. With its strength free, no mechanism "
        f"lowers the misfit of {plain['misfit']:.1f} with no depensation by more than {max(gains.max(), 0):.1f}. "
        f"The lake whose fry choose has {scores.loc[CHOOSING, 'misfit']:.1f}. "
        + (f"At its best, {listed(missing)}." if missing else "At its best, no rival misses a pattern."),
        f"Made to take {LOSSES[-1]:.0%} of a small brood, each raises the misfit by: "
        + listed(
            f"{row.mechanism}, {row.rise:.1f}"
            + (f" (it misses {row.misses})" if row.misses != "none" else "")
            for row in strongest.itertuples()
        )
        + ".",
    ]


def what_rests_on_few(profile: pd.DataFrame) -> list[str]:
    sentences = []
    for reading, own in profile[~profile["mechanism"].str.startswith(CONTROL)].groupby("reading", sort=False):
        least = own[own["rise"] > REJECTED].groupby("mechanism", sort=False)["loss"].min()
        rejected = listed(f"{name}, {loss:.0%}" for name, loss in least.items())
        sentences.append(
            f"{reading}, the least loss tried that is rejected is: {rejected}. "
            + (
                "No other is rejected at any loss tried."
                if 0 < len(least) < own["mechanism"].nunique()
                else ""
            )
        )
    return [sentence.strip() for sentence in sentences]


def what_would_separate(separation: pd.DataFrame, left: list[str]) -> str:
    opening = f"At a loss of {MODERATE:.0%}, the rivals that are left are: {listed(left)}."
    if separation.empty:
        return opening
    by_survey = separation.groupby("survey", sort=False)["rise"]
    ranks = pd.DataFrame(
        {"pairs": by_survey.agg(lambda rises: (rises >= SEPARATED).sum()), "most": by_survey.max()}
    )
    ranks = ranks.sort_values(["pairs", "most"], ascending=False)
    pair = separation.loc[separation["rise"].idxmax()]
    return (
        f"{opening} Of their {len(separation) // len(SURVEYS)} pairs, one more survey of {len(NEW_BROODS)} small "
        "broods would separate: "
        + listed(f"{name}, {row.pairs:.0f}" for name, row in ranks.iterrows())
        + f". The greatest rise is {pair['rise']:.1f}, by {listed([pair['survey']])}, between: "
        + f"{listed([pair['one'], pair['other']])}."
    )


@figures.styled
def strength_figure(profile: pd.DataFrame) -> Figure:
    by_reading = profile.groupby("reading", sort=False)
    rows = by_reading.ngroups // 2
    title = "How strong could each mechanism be, and which counts decide that?"
    figure, panels = figures.new_figure(
        title, rows, 2, 1.6 + 2.2 * rows, sharex=True, sharey=True, squeeze=False
    )
    for axes, (reading, own) in zip(panels.flat, by_reading, strict=True):
        for (name, line), marker in zip(own.groupby("mechanism", sort=False), "os^vDP*", strict=False):
            style = {
                "marker": marker,
                "markersize": 4,
                "linestyle": "--" if name.startswith(CONTROL) else "-",
            }
            (drawn,) = axes.plot([0, *line["realised_loss"]], [0, *line["rise"]], label=name, **style)
            pressed = line[line["at_an_end"]]
            axes.plot(pressed["realised_loss"], pressed["rise"], marker, color=drawn.get_color(), mfc="white")
        axes.axhline(REJECTED, color="grey", linestyle=":")
        axes.set_title(str(reading), fontsize=10)
        figures.percent_axis(axes, "x")
    for axes in panels[-1]:
        axes.set_xlabel("Share of a small brood that it takes")
    for axes in panels[:, 0]:
        axes.set_ylabel("Rise in the misfit")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@figures.styled
def signature_figure(plain: BestFit, rivals: dict[str, BestFit]) -> Figure:
    figure, panels = figures.new_figure(
        "What would each mechanism do to the fry and the smolts?", 2, 2, 6.5, sharex=True
    )
    spawners, seen = np.geomspace(50, 50_000, 25).round(), plain.predictions
    labels = {
        "fry": "Fall fry for each spawner",
        "fry_weight_g": "Fall weight (g)",
        "smolts_age1": "Smolts for each spawner",
        "smolt_weight_g": "Smolt weight (g)",
    }
    for axes, (quantity, label) in zip(panels.flat, labels.items(), strict=True):
        power, rows = 0 if quantity.endswith("_g") else 1, seen[seen["quantity"] == quantity]
        for name, fit in ({NONE: plain} | rivals).items():
            date = "Nov 15" if quantity.startswith("fry") else ""
            values = fit.expected(spawners, quantity, date) / spawners**power
            axes.plot(
                spawners, values, label=name, **({"color": "black"} if name == NONE else {"linewidth": 1.2})
            )
        for is_doubtful, own in rows.groupby(rows["brood_year"].isin(DOUBTFUL)):
            style = (
                {"mfc": "white", "label": "Seen, with doubtful adults"} if is_doubtful else {"label": "Seen"}
            )
            axes.plot(own["spawners"], own["value"] / own["spawners"] ** power, "o", color="black", **style)
        axes.set_ylabel(label)
        figures.log_axis(axes, "x")
        figures.log_axis(axes)
    for axes in panels[1]:
        axes.set_xlabel("Spawners (log scale)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    study().save("what-the-fry-say")
