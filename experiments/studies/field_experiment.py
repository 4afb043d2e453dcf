"""Which experiment in the real lake could tell predators from mate finding, how soon, and at what risk?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from abm import Results, Scenario, load_scenario
from experiments import Findings, figures, paired_median, run, summarise

TODAY = load_scenario("cultus-today")
YEARS, CAP = 24, 100
TREATED = range(TODAY.first_year + 1, TODAY.first_year + YEARS, 2)
"""The years in which the treated broods are fry."""
UNTREATED = range(TODAY.first_year + 2, TODAY.first_year + YEARS, 2)
STRENGTHS = (100, 400)
"""Delta, in spawners: near the top of what the whole record allows, and above it."""
WATCHING, FRY_TRAP = "Count smolts only", "Trap the emerging fry"
TREATMENTS: dict[str, dict[str, Any]] = {
    WATCHING: {},
    "Hold back the fry in alternate years": {f"drivers.fed_fry_releases.{year}": 0 for year in UNTREATED},
    "A million fry in alternate years, and none between": {
        f"drivers.fed_fry_releases.{year}": 1_000_000 * (year in TREATED) for year in (*TREATED, *UNTREATED)
    },
    "Remove 3 in 4 predators in alternate years": {f"drivers.predation.{year}": 0.25 for year in TREATED},
}
COUNTING_CV = {"spawners": 0.3, "smolts": 0.25, "fry": 0.3}
"""Assumed. Effective spawners need a fence and carcasses, and wild smolts must be told from marked ones."""
DURATIONS = (6, 10, 14, 18, 22)
FALSE_ALARMS, ENOUGH = 0.05, 0.8
HALF_WEIGHT_SPAWNERS = 50
RECOUNTS = 20
"""Times that each simulated history is counted, with new errors."""
SURVEYS: dict[str, dict[str, Any]] = {
    "spawners": {"kind": "spawners"},
    "fry": {"kind": "fry_trap"},
    "smolts": {"kind": "smolt_fence", "sample": 0},
}
TRUTHS = ("predators", "mate finding")


def study(quick: bool = False, **how: Any) -> Findings:
    how.setdefault("trials", 12 if quick else 150)
    rng, powers, outcomes = np.random.default_rng(how.get("seed", 1)), [], []
    for delta in STRENGTHS[-1:] if quick else STRENGTHS:
        for design, changes in TREATMENTS.items():
            runs = {
                truth: run(lake_with(truth, delta), changes=changes, max_agents=CAP, **how)
                for truth in TRUTHS
            }
            broods = {truth: counted(results) for truth, results in runs.items()}
            outcomes += [
                each.measures.assign(delta=delta, design=design, truth=truth) for truth, each in runs.items()
            ]
            tests = {design: smolt_contrast} | ({FRY_TRAP: fry_slope} if design == WATCHING else {})
            for name, statistic in tests.items():
                for years in DURATIONS:
                    predators, mates = (statistic(broods[truth], years) for truth in TRUTHS)
                    powers.append((delta, name, years, *power(predators, mates, rng)))
    table = pd.DataFrame(powers, columns=["delta", "design", "years", "power", "low", "high"])
    risks = risk_table(pd.concat(outcomes))

    found = Findings(
        "Could an experiment tell predators from mate finding?",
        f"Cultus Lake from 2023, with {how['trials']:,} simulated histories of each truth and design, "
        f"each counted {RECOUNTS} times.",
    )
    found.tables = {"field-experiment": table, "risks": risks}
    found.conclude(
        *(verdict(delta, own) for delta, own in table.groupby("delta")),
        *(cost(design, own) for design, own in risks.groupby("design", sort=False)),
    )
    found.doubt(
        "The fry trap's power rests on an assumption: that the survival of eggs is steady from year to year, so that "
        "all of the lake's good and bad years come after the trap. Nobody has measured that here. Both strengths of "
        "depensation are also above what the whole record makes likeliest. The trap only rules out mate finding, and "
        "cannot tell predators from no depensation."
    )
    found.show(
        "power",
        power_figure(table),
        "Bands are 95% Monte Carlo intervals. The dotted line is a test that is no better than chance.",
    )
    found.heading("The method")
    found.bullets(
        [
            "The two truths have the same curve of smolts against spawners, and each trial has the same draw of "
            "the life-cycle fit. In one, predators fill up. In the other, females fail to find a male.",
            "Each treatment is judged by the wild smolts of the treated broods against the others, in a regression "
            "that allows for their spawners and gives the smallest broods less weight. "
            "Released fry are marked. They fill up the predators, and find no female a mate.",
            "The fry trap changes nothing in the lake. It asks whether small broods already have fewer "
            "fry per spawner at emergence.",
            f"A test declares for predators beyond the value that {FALSE_ALARMS:.0%} of the mate-finding "
            "histories pass. Its power is the share of the predator histories in which it does. That gives the "
            "analyst our model's spread under mate finding, so real power would be lower. Counting smolts alone "
            "has no treatment, and checks the test.",
            "Counting errors are assumed: CVs of "
            f"{', '.join(f'{cv} for {name}' for name, cv in COUNTING_CV.items())}. So are the "
            "steadiness of egg survival from year to year, on which the fry trap depends, and the "
            "predators' share of winter deaths.",
        ]
    )
    found.heading("What each design does to the stock")
    shown = risks[["delta", "truth", "design"]].rename(columns={"truth": "True cause"})
    shown["Chance of extinction"] = risks["extinction"].map("{:.0%}".format)
    shown["Points that the design adds"] = (100 * risks["added_risk"]).map("{:+z.0f}".format)
    shown["Median natural-born spawners at the end"] = risks["spawners"].map("{:,.0f}".format)
    shown["Median of those that it adds (95% interval)"] = [
        f"{row.added_spawners:+z.0f} ({row.low:+z.0f} to {row.high:+z.0f})" for row in risks.itertuples()
    ]
    found.table(shown)
    return found


def lake_with(truth: str, delta: float) -> Scenario:
    """Today's lake, with all of its depensation from one cause."""
    values: dict[str, Any] = {"years": YEARS, "tags": {"fry": 0, "smolts": 0, "spawners": 0}}
    for name, survey in SURVEYS.items():
        values[f"surveys.{name}"] = survey | {"cv": COUNTING_CV[name], "repeats": RECOUNTS}
    if truth == "mate finding":
        values |= {"curve.delta": 0, "spawning.mate_search.half_saturation_males": delta / 2}
        values |= {f"lake.guilds.{name}": False for name in ("shore", "open_water")}
    else:
        scale = delta / TODAY.curve.delta
        values |= {"curve.delta": delta, "calibration.fit": TODAY.calibration.fit}
        for name in ("shore", "open_water"):
            guild = TODAY.lake.guilds[name]
            values[f"lake.guilds.{name}"] = {
                "predators": scale * guild.predators,
                "half_saturation": scale * guild.half_saturation,
            }
    return TODAY.with_values(values).as_description()


def counted(results: Results) -> dict[str, NDArray]:
    """The logs of each brood's counts, as recounts by trials by broods. A brood with no spawners is NaN."""
    broods, counts = list(range(TODAY.first_year, TODAY.first_year + YEARS - 2)), {}
    for name, quantity in (("spawners", "spawners"), ("fry", "fry"), ("smolts", "smolts_age1")):
        found = results.surveys[results.surveys["quantity"] == quantity]
        table = found.pivot(index=["repeat", "trial"], columns="brood_year", values="value")[broods]
        counts[name] = table.to_numpy().reshape(RECOUNTS, results.trials, -1)
    return {name: np.where(counts["spawners"] > 1, np.log(fish + 1), np.nan) for name, fish in counts.items()}


def smolt_contrast(broods: dict[str, NDArray], years: int) -> NDArray:
    """The treatment's effect on log smolts, allowing for log spawners. The last smolts take two years to leave."""
    spawners, smolts = (broods[name][..., : years - 2] for name in ("spawners", "smolts"))
    return first_effect(smolts, spawners, [np.arange(years - 2) % 2 == 0, spawners])


def fry_slope(broods: dict[str, NDArray], years: int) -> NDArray:
    """Minus the slope of log fry on log spawners, so that a high value points to predators."""
    spawners, fry = (broods[name][..., : years - 1] for name in ("spawners", "fry"))
    return -first_effect(fry, spawners, [spawners])


def first_effect(young: NDArray, spawners: NDArray, predictors: list[NDArray]) -> NDArray:
    """That of the first predictor, by least squares over the broods. One of a few fish says little, and weighs less."""
    weight = np.nan_to_num(1 / (1 + HALF_WEIGHT_SPAWNERS / np.exp(spawners)))
    terms = np.nan_to_num(np.stack(np.broadcast_arrays(*predictors, 1), axis=-1))
    weighted = (terms * weight[..., None]).swapaxes(-1, -2)
    effects = np.linalg.pinv(weighted @ terms) @ weighted @ np.nan_to_num(young)[..., None]
    return np.where((weight > 0).sum(axis=-1) >= terms.shape[-1], effects[..., 0, 0], np.nan)


def power(predators: NDArray, mates: NDArray, rng: np.random.Generator) -> tuple[float, float, float]:
    """With its 95% interval, from resampling the trials. A history with too few fish to judge declares nothing."""

    def of(trials: NDArray) -> float:
        threshold = np.quantile(np.nan_to_num(mates[:, trials], nan=-1e9), 1 - FALSE_ALARMS)
        return float((predators[:, trials] > threshold).mean())

    every = np.arange(predators.shape[1])
    low, high = np.quantile([of(rng.choice(every, len(every))) for _ in range(200)], [0.025, 0.975])
    return of(every), low, high


def risk_table(trials: pd.DataFrame) -> pd.DataFrame:
    """For each case: its chance of extinction, and what it does to that and to the final spawners."""
    table = summarise(trials, ["delta", "truth", "design"], ["extinction"])[
        ["delta", "truth", "design", "mean"]
    ]
    trials = trials.set_index(["delta", "truth", "design", "trial"]).sort_index()
    rows = []
    for delta, truth, design, risk in table.to_numpy():
        own, usual = trials.loc[delta, truth, design], trials.loc[delta, truth, WATCHING]
        spawners = (
            own["final_spawners"].median(),
            *paired_median(own["final_spawners"] - usual["final_spawners"])[:3],
        )
        rows.append((delta, truth, design, risk, risk - usual["extinction"].mean(), *spawners))
    return pd.DataFrame(
        rows,
        columns=[
            "delta",
            "truth",
            "design",
            "extinction",
            "added_risk",
            "spawners",
            "added_spawners",
            "low",
            "high",
        ],
    )


def verdict(delta: float, table: pd.DataFrame) -> str:
    parts = []
    for design, own in table[table["design"] != WATCHING].groupby("design", sort=False):
        enough, last = own[own["power"] >= ENOUGH], own.iloc[-1]
        shown = enough.iloc[0] if len(enough) else last
        parts.append(
            (
                -len(enough),
                -shown["power"],
                f'"{design}" {shown["power"]:.0%} ({shown["low"]:.0%} to {shown["high"]:.0%}) in '
                f"{shown['years']} years",
            )
        )
    working = sum(reached < 0 for reached, *_ in parts)
    opening = f"{working or 'none'} of the {len(parts)} designs {'reach' if working > 1 else 'reaches'}"
    return (
        f"With a delta of {delta:,.0f}, {opening} {ENOUGH:.0%} power. The power is: "
        f"{'; '.join(text for *_, text in sorted(parts))}."
    )


def cost(design: str, risks: pd.DataFrame) -> str:
    if design == WATCHING:
        return (
            f"Left alone, the stock ends with a median of {risks['spawners'].min():,.0f} to "
            f"{risks['spawners'].max():,.0f} natural-born spawners a year."
        )
    return (
        f'"{design}" changes the chance of falling under 100 spawners by {100 * risks["added_risk"].min():+z.0f} to '
        f"{100 * risks['added_risk'].max():+z.0f} points, over the truths and strengths. It ends with a median of "
        f"{risks['spawners'].min():,.0f} to {risks['spawners'].max():,.0f} natural-born spawners a year."
    )


@figures.styled
def power_figure(table: pd.DataFrame) -> Figure:
    deltas = table["delta"].unique()
    figure, panels = figures.new_figure(
        "How often would each experiment point to predators, if they are the cause?",
        1,
        len(deltas),
        4.8,
        sharey=True,
        squeeze=False,
    )
    for delta, axes in zip(deltas, panels[0], strict=True):
        for (design, own), marker in zip(
            table[table["delta"] == delta].groupby("design", sort=False), "os^vD", strict=False
        ):
            (line,) = axes.plot(own["years"], own["power"], marker=marker, markersize=4, label=design)
            axes.fill_between(own["years"], own["low"], own["high"], color=line.get_color(), alpha=0.15, lw=0)
        axes.axhline(FALSE_ALARMS, color="grey", linestyle=":")
        axes.set(
            title=f"Delta of {delta:,.0f} spawners",
            xlabel="Years of the experiment",
            xticks=DURATIONS,
            ylim=(0, 1),
        )
        figures.percent_axis(axes)
    panels[0, 0].set_ylabel("Power")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


if __name__ == "__main__":
    study(progress=True).save("field-experiment")
