"""Over how many generations does the hatchery's rescue outweigh what it costs, and which broodstock rule is best?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import Findings, figures, paired_difference
from experiments.studies.long_futures import (
    EASED,
    LEVELS_HELD,
    NO_HATCHERY,
    WHAT_EASED_MEANS,
    by_generation,
    factor,
    with_interval,
)

FUTURES: dict[str, dict[str, Any]] = {"As today": {}, "Threats eased": EASED}
AS_NOW, FREE = "Natural-born first, as now", "As now, if nothing were inherited"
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
    cases = RULES | {FREE: {"hatchery_fitness.heritability": 0}}
    rows, conclusions = [], []
    for future, conditions in FUTURES.items():
        common = conditions | {"hatchery_fitness.enabled": True}
        without = by_generation(common | NO_HATCHERY, generations, max_agents=CAP, **how)[
            "natural_spawners"
        ].unstack()
        runs = {
            rule: by_generation(common | keys, generations, max_agents=CAP, **how)
            for rule, keys in cases.items()
        }
        spawners = {rule: own["natural_spawners"].unstack() for rule, own in runs.items()}
        for rule, own in runs.items():
            means = own[["hatchery_fitness.fitness", "hatchery_fitness.pni"]].groupby("generation").mean()
            rows += [
                (
                    future,
                    rule,
                    generation,
                    *factor(spawners[rule][generation], without[generation]),
                    *means.loc[generation],
                )
                for generation in without
            ]
        conclusions.append(best_rule(future, {rule: fish[generations] for rule, fish in spawners.items()}))
    table = pd.DataFrame(
        rows, columns=["future", "rule", "generation", "factor", "low", "high", "fitness", "pni"]
    )

    found = Findings(
        "What does the hatchery cost in fitness, and is it worth it?",
        f"Cultus Lake from 2023 for {generations} generations of four years, in {how['trials']:,} paired trials.",
    )
    found.tables = {"hatchery-fitness": table}
    for (future, own), best in zip(table.groupby("future", sort=False), conclusions, strict=True):
        found.conclude(*(verdict(future, rule, own[own["rule"] == rule]) for rule in RULES), best)
    found.show(
        "rescue", rescue_figure(table), "Bands are 95% Monte Carlo intervals. Each count has one added."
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
    better, worse = spans(own["low"] > 1), spans(own["high"] < 1)
    span = f"is clearly better than no hatchery in {better}, and clearly worse in {worse}"
    fitness = f" Fitness is then {last['fitness']:.2f}." if np.isfinite(last["fitness"]) else ""
    return (
        f'{future}, "{rule}" {span}. It ends with {with_interval(last[["factor", "low", "high"]], ".3g")} times the '
        f"natural-born spawners.{fitness}"
    )


def spans(holds: pd.Series) -> str:
    """The generations in which something holds, as in "generations 1-2 and 9"."""
    stretches = holds[holds].groupby((holds != holds.shift()).cumsum()).groups.values()
    parts = [f"{each[0]}-{each[-1]}" if len(each) > 1 else str(each[0]) for each in stretches]
    return f"generation{'s' * bool(holds.sum() > 1)} {' and '.join(parts)}" if parts else "no generation"


def best_rule(future: str, final: dict[str, pd.Series]) -> str:
    logs = pd.DataFrame(final).map(np.log1p)
    best, second = logs[list(RULES)].mean().nlargest(2).index
    lead = (
        "clearly ahead of" if paired_difference(logs[best] - logs[second])[1] > 0 else "not clearly ahead of"
    )
    return (
        f'{future}, the best rule at the end is "{best}", {lead} "{second}". Inheritance leaves the present rule '
        f"{with_interval(factor(final[AS_NOW], final[FREE]))} of the natural-born spawners that it would "
        "otherwise give."
    )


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
            own.groupby("rule", sort=False), ("-", "--", "-.", (0, (5, 1)), ":"), strict=True
        ):
            (drawn,) = top.plot(line["generation"], line["factor"], linestyle=style, label=rule)
            top.fill_between(
                line["generation"], line["low"], line["high"], color=drawn.get_color(), alpha=0.15, lw=0
            )
            bottom.plot(line["generation"], line["fitness"], linestyle=style)
        top.axhline(1, color="grey")
        top.set_title(future)
        figures.log_axis(top)
        bottom.set(xlabel="Generation", ylim=(0, 1.1))
    panels[0, 0].set_ylabel("Natural-born spawners, over those\nwith no hatchery (log scale)")
    panels[1, 0].set_ylabel("Fitness of the natural-born")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study(progress=True).save("hatchery-fitness")
