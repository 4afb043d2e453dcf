"""Five explanations of a small population's failure: how well does each fit, and what would help under each?"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import approx_fprime, least_squares

from abm import Scenario, calibrate, load_scenario, published_table
from abm.aggregate import observed_broods
from experiments import Findings, compare, figures, paired_difference, summarise

BROODS = observed_broods("cultus").query("not excluded")
YEARS = published_table("cultus_years").set_index("year")
CULTUS = calibrate(load_scenario("cultus")).scenario
ACTIONS: dict[str, dict[str, Any]] = {
    "No action": {},
    "Remove half the predators": {"changes": {"lake.predation": 0.5, "from_year": 2008}},
    "Keep a larger hatchery": {"changes": {"hatchery": {"last_year": 2037, "smolt_capacity": 100_000}}},
    "Close the fishery": {"changes": {"fishery": {"harvest_rate": 0, "escapement_floor": 0}}},
}
CLEAR_GAP = 4
"""A gap in AICc under which a mechanism is not ruled out."""
# Winter hazard, redd sites, and strength over its guess.
STARTS = ((1, 20_000, 1), (0.4, 100_000, 0.2), (1.5, 10_000, 3))
LOWEST, HIGHEST = (0.001, 1000, 0.001), (20, 1e8, 100)
MILFOIL_ARRIVED, MILFOIL_SPREAD = 1977, 0.22


def saturating_predators(strength: float) -> dict[str, Any]:
    """The two summer guilds, with depensation `strength` times that of the published mode."""
    guilds = {name: CULTUS.lake.guilds[name] for name in ("shore", "open_water")}
    return {
        f"lake.guilds.{name}": {
            "predators": strength * g.predators,
            "half_saturation": 1 + strength * g.half_saturation,
        }
        for name, g in guilds.items()
    }


def mate_finding(males: float) -> dict[str, Any]:
    return saturating_predators(0) | {"spawning.mate_search.half_saturation_males": males}


def milfoil(redds: float) -> dict[str, Any]:
    return saturating_predators(0) | {"spawning.milfoil": {"spread": MILFOIL_SPREAD, "clearing_redds": redds}}


def study(quick: bool = False, **how: Any) -> Findings:
    none = fit_lake(lambda _: saturating_predators(0), None)
    lakes = {
        "Saturating predators": fit_lake(saturating_predators, 1),
        "Mate finding": fit_lake(mate_finding, 1000),
        "Watermilfoil": fit_lake(milfoil, 3000),
        "Depensatory fishing": none
        | {"values": none["values"] | {"fishery.escapement_floor": -fixed_catch()[1]}},
        "None": none,
    }
    fits = (
        pd.DataFrame(lakes)
        .T.drop(columns=["values", "smolts"])
        .astype(float)
        .rename_axis("mechanism")
        .reset_index()
    )
    fits["aicc_gap"] = fits["aicc"] - fits["aicc"].min()
    how.setdefault("trials", 8 if quick else 100)
    cap = {"fishery.max_rate": 0.95}
    trials = compare(
        CULTUS,
        {"mechanism": {name: lake["values"] | cap for name, lake in lakes.items()}, "action": ACTIONS},
        **how,
    )
    summary = summarise(trials, ["mechanism", "action"], ["extinction", "objective_1"])

    found = Findings(
        "What makes a small population fail, and what would help?",
        f"Cultus Lake from 2006 to 2037 at 30% harvest, {how['trials']:,} paired trials of each case, with "
        "the agent cap.",
    )
    found.tables = {"depensation-mechanisms": summary, "fits": fits}
    found.conclude(
        what_the_counts_say(fits.set_index("mechanism")["aicc_gap"]),
        *(verdict(name, own) for name, own in trials.groupby("mechanism", sort=False)),
    )
    found.show(
        "actions",
        figures.cases(summary, "Which action helps most under each mechanism?", "mechanism", "action"),
        "Bars are 95% Monte Carlo intervals.",
    )
    risk = summary.query("measure == 'extinction'").pivot_table("mean", "mechanism", "action", sort=False)
    found.table(risk.map("{:.0%}".format).rename_axis("Extinction").reset_index())
    found.heading("How each was fitted")
    found.text(
        f"Each lake was fitted by maximum likelihood to the same {len(BROODS)} broods, for its winter hazard, its redd "
        "sites and the strength of its mechanism. The projections use that best fit, and so leave out its uncertainty. "
        f"Milfoil bears only on the {(BROODS['brood_year'] > MILFOIL_ARRIVED).sum()} broods since {MILFOIL_ARRIVED}. "
        "Fishing bears on none: its lake is the one without depensation, and it adds a fixed catch to the harvest. The "
        "catches of 1952-1994 put that at {:,.0f} fish, and we use their upper 95% limit of {:,.0f}.".format(
            *fixed_catch()
        )
    )
    found.table(fits.round(2))
    found.show(
        "fits", fit_figure(lakes), "Milfoil's line is jagged because it depends on each brood's year too."
    )
    return found


def fit_lake(mechanism: Callable[[float], dict[str, Any]], guess: float | None) -> dict[str, Any]:
    """The best lake with this mechanism, from several starts. `guess` is the order of its strength."""

    def values_at(logs: np.ndarray) -> dict[str, Any]:
        hazard, sites, strength = np.exp([*logs, 0][:3])
        return {"lake.winter_hazard": hazard, "spawning.redd_sites": sites} | mechanism(strength)

    def misses(logs: np.ndarray) -> np.ndarray:
        return np.log(expected_smolts(CULTUS.with_values(values_at(logs))) / BROODS["recruits"].to_numpy())

    def logs_of(point: tuple[float, float, float]) -> np.ndarray:
        return np.log([*point[:2], point[2] * guess] if guess else point[:2])

    # The lake's hazards have single precision, so the slopes need a step of a fixed size that is well above that.
    searches = [
        least_squares(
            misses,
            logs_of(start),
            lambda logs: approx_fprime(logs, misses, 1e-3),
            bounds=(logs_of(LOWEST), logs_of(HIGHEST)),
            ftol=1e-6,
        )
        for start in STARTS
    ]
    best = min(searches, key=lambda search: search.cost)
    sigma, n, size = np.sqrt(np.mean(best.fun**2)), len(BROODS), len(best.x) + 1
    log_likelihood = -n * (np.log(sigma * np.sqrt(2 * np.pi)) + 0.5)
    return {
        "values": values_at(best.x) | {"curve.sigma": sigma},
        "smolts": BROODS["recruits"].to_numpy() * np.exp(best.fun),
        "strength": np.exp(best.x[2]) if guess else np.nan,
        "sigma": sigma,
        "log_likelihood": log_likelihood,
        "aicc": -2 * log_likelihood + 2 * size * n / (n - size - 1),
    }


def expected_smolts(scenario: Scenario) -> np.ndarray:
    """For the observed broods, whose eggs met the milfoil that the observed spawners had left."""
    weed, cover, covers = scenario.spawning.milfoil, 0.0, {}
    spawners = (
        published_table("cultus_broods").set_index("brood_year")["spawners"].fillna(YEARS["escapement"])
    )
    for year, adults in spawners.loc[MILFOIL_ARRIVED:].items():
        cover = covers[year] = weed.dug(weed.grown(cover), adults / 2)
    clear = 1 - weed.egg_loss * BROODS["brood_year"].map(covers).fillna(0).to_numpy()
    return calibrate(scenario).expected(BROODS["spawners"])["smolts"].to_numpy() * clear


def fixed_catch() -> tuple[float, float]:
    """The part of the catch that did not scale with the run, before the closures of 1995, and its upper limit."""
    fished = YEARS.loc[1952:1994]
    (slope, _), covariance = np.polyfit(
        1 / fished["returns"], fished["catch"] / fished["returns"], 1, cov=True
    )
    return slope, slope + 1.96 * np.sqrt(covariance[0, 0])


def what_the_counts_say(gaps: pd.Series) -> str:
    """From each mechanism's AICc above the best."""
    ruled_out = [f'"{name}"' for name in gaps.index[gaps >= CLEAR_GAP]]
    verdict = (
        f"The counts tell against {' and '.join(ruled_out)}"
        if ruled_out
        else "The counts rule out no mechanism"
    )
    return (
        f'{verdict}. "{gaps.idxmin()}" fits best, a lake with no depensation is {gaps["None"]:.1f} AICc behind it, '
        f"and the worst is {gaps.max():.1f} behind."
    )


def verdict(mechanism: str, trials: pd.DataFrame) -> str:
    risk, met = (trials.pivot_table(measure, "trial", "action") for measure in ("extinction", "objective_1"))
    best, *others = met.drop(columns="No action").mean().sort_values(ascending=False).index

    def is_clearly_behind(action: str) -> bool:
        return paired_difference(met[best] - met[action])[1] > 0

    risks = (
        f"{mechanism}: extinction is {risk['No action'].mean():.0%} with no action, and at most "
        f"{risk.drop(columns='No action').mean().max():.0%} with any."
    )
    if not is_clearly_behind("No action"):
        return f"{risks} None of them clearly moves objective I from {met['No action'].mean():.0%}."
    ties = " or ".join(f'"{action.lower()}"' for action in others if not is_clearly_behind(action))
    return (
        f'{risks} "{best}" moves objective I from {met["No action"].mean():.0%} to {met[best].mean():.0%}, '
        + (f"and is not clearly ahead of {ties}." if ties else "clearly more than the others do.")
    )


@figures.styled
def fit_figure(lakes: dict[str, dict[str, Any]]) -> Figure:
    figure, axes = figures.new_figure("Can the counts tell the mechanisms apart?")
    order, spawners = np.argsort(BROODS["spawners"].to_numpy()), BROODS["spawners"].to_numpy()
    for name, style in zip(
        ("Saturating predators", "Mate finding", "Watermilfoil", "None"), ("-", "--", "-.", ":"), strict=True
    ):
        axes.plot(spawners[order], (lakes[name]["smolts"] / spawners)[order], style, label=name)
    axes.plot(spawners, BROODS["recruits"] / spawners, "ko", markersize=4, label="Observed")
    figures.log_axis(axes, "x")
    axes.set(
        xlabel="Effective spawners (log scale)",
        ylabel="Smolts per spawner",
        xlim=(1000, 100_000),
        ylim=(0, None),
    )
    axes.legend()
    return figure


if __name__ == "__main__":
    study(progress=True).save("depensation-mechanisms")
