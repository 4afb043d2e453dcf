"""Individual fish against observed fish: the fry and smolts of Cultus Lake, and the weights of Owikeno Lake's."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import linregress

from abm import Scenario, load_scenario, published_table, simulate_broods
from abm.patterns.best_fit import best_fit
from abm.patterns.broods import Broods
from abm.patterns.diagnosis import rms
from abm.patterns.stock import calibrated_lake
from abm.tables.observations import QUANTITIES, read_observations
from agents.dates import day_name
from experiments.output.figures.style import BLUE, INK, ORANGE, log_axis, new_figure, styled
from experiments.running.trials import run
from experiments.studies.cultus_young import (
    GROWTH,
    SURVIVAL,
    WINTER,
    fitted_observations,
    without_depensation,
)
from experiments.validation.checks import OBSERVED, Basis, Check, Effort, Section
from experiments.validation.estimate import Estimate

_GOALS = {
    "fry_weight_g": ("fall weight", 0.23),
    "fry": ("fall fry", 0.9),
    "smolt_weight_g": ("smolt weight", 0.35),
}
"""The most root-mean-square log error that counts as a pass. They were set before the fit, from a prototype's."""
_CAP = 500
_WATER_C = {"Jan 1": 5, "Mar 1": 5, "May 1": 8, "Aug 1": 12, "Oct 1": 12, "Dec 31": 5}
"""Assumed, for fry that lie under the thermocline: between a surface of 20 C and a bottom of 6 C."""
_SPARSE_SMOLTS_MM, _WEIGHED = {1988: 85, 1989: 99, 1990: 106}, (109, 12.0)
"""Schubert et al. (2002), Appendix 8: mean lengths by brood, which no fit uses, and 1999's length and weight."""
_AFTER_REMOVAL = (1935, 1936, 1937)
_ALONE = {
    "hatchery.enabled": False,
    "lake.year_effect": "off",
    "tags": {"fry": 0, "smolts": 0, "spawners": 0},
}


def section(effort: Effort) -> Section:
    replicates = range(effort.trials(16, 6))
    lake = calibrated_lake(load_scenario("cultus", effort.values))
    seen = read_observations(published_table("cultus_young")).table
    broods = Broods(lake, seen)
    fish = [seen.assign(fish=broods.of_fish({}, number)) for number in replicates]
    left_out, predicted, others = _left_out(replicates, effort)
    tables = _steady_run(lake, 24)
    return Section(
        "Fish against observations: the young of Cultus Lake",
        "The first rows are of a lake with no depensation, fitted to all the broods but one, in turn. They count as "
        "calibrated, since its form and their goals were chosen on all of them. The rest are of `cultus`, which has "
        "that fit's growth and keeps its published curve. Errors are root-mean-square errors of natural logs. A "
        "constant's is under Published, found in the same way. Any other tolerance is two standard errors of what "
        "was seen. " + " ".join(others),
        [
            *left_out,
            *_numbers(fish),
            *_sizes(fish),
            *_older_smolts(lake, replicates),
            *_smolt_run(tables),
            _survival_by_age(tables),
            *_others(lake, effort),
        ],
        {"observed-young": _figure(pd.concat(fish), predicted)},
        is_note_needed=True,
        kind=OBSERVED,
    )


def _left_out(replicates: range, effort: Effort) -> tuple[list[Check], pd.DataFrame, list[str]]:
    """The checks, the predictions, and a sentence on each other form of growth."""
    table, lake = fitted_observations(), without_depensation()
    two_seasons = best_fit(lake, table, SURVIVAL | GROWTH | WINTER)
    tables = [two_seasons.left_out(_GOALS, replicate=number) for number in replicates]
    checks = [
        _error_check(
            f"Error in {name}, with each brood left out",
            quantity,
            "calibrated",
            [own.loc[quantity, "error_left_out"] for own, _ in tables],
            tables[0][0].loc[quantity, "error_of_constant"],
        )
        for quantity, (name, _) in _GOALS.items()
    ]
    one_season = without_depensation(dict.fromkeys(WINTER, 1))
    rivals = {"one season": best_fit(one_season, table, SURVIVAL | GROWTH, start=two_seasons.values)}
    if not effort.quick:
        water = {f"lake.habitats.{name}.temperature_c": _WATER_C for name in lake.lake.habitats}
        keys = SURVIVAL | GROWTH | WINTER | {"lake.energy_budget.ration_share": (0.1, 1)}
        del keys["lake.growth_mm_per_week"]
        start = two_seasons.values | {"lake.energy_budget.ration_share": 0.33}
        rivals["the energy budget"] = best_fit(
            without_depensation(water | {"lake.energy_budget.enabled": True}), table, keys, start=start
        )
    errors = {name: fit.left_out(_GOALS)[0]["error_left_out"][list(_GOALS)] for name, fit in rivals.items()}
    errors["a line on log spawners"] = [_error_of_line(table[table["quantity"] == name]) for name in _GOALS]
    others = [
        f"With {name}, the first three rows would be {', '.join(map('{:.3f}'.format, own))}."
        for name, own in errors.items()
    ]
    return checks, pd.concat(own for _, own in tables), others


def _error_of_line(rows: pd.DataFrame) -> float:
    """With each brood left out, which divides its residual by one less its leverage."""
    design, logs = np.vander(np.log(rows["spawners"]), 2), np.log(rows["value"])
    hat = design @ np.linalg.pinv(design)
    return rms((logs - hat @ logs) / (1 - hat.diagonal()))


def _error_check(name: str, quantity: str, basis: Basis, errors: list[float], constant: float) -> Check:
    return Check(
        name, f"{constant:.2f}", -np.inf, _GOALS[quantity][1], basis, None, Estimate.mean_of(errors), ".3f"
    )


def _like(name: str, seen: pd.Series, basis: Basis, simulated: list[float], style: str) -> Check:
    """Whether the fish give the mean of what was seen over the years."""
    return Check.near(
        name, seen.mean(), 2 * seen.sem(), basis, individual=Estimate.mean_of(simulated), style=style
    )


def _numbers(fish: list[pd.DataFrame]) -> list[Check]:
    checks = []
    for quantity, (name, _) in _GOALS.items():
        rows = [own[own["quantity"] == quantity] for own in fish]
        logs, errors = (
            np.log(rows[0]["value"]),
            [rms(np.log((own["fish"] + 1e-9) / own["value"])) for own in rows],
        )
        constant = rms(logs - logs.mean())
        checks.append(
            _error_check(
                f"Error of cultus in {name}",
                quantity,
                "independent" if quantity == "fry" else "calibrated",
                errors,
                constant,
            )
        )

    def survival(rows: pd.DataFrame, column: str) -> pd.Series:
        counts = rows.pivot(index="brood_year", columns="quantity", values=column)
        return (counts["smolts_age1"] / counts["fry"]).dropna()

    simulated = [survival(own, "fish").mean() for own in fish]
    return [
        *checks,
        _like("Survival from the fall to the smolts", survival(fish[0], "value"), "input", simulated, ".1%"),
    ]


def _sizes(fish: list[pd.DataFrame]) -> list[Check]:
    fall = [own.query("quantity == 'fry_weight_g'") for own in fish]
    sizes = np.log(fall[0]["spawners"])
    line, slopes = (
        linregress(sizes, np.log(fall[0]["value"])),
        [linregress(sizes, np.log(own["fish"])).slope for own in fall],
    )
    checks = [
        Check.near(
            "Slope of log fall weight on log spawners",
            line.slope,
            2 * line.stderr,
            "calibrated",
            individual=Estimate.mean_of(slopes),
            style=".3f",
        )
    ]
    names: tuple[tuple[str, str, Basis], ...] = (
        ("fry_weight_cv", "CV of the fall fry's weights", "independent"),
        ("smolt_weight_g", "Grams of an age-1 smolt", "calibrated"),
        ("smolt_weight_cv", "CV of the age-1 smolts' weights", "calibrated"),
    )
    for quantity, name, basis in names:
        rows = [own[own["quantity"] == quantity] for own in fish]
        checks.append(_like(name, rows[0]["value"], basis, [own["fish"].mean() for own in rows], ".3g"))
    return checks


def _spawners() -> pd.Series:
    years = published_table("cultus_years").set_index("year")
    return (years["escapement"] * (1 - years["prespawn_mortality"].fillna(0.066))).round().astype(int)


def _older_smolts(lake: Scenario, replicates: range) -> list[Check]:
    """Yearlings share the lake with the next brood, so each year is simulated from two broods."""
    seen, spawners, found = published_table("cultus_age2_smolts"), _spawners(), []
    for year in seen["year"]:
        start = {"spawners": spawners[[year - 3, year - 2]].to_dict(), "smolts": {}}
        fence = {"kind": "smolt_fence", "first_year": year, "sample": 5000}
        values = _ALONE | {
            "first_year": year - 1,
            "years": 2,
            "start": start,
            "surveys.fence": fence,
            "ocean.anomaly_year": 0,
        }
        found.append(
            run(lake.with_values(values), trials=len(replicates), max_agents=_CAP, workers=1).surveys
        )
    truth = pd.concat(found).pivot_table("truth", "trial", "quantity")
    return [
        _like("Grams of an age-2 smolt", seen["weight_g"], "input", truth["age2_smolt_weight_g"], ".3g"),
        _like(
            "CV of the age-2 smolts' weights",
            seen["weight_sd"] / seen["weight_g"],
            "independent",
            truth["age2_smolt_weight_cv"],
            ".3g",
        ),
    ]


def _steady_run(lake: Scenario, years: int) -> dict[str, pd.DataFrame]:
    """From broods of a usual size, with no good or bad years."""
    start = {"spawners": dict.fromkeys(range(lake.first_year - 6, lake.first_year), 12_000), "smolts": {}}
    values = _ALONE | {"years": years, "start": start, "ocean": {"survival_sd": 0, "starting_anomaly": 0}}
    return run(lake.with_values(values | {"fishery.harvest_rate": 0.7}), max_agents=_CAP, workers=1).tables


def _smolt_run(tables: dict[str, pd.DataFrame]) -> list[Check]:
    seen, shapes = published_table("cultus_smolt_runs"), []
    for _, days in tables["timing"].query("event == 'smolts leave'").groupby("year"):
        shares = days.set_index("day")["fish"].sort_index() / days["fish"].sum()
        first, middle, last = (
            shares.index[shares.cumsum().searchsorted(share)] for share in (0.05, 0.5, 0.95)
        )
        shapes.append((middle, last - first, shares.max()))
    middles, spans, peaks = np.transpose(shapes)
    return [
        _like(
            f"Day by which half the smolts have left ({day_name(seen['day_50'].mean())})",
            seen["day_50"],
            "input",
            middles,
            ".1f",
        ),
        _like(
            "Days from 5% of the smolts to 95%", seen["day_95"] - seen["day_5"], "independent", spans, ".1f"
        ),
        _like("Share of the smolts on their busiest day", seen["peak_share"], "independent", peaks, ".1%"),
    ]


def _survival_by_age(tables: dict[str, pd.DataFrame]) -> Check:
    """Smolts that went to sea in the same year are compared."""
    seen = published_table("cultus_smolt_ages")
    if_alike = seen["smolts_age2"] * seen["adults_age1"] / seen["smolts_age1"]
    ratio = seen["adults_age2"].sum() / if_alike.sum()
    error = (seen["adults_age2"] - ratio * if_alike).sem() / if_alike.mean()
    smolts = tables["years"].set_index("year")
    adults = tables["ages"].query("ocean_age == 2").pivot_table("fish", "year", "freshwater_age", "sum")
    in_adults = (adults.get(2, 0) / adults[1]).rename(lambda year: year - 2)
    advantage = in_adults * (smolts["smolts"] / smolts["smolts_age2"] - 1)
    return Check.near(
        "Survival at sea of age-2 smolts, against that of age 1",
        ratio,
        2 * error,
        "independent",
        individual=Estimate.mean_of(advantage.dropna()),
        style=".2f",
    )


def _others(lake: Scenario, effort: Effort) -> list[Check]:
    def weights(scenario: Scenario, spawners: pd.Series) -> pd.DataFrame:
        steady = scenario.with_values({"lake.year_effect": "off"})
        broods = simulate_broods(steady, spawners, replicates=effort.trials(8, 2), max_agents=_CAP)
        return (
            np.log(broods["smolt_weight_g"])
            .set_axis(pd.MultiIndex.from_product([spawners.index, range(effort.trials(8, 2))]))
            .unstack()
        )

    spawners = _spawners()[list(_AFTER_REMOVAL)]
    gain = weights(lake.with_changes({"lake.predation": "x0.1"}), spawners) - weights(lake, spawners)
    owikeno = published_table("owikeno_juveniles").query("preserved == 1").set_index("brood_year")["weight_g"]
    parents = published_table("owikeno_escapements").set_index("year")["escapement"][owikeno.index]
    logs = np.log(owikeno)
    errors = weights(load_scenario("rivers-inlet", effort.values), parents).sub(logs, axis=0).apply(rms)
    constant = rms(logs - logs.mean())
    implied = np.log(_WEIGHED[1] * (pd.Series(_SPARSE_SMOLTS_MM) / _WEIGHED[0]) ** 3)
    return [
        _error_check(
            "Error of cultus in the smolt weight of three sparse broods, as their lengths imply it",
            "smolt_weight_g",
            "independent",
            weights(lake, _spawners()[implied.index]).sub(implied, axis=0).apply(rms),
            rms(
                implied - np.log(fitted_observations().query("quantity == 'smolt_weight_g'")["value"]).mean()
            ),
        ),
        Check(
            "Smolt weight with nine predators in ten gone, against that with all",
            "larger",
            1,
            np.inf,
            "independent",
            None,
            Estimate.mean_of(np.exp(gain.mean())),
            ".2f",
        ),
        Check(
            f"Error of rivers-inlet in the weights of {len(logs)} of Owikeno's broods",
            f"{constant:.3f}",
            -np.inf,
            constant,
            "calibrated",
            None,
            Estimate.mean_of(errors),
            ".3f",
        ),
    ]


@styled
def _figure(fish: pd.DataFrame, predicted: pd.DataFrame) -> Figure:
    figure, panels = new_figure(
        "Do the simulated fry and smolts match those that were seen?", 2, 2, height=6.5
    )
    for axes, quantity in zip(
        panels.flat, ("fry", "fry_weight_g", "smolts_age1", "smolt_weight_g"), strict=True
    ):
        ours, theirs = (
            rows[rows["quantity"] == quantity].groupby("brood_year").mean(numeric_only=True)
            for rows in (fish, predicted)
        )
        axes.plot(ours["spawners"], ours["value"], "o", color=INK, label="Seen")
        axes.plot(
            theirs["spawners"],
            theirs["left_out"],
            "s",
            mfc="none",
            color=BLUE,
            label="No depensation, fitted without that brood",
        )
        axes.plot(
            ours["spawners"],
            ours["fish"],
            "^",
            mfc="none",
            color=ORANGE,
            label="cultus, with its published curve",
        )
        axes.set(
            xlabel="Spawners (log scale)",
            ylabel=QUANTITIES[quantity].label.replace("ry", "ry in the fall", 1),
        )
        log_axis(axes, "x")
        log_axis(axes)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
