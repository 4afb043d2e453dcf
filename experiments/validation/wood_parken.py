"""The forecasts of Wood & Parken (2004) for Cultus and Sakinaw, and of Rutherford et al. (1998) for Rivers Inlet."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr

from abm import load_scenario, published_table
from abm.assessment.forecasts import Forecast
from abm.assessment.run_history import RunHistory, forecast_scores, jack_sensitivity, read_runs
from agents import Smolt
from agents.fates import Fates
from environment.books import Books
from environment.maturity import Maturing, settle_ages
from experiments.output.figures.style import log_axis, new_figure, styled
from experiments.validation.checks import Basis, Check, Effort, Section
from experiments.validation.estimate import Estimate
from experiments.validation.sakinaw_openings import openings

MEAN, SMOLTS, JACKS = "running mean", "smolts", "smolts and jacks"
SAKINAW_LOG_MEAN = 6.678
"""Table 1. It is not what the stated smolts give, so the forecasts that rest on it take it as an input."""
_CHANCES = (0.95, 0.9, 0.75, 0.5, 0.25, 0.1)
_TABLE_1 = {
    ("Cultus", SMOLTS): (6.156, 0.584),
    ("Cultus", JACKS): (5.633, 0.470),
    ("Cultus", MEAN): (7.828, 0.898),
    ("Sakinaw", JACKS): (5.960, 0.442),
    ("Sakinaw", "smolts and jacks at 0.025"): (5.133, 0.364),
    ("Sakinaw", MEAN): (4.374, 1.732),
}
_TABLE_2 = {
    MEAN: (1.07, 29_112, 0.56, 0.10),
    SMOLTS: (1.42, 38_495, 0.67, 0.53),
    JACKS: (1.23, 49_753, 0.50, 0.68),
}
_TABLE_3 = {
    ("Cultus", SMOLTS): ((180, 223, 318, 472, 699, 997), (86.1, 46.0, 9.9, 76.5, 32.3, 5.0)),
    ("Cultus", JACKS): ((124, 150, 203, 281, 386, 507), (59.6, 10.5, np.nan, 42.1, 4.1, 0)),
    ("Cultus", MEAN): ((574, 795, 1371, 2511, 4600, 7932), (99.5, 96.4, 84.8, 99.0, 94.1, 78.5)),
    ("Sakinaw", SMOLTS): ((304, 376, 536, 795, 1179, 1680), (97.6, 78.6, 34.7, 94.7, 66.8, 22.5)),
    ("Sakinaw", JACKS): ((180, 215, 286, 390, 525, 678), (83.2, 28.7, 1.2, 69.8, 14.6, 0.2)),
    ("Sakinaw", MEAN): ((5, 9, 25, 79, 254, 728), (25.3, 14.3, 7.1, 21.6, 11.8, 5.6)),
}
Forecasts = dict[tuple[str, str], Forecast]


def sections(effort: Effort) -> list[Section]:
    cultus, sakinaw = read_runs("cultus"), read_runs("sakinaw")
    smolts = float(np.exp(SAKINAW_LOG_MEAN - np.log(sakinaw.survivals(2004)).mean()))
    made = {("Cultus", model): forecast for model, forecast in cultus.forecasts().items()}
    made |= {("Sakinaw", model): forecast for model, forecast in sakinaw.forecasts(smolts=smolts).items()}
    bayesian_1 = replace(sakinaw, jack_index=0.025).forecasts(smolts=smolts)[JACKS]
    made["Sakinaw", "smolts and jacks at 0.025"] = bayesian_1
    columns = {"smolt": SMOLTS, "bayesian_2": JACKS, "running_mean": MEAN}
    table_5 = {column: made["Sakinaw", model] for column, model in columns.items()}
    return [
        _parameters(cultus, sakinaw, made),
        _returns(cultus, made, effort),
        _past_years(cultus),
        openings(table_5 | {"bayesian_1": bayesian_1}, round(smolts), effort),
        _rivers_inlet(),
    ]


def _row(
    name: str,
    published: float,
    within: float,
    value: float,
    style: str,
    basis: Basis = "independent",
) -> Check:
    return Check.near(name, published, within, basis, aggregate=float(value), style=style)


def _parameters(cultus: RunHistory, sakinaw: RunHistory, made: Forecasts) -> Section:
    survivals = np.log(cultus.survivals(2004))
    checks = [
        _row("Mean log survival of Chilko smolts", -2.774, 0.002, survivals.mean(), ".3f"),
        _row("Recent jack index of Cultus", 0.005, 0.0005, cultus.recent_jack_index(2004), ".4f"),
        _row(
            "Sakinaw, smolts: log mean from the stated 13,578",
            SAKINAW_LOG_MEAN,
            0.002,
            sakinaw.forecasts()[SMOLTS].log_mean,
            ".3f",
        ),
    ]
    for (stock, model), (mean, sd) in _TABLE_1.items():
        forecast, within = made[stock, model], 0.01 if model.startswith(JACKS) else 0.002
        basis: Basis = "input" if (stock, model) == ("Cultus", MEAN) else "independent"
        checks += [
            _row(f"{stock}, {model}: log mean", mean, within, forecast.log_mean, ".3f", basis),
            _row(f"{stock}, {model}: log SD", sd, within, forecast.log_sd, ".3f"),
        ]
    indices = cultus.jack_indices()
    logs = np.log([index for year, index in indices.items() if year <= 2002])
    checks += [
        _row(
            f"Percentile of {name} among Cultus jack indices",
            percentile,
            1,
            100 * ndtr((np.log(index) - logs.mean()) / logs.std(ddof=1)),
            ".1f",
        )
        for name, index, percentile in (
            ("0.005", 0.005, 43),
            ("brood 1971", indices[1975], 75),
            ("0.025", 0.025, 83),
        )
    ]
    return Section(
        "Wood & Parken (2004): the forecast models",
        "Table 1 and the sensitivity analysis. The Cultus return of 2003 is not printed, and is inferred from "
        "the running mean. From here on, Sakinaw has the 12,734 smolts that its printed log mean implies.",
        checks,
        {"wood-parken-jack-index": _sensitivity_figure(cultus, made)},
    )


def _returns(cultus: RunHistory, made: Forecasts, effort: Effort) -> Section:
    checks = []
    for (stock, model), (returns, percents) in _TABLE_3.items():
        forecast, name = made[stock, model], f"{stock}, {model}"
        # Table 3 was worked from Table 1's rounded values, which shows in the running means' long tails.
        rounded = Forecast.lognormal(*_TABLE_1[stock, model]) if model == MEAN else forecast
        gap = np.abs(rounded.exceeded_with(_CHANCES).round() - returns).max()
        chances = [
            forecast.chance_of_spawners(target, loss, loss)
            for loss in (0, 0.1)
            for target in (250, 500, 1000)
        ]
        points = np.nanmax(np.abs(100 * np.array(chances) - percents))
        basis: Basis = "input" if name in (f"Cultus, {MEAN}", f"Sakinaw, {SMOLTS}") else "independent"
        checks += [
            _row(f"{name}: median", returns[3], 2, forecast.median, ",.0f", basis),
            Check(f"{name}: worst gap in Table 3a (fish)", "0", 0, 2, basis, float(gap), style=".0f"),
            Check(f"{name}: worst gap in Table 3b (points)", "0", 0, 0.3, basis, float(points), style=".2f"),
        ]
    table = published_table("wood_parken_spawner_chances")
    losses = table[["exploitation_pct", "prespawn_mortality_pct"]].to_numpy() / 100
    for stock in ("Cultus", "Sakinaw"):
        chances = [made[stock, JACKS].chance_of_spawners(500, *loss) for loss in losses]
        gap = float((table[stock.lower()] - chances).abs().max())
        name = f"{stock}: worst gap in the {len(table)} chances of Table 4"
        checks.append(Check(name, "0", 0, 0.001, "independent", gap, style=".4f"))
    own = replace(cultus, counts={**cultus.counts, "smolt_survival": {}}, broods=60).forecasts()[JACKS]
    checks += [
        Check(
            "Cultus, smolts and jacks: chance of 1,000",
            "under 0.1%",
            0,
            0.001,
            "independent",
            float(made["Cultus", JACKS].chance_above(1000)),
            style=".2%",
        ),
        _row(
            "Cultus median, with its own smolt survival",
            246,
            2,
            own.median,
            ".0f",
        ),
        Check.near(
            "Cultus median, among simulated broods with no jacks",
            281,
            2,
            "independent",
            individual=_median_without_jacks(cultus, effort),
            style=".0f",
        ),
    ]
    return Section(
        "Wood & Parken (2004): the returns of 2004",
        "Tables 3 and 4. Table 3a is compared in whole fish, and its running means have Table 1's rounded "
        "values. The last row uses no likelihood: it sends the 7,558 smolts to sea one by one, "
        "and keeps the broods in which none jacks.",
        checks,
    )


def _median_without_jacks(cultus: RunHistory, effort: Effort) -> Estimate:
    index, logs = cultus.jack_index or 0, np.log(cultus.survivals(2004))
    scenario = load_scenario("cultus", {"ocean.age_shares": (index, 1 - index, 0, 0), **effort.values})
    ocean, female_share = scenario.ocean, scenario.lake.emergence.female_share
    rng, fish, returns = np.random.default_rng(scenario.run.seed), int(cultus.counts["smolts"][2002]), []
    for survival in rng.lognormal(logs.mean(), logs.std(ddof=1), effort.trials(8000, 600)):
        smolts = Smolt(fish, female=rng.random(fish) < female_share, smolt_weight_g=ocean.reference_weight_g)
        books = Books(Fates())
        ocean.go_to_sea(
            smolts, ocean.chance_of_returning(smolts, min(survival, 1), female_share, books), books, rng
        )
        survivors = smolts.take(smolts.spared)
        settle_ages([Maturing(survivors, ocean, 1, female_share, rng)])
        if not (survivors.ocean_age == 1).any():
            returns.append(survivors.total)
    if len(returns) < 2:
        return Estimate(np.nan)
    return Estimate(
        float(np.median(returns)), np.median(rng.choice(returns, (200, len(returns))), axis=1).std()
    )


def _past_years(cultus: RunHistory) -> Section:
    past = cultus.retrospective()
    scores = forecast_scores(past)
    checks = [_row("Years that can be forecast", 18, 0, scores["years"].min(), ".0f")]
    for model, (mape, rmse, too_high, r2) in _TABLE_2.items():
        score, within = scores.loc[model], 0.04 if model == JACKS else 0.01
        checks += [
            _row(f"{model.capitalize()}: MAPE", mape, within, score["mape"], ".0%"),
            _row(f"{model.capitalize()}: RMSE", rmse, within * rmse, score["rmse"], ",.0f"),
            _row(f"{model.capitalize()}: years too high", too_high, 0.01, score["too_high"], ".0%"),
            _row(f"{model.capitalize()}: r2", r2, 0.01, score["r2"], ".1%"),
        ]
    rest = forecast_scores(past[~past["year"].isin([1971, 1979])])["rmse"]
    name = "RMSE with jacks over that without, leaving out 1971 and 1979"
    checks.append(Check(name, "under 1", 0, 1, "independent", rest[JACKS] / rest[SMOLTS], style=".2f"))
    return Section(
        "Wood & Parken (2004): past years at Cultus",
        "Table 2. The report does not define the observed run. Adults plus the year's jack escapement is the "
        "closest of three readings. It gives no coverage: the 80% intervals held "
        + ", ".join(f"{share:.0%} of the runs for {model}" for model, share in scores["coverage"].items())
        + ".",
        checks,
        {"wood-parken-past-years": _past_figure(past)},
    )


def _rivers_inlet() -> Section:
    forecast = read_runs("rivers-inlet").forecasts(1998)[MEAN]
    published = {0.25: 276_000, 0.5: 165_000, 0.75: 95_000, 0.8: 83_000, 0.9: 63_000}
    return Section(
        "Rutherford et al. (1998): the Rivers Inlet run of 1998",
        "Table 5, from the mean log run of 1993-1997. The SD is that of a new year about the estimated "
        "mean. It was chosen from six candidates for its fit, so only the median is independent.",
        [
            _row(
                f"Run exceeded with a chance of {chance:.0%}",
                fish,
                fish * (0.02 if chance == 0.5 else 0.015),
                forecast.exceeded_with(chance),
                ",.0f",
                basis="independent" if chance == 0.5 else "calibrated",
            )
            for chance, fish in published.items()
        ],
    )


@styled
def _sensitivity_figure(cultus: RunHistory, made: Forecasts) -> Figure:
    figure, axes = new_figure("How much does the chance of 500 spawners rest on the jack index?", height=3.6)
    for stock in ("Cultus", "Sakinaw"):
        indices, forecasts = zip(*jack_sensitivity(cultus, 2004, made[stock, SMOLTS]).values(), strict=True)
        chances = [100 * forecast.chance_of_spawners(500, 0.1, 0.1) for forecast in forecasts]
        axes.plot(indices, chances, "o-", label=stock)
    axes.axvline(cultus.jack_index, color="black", linewidth=1, label="The index that was used")
    log_axis(axes, "x")
    axes.set_xticks([0.001, 0.002, 0.005, 0.01, 0.02, 0.04])
    axes.set(
        xlabel="Jack index, at the 10th to 90th percentiles of past Cultus broods",
        ylabel="Chance, after two losses of 10% (%)",
    )
    axes.legend()
    return figure


@styled
def _past_figure(past: pd.DataFrame) -> Figure:
    question = "Would the forecasts and their 80% intervals have held past Cultus runs?"
    figure, panels = new_figure(question, columns=3, height=3.6, sharex=True, sharey=True)
    for axes, (model, years) in zip(panels, past.groupby("model", sort=False), strict=True):
        spread = (years["median"] - years["low"], years["high"] - years["median"])
        axes.errorbar(years["observed"], years["median"], spread, fmt="o", markersize=3, linewidth=1)
        axes.axline((1e3, 1e3), (1e5, 1e5), color="black", linewidth=1)
        axes.set(title=model.capitalize(), xlabel="Observed run (fish)")
        log_axis(axes, "x")
        log_axis(axes)
    panels[0].set_ylabel("Forecast (fish)")
    return figure
