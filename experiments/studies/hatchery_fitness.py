"""Over how many generations does the hatchery's rescue outweigh what it costs, and which broodstock rule is best?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import Findings, figures, paired_median
from experiments.studies.long_futures import (
    EASED,
    FEWEST_FOR_A_RATIO,
    LEVELS_HELD,
    NO_HATCHERY,
    WHAT_EASED_MEANS,
    against,
    by_generation,
)

FUTURES: dict[str, dict[str, Any]] = {"As today": {}, "Threats eased": EASED}
AS_NOW, FREE, NONE = "Natural-born first, as now", "As now, if nothing were inherited", "No hatchery"
RULES: dict[str, dict[str, Any]] = {
    AS_NOW: {},
    "Natural-born only": {"hatchery.take_clipped": False},
    "Hatchery-born only": {"hatchery.unclipped_share": 0},
    "As now, for three generations": {"hatchery.last_year": 2034},
}
CAP = 200


def study(quick: bool = False, **how: Any) -> Findings:
    how.setdefault("trials", 6 if quick else 60)
    generations = 10 if quick else 25
    cases = RULES | {FREE: {"hatchery_fitness.heritability": 0}, NONE: NO_HATCHERY}
    rows, conclusions = [], []
    for future, conditions in FUTURES.items():
        common = conditions | {"hatchery_fitness.enabled": True}
        runs = {
            rule: by_generation(common | keys, generations, max_agents=CAP, **how)
            for rule, keys in cases.items()
        }
        without = runs[NONE]["natural_spawners"].unstack()
        spawners = {rule: own["natural_spawners"].unstack() for rule, own in runs.items()}
        for rule, own in runs.items():
            means = own[["hatchery_fitness.fitness", "hatchery_fitness.pni"]].groupby("generation").mean()
            rows += [
                (
                    future,
                    rule,
                    generation,
                    *spawners[rule][generation].quantile([0.5, 0.2, 0.8]),
                    paired_median(spawners[rule][generation] - without[generation]).direction,
                    *means.loc[generation],
                )
                for generation in without
            ]
        conclusions.append(best_rule(future, {rule: fish[generations] for rule, fish in spawners.items()}))
    table = pd.DataFrame(
        rows,
        columns=["future", "rule", "generation", "spawners", "p20", "p80", "against_none", "fitness", "pni"],
    )

    found = Findings(
        "What does the hatchery cost in fitness, and is it worth it?",
        f"Cultus Lake from 2023 for {generations} generations of four years, in {how['trials']:,} paired trials.",
    )
    found.tables = {"hatchery-fitness": table}
    for (future, own), best in zip(table.groupby("future", sort=False), conclusions, strict=True):
        alone = own.loc[own["rule"] == NONE].iloc[-1]
        found.conclude(
            f"{future}, with no hatchery the natural-born spawners end at {fish_in_words(alone)}.",
            *(verdict(future, rule, own[own["rule"] == rule]) for rule in RULES),
            best,
        )
    found.doubt(
        "The cost is an input. The trait, its heritability and the hatchery's optimum are those of Ford's (2002) "
        "model, and none was measured at Cultus Lake. As things are, the natural-born spawners are so few that the "
        "rules differ by a handful of fish."
    )
    found.show(
        "rescue",
        rescue_figure(table),
        "Spawners are medians of the trials, and fitness is a mean over those that still have fish.",
    )
    found.heading("The method")
    found.bullets(
        [
            "The rescue is judged by natural-born spawners, which include the young of hatchery fish that "
            "spawned in the lake. Fitness is the survival of natural-born smolts, relative to a stock at their "
            "optimum. PNI is the proportionate natural influence: 1 if all selection is natural, and 0 if all is "
            "the hatchery's.",
            "At first the hatchery can only cost spawners, since its broodstock come out of the run.",
            "The trait and its two optima are those of Ford's (2002) model, and are assumed. So is a stock that "
            "begins at the natural optimum, though Cultus has had a hatchery since 2000. Hatchery fish gain "
            "nothing by adapting.",
            f"{WHAT_EASED_MEANS} {LEVELS_HELD}",
            f"The agent cap is {CAP}. It speeds genetic drift, and does not bias the response to selection.",
        ]
    )
    return found


def verdict(future: str, rule: str, own: pd.DataFrame) -> str:
    own = own.set_index("generation")
    last = own.iloc[-1]
    better, worse = spans(own["against_none"] > 0), spans(own["against_none"] < 0)
    span = f"is clearly better than no hatchery in {better}, and clearly worse in {worse}"
    fitness = f" Fitness is then {last['fitness']:.2f}." if np.isfinite(last["fitness"]) else ""
    return f'{future}, "{rule}" {span}. Its natural-born spawners end at {fish_in_words(last)}.{fitness}'


def fish_in_words(row: pd.Series) -> str:
    return f"a median of {row['spawners']:,.0f} a year (middle 60%: {row['p20']:,.0f} to {row['p80']:,.0f})"


def spans(holds: pd.Series) -> str:
    """The generations in which something holds, as in "generations 1-2 and 9"."""
    stretches = holds[holds].groupby((holds != holds.shift()).cumsum()).groups.values()
    parts = [f"{each[0]}-{each[-1]}" if len(each) > 1 else str(each[0]) for each in stretches]
    return f"generation{'s' if holds.sum() > 1 else ''} {' and '.join(parts)}" if parts else "no generation"


def best_rule(future: str, final: dict[str, pd.Series]) -> str:
    fish = pd.DataFrame(final)
    best, second = fish[list(RULES)].median().nlargest(2).index
    lead = "clearly" if paired_median(fish[best] - fish[second]).direction > 0 else "not clearly"
    if (most := fish[best].median()) < FEWEST_FOR_A_RATIO:
        verdict = (
            f"no rule restores a wild stock, since the best ends with a median of {most:.0f} such spawners"
        )
    else:
        verdict = f'the rule with most at the end is "{best}", {lead} ahead of "{second}"'
    cost = against(fish[AS_NOW], fish[FREE])
    return f"{future}, {verdict}. With inheritance and without it, the present rule has {cost}."


@figures.styled
def rescue_figure(table: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "Does the hatchery leave more natural-born spawners than none would?",
        2,
        2,
        6.5,
        sharex=True,
        sharey="row",
    )
    for (future, own), top, bottom in zip(table.groupby("future", sort=False), *panels, strict=True):
        for (rule, line), style in zip(
            own.groupby("rule", sort=False), ("-", "--", "-.", (0, (5, 1)), ":", (0, (1, 3))), strict=True
        ):
            top.plot(line["generation"], line["spawners"], linestyle=style, label=rule)
            bottom.plot(line["generation"], line["fitness"], linestyle=style)
        top.set_title(future)
        figures.log_axis(top, with_zero=True)
        bottom.set(xlabel="Generation", ylim=(0, 1.1))
    panels[0, 0].set_ylabel("Natural-born spawners a year\n(median, log scale)")
    panels[0, 0].set_ylim(0, 3 * max(table["spawners"].max(), 10))
    panels[1, 0].set_ylabel("Fitness of the natural-born")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study(progress=True).save("hatchery-fitness")
