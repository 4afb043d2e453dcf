"""Which kind of collapse leaves the pattern that Rivers Inlet showed in the 1990s?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from abm import Results, load_scenario
from abm.aggregate import OWIKENO_BREAKS, owikeno_broods, production_change
from environment import Fish, Growth, Mortality, Now, Process, per_fish
from experiments import Findings, figures, run

FIRST_BROOD, FIRST_BAD_BROOD, LAST_BROOD = 1958, 1990, 1996
HARVEST_RATE = 0.5
MEASURES = {
    "returns_per_spawner": "Returns per spawner",
    "juveniles_per_spawner": "Summer fry per spawner",
    "weight_g": "Smolt weight",
}
PATTERN = {
    "returns_per_spawner": (0, 0.5),
    "juveniles_per_spawner": (0.67, np.inf),
    "weight_g": (0.9, np.inf),
}
"""The ratios of after to before that count as collapsed returns, from fry that are no fewer and no smaller."""
LEVEL = 0.05
LAST_RETURNED = 1992
"""The last brood whose returns Rutherford et al. (1998) had."""


class EarlyLoss(Mortality):
    """Fewer young get from the gravel into the lake."""

    stage = "fry"
    survival: float = 1
    last_brood: int = LAST_BROOD

    @per_fish
    def hazard(self, fish: Fish, now: Now) -> NDArray:
        just_emerged = (now.day - 7 < fish.emergence_day) & (fish.emergence_day <= now.day)
        return -np.log(self.survival) * just_emerged * (FIRST_BAD_BROOD <= now.year - 1 <= self.last_brood)


class LessFood(Growth):
    """Fry grow more slowly, however few they are."""

    factor: float = 1

    def gain_mm(self, fish: Fish, usual_mm: NDArray, now: Now) -> NDArray:
        # Until spring, the fry in the lake are those that emerged the year before.
        emerged_in = now.year - (fish.emergence_day > now.day)
        return usual_mm * np.where(emerged_in > FIRST_BAD_BROOD, self.factor, 1)


class SeaLoss(Process):
    """Fewer smolts survive the sea, in good years and bad alike."""

    survival: float = 1

    def chance_of_returning(self, fish: Fish, usual: NDArray, now: Now) -> NDArray:
        return usual * (self.survival if now.year >= FIRST_BAD_BROOD + 2 else 1)


def collapses(factor: float) -> dict[str, dict[str, Any]]:
    """Each cause, as changes from the first bad brood on. It multiplies one rate by `factor`, or two between them."""

    def shared(in_fry: float) -> dict[str, Any]:
        return {
            "mechanisms.early_loss": EarlyLoss(survival=factor**in_fry),
            "mechanisms.sea_loss": SeaLoss(survival=factor ** (1 - in_fry)),
        }

    return {
        "No change": {},
        "Fewer fry": {"mechanisms.early_loss": EarlyLoss(survival=factor)},
        "Fewer fry, in 1990-92 only": {
            "mechanisms.early_loss": EarlyLoss(survival=factor, last_brood=LAST_RETURNED)
        },
        "Less food": {"mechanisms.less_food": LessFood(factor=factor)},
        "Winter deaths in the lake": {"habitat": {"first_year": FIRST_BAD_BROOD, "productivity": factor}},
        "Lower marine survival": {"mechanisms.sea_loss": SeaLoss(survival=factor)},
        "A quarter fry, the rest at sea": shared(0.25),
        "Half fry, half at sea": shared(0.5),
    }


def study(quick: bool = False, **how: Any) -> Findings:
    how.setdefault("trials", 4 if quick else 200)
    seen = owikeno_broods().query(f"{FIRST_BROOD} <= brood_year <= {LAST_BROOD}").set_index("brood_year")
    seen["weight_g"] = seen["weight_g"].where(seen["preserved"] == 1)
    before = owikeno_broods().set_index("brood_year")["spawners"].loc[FIRST_BROOD - 6 : FIRST_BROOD - 1]
    scenario = load_scenario(
        "rivers-inlet",
        {
            "first_year": FIRST_BROOD,
            "years": LAST_BROOD + 3 - FIRST_BROOD,
            "start.spawners": before.to_dict(),
            "fishery.harvest_rate": HARVEST_RATE,
        },
    )
    bad, curve = seen.loc[FIRST_BAD_BROOD:].dropna(subset="returns"), scenario.curve
    factor = geometric_mean(bad["returns"] / (curve.smolts(bad["spawners"]) * curve.recruits_per_smolt))

    rows = []
    for cause, changes in collapses(factor).items():
        broods = broods_of(run(scenario, changes=changes, max_agents=100, **how))
        for trial, own in broods.groupby("trial"):
            # Each simulated history is known only for the broods that were measured in the real one.
            known = own.droplevel("trial").reindex(seen.index)
            known = known.where(seen[known.columns].notna() & (known > 0))
            rows.append({"cause": cause, "trial": trial, **symptoms(known)})
    trials, observed = pd.DataFrame(rows), symptoms(seen)
    trials["matches"] = np.all([trials[name].between(*limits) for name, limits in PATTERN.items()], axis=0)
    summary = (
        trials.assign(
            detected=trials["period_p"] < LEVEL, detected_in_logs=trials["period_p_in_logs"] < LEVEL
        )
        .groupby("cause", sort=False)
        .agg(
            dict.fromkeys(MEASURES, "median")
            | dict.fromkeys(["matches", "detected", "detected_in_logs"], "mean")
        )
    )

    found = Findings(
        "Fresh water or the sea?", f"Each cause has {how['trials']:,} paired histories, with the agent cap."
    )
    found.tables = {"freshwater-or-marine": trials, "summary": summary.reset_index()}
    found.text(
        f"The sockeye of Rivers Inlet collapsed in the 1990s. This study simulates the broods of {FIRST_BROOD}-"
        f"{LAST_BROOD} with each of several causes at work from {FIRST_BAD_BROOD}, and asks which leave the pattern "
        "that was seen."
    )
    shares = (f"{cause.lower()}, {share:.0%}" for cause, share in summary["matches"].items())
    found.conclude(
        f"In the real broods from {FIRST_BAD_BROOD} on, against those before, {in_words(observed)}.",
        f"The share of simulated histories with fallen returns, from fry that are about as many and as large, is: "
        f"{'; '.join(shares)}. The size of the fall is an input, so only the fry and their weight tell causes apart.",
    )
    fewer = summary.loc["Fewer fry"]
    found.conclude(
        f"When fry survival does fall by {1 - factor:.0%}, the test of Rutherford et al. (1998) finds a change "
        f"in the fry in {fewer['detected']:.0%} of histories, and the same test on logs in "
        f"{fewer['detected_in_logs']:.0%}. With no change they do in {summary.loc['No change', 'detected']:.0%} and "
        f"{summary.loc['No change', 'detected_in_logs']:.0%}."
    )
    later = seen.loc[FIRST_BAD_BROOD:]
    both = later.dropna(subset=["returns", "juveniles"])
    found.doubt(
        f"The fry and the returns are mostly of different broods. From {FIRST_BAD_BROOD} on, "
        f"{later['returns'].count()} broods have returns and {later['juveniles'].count()} have an index of fry. Only "
        f"{len(both)} has both, and its index was not trawled but inferred from weight. So the counts can tell "
        "against a lasting loss of fry, but less against one that struck only the broods that are known to have failed."
    )
    found.show("symptoms", symptom_figure(trials, observed))
    ratios = pd.concat([pd.DataFrame([observed], ["Observed"]), summary])[list(MEASURES)]
    found.text(
        f"These are the broods from {FIRST_BAD_BROOD} on over those before, as the median of the histories."
    )
    found.table(ratios.map("{:.2f}".format).rename(columns=MEASURES).reset_index(names="Cause"))
    found.heading("How it was done")
    found.text(
        f"Each cause multiplies one rate by {factor:.2f}: the returns of the broods of 1990-92 over those of the "
        "Ricker curve. A shared cause divides the log of that factor between two rates. Less food acts on growth, "
        "and so costs another share of the returns, which the table gives. The harvest rate is "
        f"{HARVEST_RATE:.0%} throughout. "
        "A history shows the pattern if returns per spawner are at most "
        f"{PATTERN['returns_per_spawner'][1]:g} of their earlier value, fry per spawner at least "
        f"{PATTERN['juveniles_per_spawner'][0]:g} and weight at least {PATTERN['weight_g'][0]:g}. These limits are "
        "ours, and were set with the real ratios in view. Simulated counts have no error, which flatters the "
        "tests. The trawls were in summer, so they cannot see deaths in the winter that follows: only a count of "
        "smolts would tell those from deaths at sea."
    )
    return found


def broods_of(results: Results) -> pd.DataFrame:
    """Each brood's counts, by trial and brood year. In this stock every smolt leaves at age 1."""
    years = results.years.set_index(["trial", "year"])

    def dead(which: str) -> pd.Series:
        deaths = results.deaths.query(which).groupby(["trial", "year"])["deaths"].sum()
        return deaths.reindex(years.index, fill_value=0)

    def later(counts: pd.Series, lag: int) -> pd.Series:
        return counts.groupby("trial").shift(-lag)

    return pd.DataFrame(
        {
            "spawners": years["spawners"],
            "juveniles": later(years["fry"] - dead("cause == 'early_loss'"), 1),
            "weight_g": later(years["smolt_weight_g"], 2),
            # All deaths at sea come in the year of leaving, so the smolts that outlive it will return.
            "returns": later(years["smolts"] - dead("stage == 'smolt'"), 2),
        }
    )


def symptoms(broods: pd.DataFrame) -> dict[str, float]:
    """Each of `MEASURES` in the bad broods over the same before them, and the tests for a change in fry."""
    broods = broods.assign(
        returns_per_spawner=broods["returns"] / broods["spawners"],
        juveniles_per_spawner=broods["juveniles"] / broods["spawners"],
    )
    before, after = broods.loc[: FIRST_BAD_BROOD - 1], broods.loc[FIRST_BAD_BROOD:]
    return {name: geometric_mean(after[name]) / geometric_mean(before[name]) for name in MEASURES} | {
        name: production_change(broods.reset_index(), OWIKENO_BREAKS, log_scale=in_logs).period.p
        for name, in_logs in (("period_p", False), ("period_p_in_logs", True))
    }


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def in_words(ratios: Any) -> str:
    returns, fry, weight = (ratios[name] for name in MEASURES)
    return (
        f"returns per spawner are multiplied by {returns:.2f}, summer fry per spawner by {fry:.2f}, and smolt "
        f"weight by {weight:.2f}"
    )


@figures.styled
def symptom_figure(trials: pd.DataFrame, observed: dict[str, float]) -> Figure:
    figure, panels = figures.new_figure(
        "Which collapse looks like that of Rivers Inlet?", 1, 3, height=4.4, sharey=True
    )
    for axes, (name, label) in zip(panels, MEASURES.items(), strict=True):
        by_cause = trials.groupby("cause", sort=False)[name]
        low, middle, high = (by_cause.quantile(share) for share in (0.05, 0.5, 0.95))
        spread = [middle - low, high - middle]
        axes.errorbar(
            middle, middle.index, xerr=spread, fmt="o", label="Simulated: median and 90% of histories"
        )
        axes.axvline(observed[name], color="C1", linestyle="--", label="Observed")
        axes.set(title=label, xlabel=f"Ratio of {FIRST_BAD_BROOD} on to before", xlim=(0, None))
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


if __name__ == "__main__":
    study(progress=True).save("freshwater-or-marine")
