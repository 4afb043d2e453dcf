"""The life-cycle fits of Cultus Lake that ship with the package. `make cultus-today` makes them again."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.assessment.life_cycle.fit import interval
from abm.scenarios.files import STOCKS
from abm.tables.published import DATA, published_table
from agents.dates import GENERATION
from experiments.running.inference import Inference, infer
from experiments.running.workers import map_in_parallel

RECORD = DATA / "cultus_record.csv"
DELTA_LIMIT = 10_000
NO_BIAS, USUAL_BIAS, STRONG_BIAS = 1, 2, 5
"""Medians of the prior on the factor by which carcasses overstate the odds of dying unspawned. Schubert et al. (2002,
4.1.3) give its direction and not its size, so all are assumed."""
BELIEFS: dict[str, Any] = {"capacity": 83_000, "delta_limit": DELTA_LIMIT, "carcass_bias": USUAL_BIAS}
"""The capacity is the prior of Korman & Grout (2008). The limit is assumed, at over three times their delta."""
JACKS = 0.05
"""Their share of the runs of 2002-2024."""
LAST_WILD_YEAR, SMALLEST_KEPT = 2001, 500
SMALL_COUNT, UNDERCOUNT = 1200, 3
"""The two published figures for the spawners of 1988, which is a small brood, differ by this factor."""
FITS: dict[str, dict[str, Any]] = {
    "depensatory": {},
    "refuge": {"model": "refuge"},
    "mate-finding": {"model": "mate-finding"},
    "milfoil": {"model": "milfoil", "milfoil_since": 1977},
    "fishing": {"model": "fishing"},
    "none": {"model": "ricker", "delta_limit": None},
    "published-prior": {"delta_limit": None, "delta": 2960},
    "small-counts-tripled": {},
    "small-counts-left-out": {},
    "no-hatchery-handicap": {"hatchery_survival": 1},
    "carcasses-unbiased": {"carcass_bias": NO_BIAS},
    "carcasses-very-biased": {"carcass_bias": STRONG_BIAS},
    "wild-broods": {},
    "wild-broods-over-500": {},
}
"""Those of wild broods end before the present hatchery, so they give neither a decline nor a scenario."""
BROOD_SIZES = (100, 300, 1000, 3000)
EARLIER, LATER = slice(1952, 1989), slice(1990, None)
PERIODS = ((1952, 1989), (1990, 1998), (1999, 2012), (2013, 2018))
"""Of broods. The last is the last whose adults have returned."""
LOSSES = ["lake", "pre-spawn death", "ocean"]
PROJECTED_YEARS = 20
QUANTILES = {"p20": 0.2, "median": 0.5, "p80": 0.8}
_NEAR_0 = 0.05


class Stored(NamedTuple):
    scenario: str | None
    tables: dict[str, pd.DataFrame]


def record_of(name: str) -> pd.DataFrame:
    """The counts as one of the fits takes them."""
    table = published_table("cultus_record").astype({"escapement": float})
    escapement, is_wild = table["escapement"], table["year"] <= LAST_WILD_YEAR
    if name.startswith("small-counts"):
        is_small = (escapement < SMALL_COUNT) & is_wild
        table.loc[is_small, "escapement"] *= UNDERCOUNT if "tripled" in name else np.nan
    elif name == "wild-broods-over-500":
        table["escapement"] = escapement.mask(escapement < SMALLEST_KEPT)
    return table[is_wild].dropna(axis=1, how="all") if name.startswith("wild-broods") else table


def fit_cultus(name: str, **how: Any) -> Inference:
    table = record_of(name)
    is_whole = table.equals(record_of("depensatory"))
    return infer(RECORD if is_whole else table, **{"model": "depensatory", **BELIEFS, **FITS[name], **how})


def stored_parts(name: str) -> Stored:
    fit, reaches_today = fit_cultus(name, workers=1), not name.startswith("wild-broods")
    tables = {"fits": fit.parameters.reset_index(names="parameter")}
    if reaches_today:
        tables["decline"] = _decline(fit)
    if "delta" in fit.draws and not fit.beliefs.delta:
        tables["support"] = _support(fit.draws["delta"])
    if fit.model in ("depensatory", "refuge", "mate-finding"):
        tables["small_broods"] = _small_broods(fit)
    if name == "depensatory":
        tables |= {"periods": _periods(fit), "projection": _projection(fit)}
    return Stored(
        fit.scenario("cultus", jacks=JACKS) if reaches_today else None,
        {kind: table.assign(fit=name)[["fit", *table]] for kind, table in tables.items()},
    )


def _small_broods(fit: Inference) -> pd.DataFrame:
    """The share of its young that depensation leaves to a wild brood of each size, with no fry released."""
    spawners = np.array(BROOD_SIZES, float)
    kept = fit.young(spawners) / fit.young(spawners, fit.draws | {"delta": 0 * fit.draws["delta"]})
    return pd.DataFrame({"spawners": BROOD_SIZES, **interval(kept)})


def _support(delta: NDArray) -> pd.DataFrame:
    """The Bayes factor against no depensation under each prior, by the Savage-Dickey ratio.

    The fit's own prior is flat, so its draws follow the likelihood, and their density at 0 is that of no depensation.
    """
    at_0 = _NEAR_0 / np.quantile(delta, _NEAR_0)
    priors = {
        "flat to 10,000": np.full(len(delta), 1 / DELTA_LIMIT),
        "flat to 1,000": (delta < 1000) / 1000,
        "flat in the log, from 1 to 10,000": (delta > 1) / delta / np.log(DELTA_LIMIT),
    }
    rows = [
        (
            prior,
            density.mean() / at_0,
            float(np.quantile(delta, 0.975, weights=density, method="inverted_cdf")),
        )
        for prior, density in priors.items()
    ]
    return pd.DataFrame(rows, columns=["prior", "bayes_factor", "delta_high"])


def _log_growth(fit: Inference) -> dict[str, Any]:
    """By cause, the log of each factor in a wild generation's growth, as draws by broods. Crowding is left out."""
    series = fit.series
    lake = series["smolts_per_spawner"]
    return {
        "lake": np.log(lake) + series["spawners"][lake.columns].mul(fit.draws["beta"], axis=0),
        "ocean": np.log(series["marine_survival"]),
        "pre-spawn death": np.log(series["spawning_success"]),
        "harvest": np.log(1 - series["harvest_rate"]).rename(columns=lambda year: year - GENERATION),
    }


def _periods(fit: Inference) -> pd.DataFrame:
    """What a wild generation would have multiplied by in each period, if it had not been fished."""
    logs = _log_growth(fit)
    unfished = reduce(add, (logs[cause] for cause in LOSSES))
    means = np.column_stack([unfished.loc[:, first:last].mean(axis=1) for first, last in PERIODS])
    return pd.DataFrame(PERIODS, columns=["first_brood", "last_brood"]).assign(**interval(np.exp(means)))


def _decline(fit: Inference) -> pd.DataFrame:
    """By cause, the factor by which a wild generation's growth has changed since 1990, and its share of the losses."""
    logs = _log_growth(fit)
    changes = pd.DataFrame(
        {
            cause: each.loc[:, LATER].mean(axis=1) - each.loc[:, EARLIER].mean(axis=1)
            for cause, each in logs.items()
        }
    )
    changes["all"] = changes.sum(axis=1)
    means = {"before": EARLIER, "since": LATER}
    levels = {
        label: [
            np.exp(each.loc[:, years].mean(axis=1).median())
            for each in (*logs.values(), reduce(add, logs.values()))
        ]
        for label, years in means.items()
    }
    losses = changes[LOSSES].clip(upper=0)
    shares = losses.div(losses.sum(axis=1), axis=0).quantile([0.025, 0.975]).T
    table = pd.DataFrame({"cause": changes.columns, **interval(np.exp(changes.to_numpy())), **levels})
    return table.join(shares.set_axis(["share_low", "share_high"], axis=1), on="cause")


def _projection(fit: Inference) -> pd.DataFrame:
    """Quantiles of each generation's mean."""
    rows = []
    for quantity, years in fit.project(PROJECTED_YEARS).items():
        for first in years.columns[::4]:
            means = years.loc[:, first : first + 3].mean(axis=1)
            rows.append(
                {
                    "quantity": quantity,
                    "first_year": first,
                    **{name: means.quantile(q) for name, q in QUANTILES.items()},
                }
            )
    return pd.DataFrame(rows)


def rebuild() -> None:
    parts = dict(zip(FITS, map_in_parallel(stored_parts, list(FITS), None, "Fitting"), strict=True))
    (folder := STOCKS / "cultus-today").mkdir(exist_ok=True)
    for name, stored in parts.items():
        if stored.scenario:
            (folder / f"{name}.toml").write_text(stored.scenario, encoding="utf-8")
    for kind in parts["depensatory"].tables:
        table = pd.concat(stored.tables[kind] for stored in parts.values() if kind in stored.tables)
        heading = (
            "# From this package's life-cycle fits to cultus_record.csv. `make cultus-today` writes it.\n"
        )
        (DATA / f"cultus_today_{kind}.csv").write_text(
            heading + table.to_csv(index=False, float_format="%.4g"), encoding="utf-8"
        )
