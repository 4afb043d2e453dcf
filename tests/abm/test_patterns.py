"""Fitting keys to observations. `sockeye validate` checks the coverage of the intervals on simulated fish."""

import json
from dataclasses import dataclass
from itertools import starmap

import numpy as np
import pandas as pd
import pytest

import experiments
from abm import InputError, load_scenario, published_table, simulate_broods
from abm.patterns.broods import Broods
from abm.patterns.emulation import emulate
from abm.patterns.likelihood import Posterior, Seen
from abm.patterns.priors import Priors
from abm.patterns.sampling import sample
from abm.patterns.stock import calibrated_lake
from abm.tables.observations import QUANTITIES, read_observations
from environment import Process, Result, Take
from experiments.studies.cultus_young import (
    GROWTH,
    SURVIVAL,
    WINTER,
    fitted_observations,
    without_depensation,
)
from tests.wording import says

TRUTH = {"lake.winter_hazard": 1.3, "lake.growth_mm_per_week": 2.0}
RANGES = {"lake.winter_hazard": (0, 3), "lake.growth_mm_per_week": (1, 3)}
SPAWNERS = np.geomspace(500, 50_000, 5)


def table_of(lake, quantities=("smolts", "smolt_weight_g"), cv=0.1):
    broods = simulate_broods(lake.with_values({"lake.year_effect": "off"}), SPAWNERS, max_agents=300)
    return (
        broods.assign(brood_year=1990 + broods.index)
        .melt(["brood_year", "spawners"], quantities, "quantity")
        .assign(cv=cv)
    )


@pytest.fixture(scope="module")
def table(cultus):
    return table_of(cultus.with_changes(TRUTH))


@pytest.fixture(scope="module")
def fit(cultus, table):
    return experiments.calibrate(cultus, table, RANGES, workers=1)


def assert_holds(fit, truth, within):
    for key, value in truth.items():
        median, low, high = fit.parameters.loc[key]
        assert low < value < high and median == pytest.approx(value, rel=within) and high - low < value


@pytest.mark.slow
def test_it_finds_the_values_that_made_the_fish(fit):
    assert_holds(fit, TRUTH, 0.03)
    assert fit.converged and "as expected numbers" in fit.method and not fit.warnings
    assert (fit.patterns["error_left_out"] < 0.05).all() and not fit.patterns["is_missed"].any()
    assert fit.predictions.eval("low < value < high").all()


@pytest.mark.slow
@pytest.mark.every_version
def test_each_trial_of_the_fitted_stock_takes_one_joint_draw(fit):
    results = experiments.run(fit.scenario(), {"years": 2}, trials=6, max_agents=20, workers=1)
    taken = results.parameters[list(TRUTH)].to_numpy()
    gaps = np.abs(taken[:, None] - fit.draws.to_numpy()).max(axis=2).min(axis=1)
    assert len(np.unique(taken[:, 0])) > 3 and (gaps < 1e-5).all()


@pytest.mark.slow
def test_the_stocks_other_draws_are_kept_and_those_of_its_lake_are_not(table):
    fit = experiments.calibrate("cultus-today", table, {"lake.winter_hazard": (0, 3)}, workers=1)
    drawn = fit.scenario().draws.in_force(fit.scenario())
    assert {"lake.winter_hazard", "ocean.survival", "spawning.prespawn_mortality"} <= set(drawn)
    assert not {"spawning.egg_survival", "curve.alpha"} & set(drawn)
    assert any("misses smolts" in warning or "and smolts" in warning for warning in fit.warnings)
    ran = experiments.run(fit.scenario(), {"years": 1}, max_agents=20)
    assert says("\n".join(ran.warnings), "warned", "best")


def test_the_worst_observation_of_a_missed_pattern_is_named(cultus, table):
    wrong = table.assign(value=table["value"].mask(table.index == 2, 7))
    (warning,) = experiments.best_fit(cultus, wrong, RANGES).warnings
    assert says(warning, "smolts", 1992, 7, "seen")


def test_fry_on_a_date_when_the_lake_has_none_are_refused(frozen, table):
    early = table.head(2).assign(quantity="fry", date="Apr 5")
    with pytest.raises(InputError, match="fry on Apr 5, but the lake has no such fish"):
        experiments.calibrate(
            frozen.with_values({"lake.emergence": {"day": "Jun 20", "sd_days": 2}}), early, RANGES
        )


def test_a_runs_own_surveys_give_back_the_values_that_made_its_fish(frozen):
    lake = frozen.with_values(
        {"hatchery.enabled": False, "lake.year_effect": "off", "lake.holdover_share": 0}
    )
    surveys = {kind: {"kind": kind, "cv": 0.02} for kind in ("fry_trap", "acoustic", "trawl", "smolt_fence")}
    results = experiments.run(lake.with_changes(TRUTH), {"surveys": surveys, "years": 5}, max_agents=300)
    fit = experiments.best_fit(lake, results.observations(), RANGES)
    assert fit.values == pytest.approx(TRUTH, rel=0.03) and len(fit.patterns) == 7


class Herons(Process):
    daily: float = 0.001

    def hazard_in_lake(self, fish, now):
        return self.daily * 50 / fish.length_mm


@pytest.mark.parametrize(
    "values",
    [
        {
            "lake.subyearling_share": 0.2,
            "lake.holdover_share": 0.1,
            "spawning.mate_search.half_saturation_males": 200,
        },
        {"mechanisms.herons": Herons(), "drivers.predation": {1992: 0.3}},
        {"lake.energy_budget": {"enabled": True, "ration_share": 0.3}},
    ],
)
def test_expected_numbers_give_what_the_fish_do(frozen, values):
    rows = [
        (1990 + at, spawners, name, date)
        for at, spawners in enumerate(
            np.geomspace(3000, 50_000, 10 if "lake.energy_budget" in values else 2).round()
        )
        for name, quantity in QUANTITIES.items()
        for date in {"none": [""], "needed": ["Sep 1", "Feb 1"], "allowed": ["", "Jun 1", "Mar 25"]}[
            quantity.date
        ]
    ]
    seen = read_observations(
        pd.DataFrame(rows, columns=["brood_year", "spawners", "quantity", "date"]).assign(value=1, cv=1)
    ).table
    broods = Broods(calibrated_lake(frozen.with_changes(values)), seen)
    gaps = np.log(broods.of_fish({}, 0) / broods.expected({}))
    assert np.abs(gaps[seen["quantity"].str.endswith(("_g", "_mm"))]).max() < 0.02
    assert np.abs(gaps).max() < 0.1 and not broods.needs_fish({})


class Loons(Process):
    weekly: float = 100
    dives = Result()

    def each_week(self, fish, now):
        now.results["dives"] += 3 * self.weekly
        return Take(self.weekly)


@pytest.mark.slow
def test_a_users_own_key_is_fitted_to_its_own_result_with_fish_in_one_of_several_stocks(frozen):
    lake = frozen.with_values(
        {"mechanisms": {"loons": Loons(), "herons": Herons()}, "lake.holdover_share": 0}
    )
    table = table_of(lake.with_changes({"mechanisms.loons.weekly": 300}), ["loons.dives", "smolts"]).query(
        "brood_year < 1992"
    )
    both = lake.with_values({"stocks": {"a": {}, "b": {}}, "lake.name": "Long"})
    fit = experiments.calibrate(
        both, table, {"mechanisms.loons.weekly": (10, 1000, "log")}, stock="b", max_agents=20, workers=1
    )
    assert_holds(fit, {"mechanisms.loons.weekly": 300}, 0.06)  # The posterior's SD is 5%.
    assert "as fish" in fit.method and "fitted alone" in fit.warnings[0]
    assert experiments.run(fit.scenario(), {"years": 1}, max_agents=20).years[
        "loons.dives"
    ].item() == pytest.approx(156 * 300, rel=0.3)


@dataclass
class Plane:
    """Logs that are linear in the keys, whose posterior is known."""

    priors: Priors
    seen: Seen
    has_fish: bool

    def __call__(self, points, first_replicate=0):
        noise = np.random.default_rng(first_replicate).normal(0, 0.01 * self.has_fish, (len(points), 3))
        return self.priors.values_at(points) @ np.array([[1, 1, 0.0], [1, 0.7, 0.3]]) + noise


@pytest.mark.parametrize("is_emulated", [False, True])
@pytest.mark.slow
def test_the_draws_are_those_of_a_known_posterior(frozen, is_emulated):
    slopes, sd = np.array([[1, 1, 0.0], [1, 0.7, 0.3]]), np.sqrt(np.log1p(0.05**2))
    seen = Seen(pd.DataFrame({"quantity": "a.b", "value": np.exp(np.array([1.3, 2]) @ slopes), "cv": 0.05}))
    plane, seeds = Plane(Priors(RANGES, frozen, ()), seen, is_emulated), np.random.SeedSequence(0)
    if is_emulated:
        chains = emulate(plane, seeds, 2000, starmap, print).chains
    else:
        chains = sample(Posterior(plane, plane.priors, seen), seeds, 2000, starmap, print)
    draws, spread = plane.priors.values_at(chains.points), sd**2 * np.linalg.inv(slopes @ slopes.T)
    assert chains.converged and draws.mean(axis=0) == pytest.approx([1.3, 2], abs=0.25 * spread[0, 0] ** 0.5)
    assert np.cov(draws.T) == pytest.approx(spread, rel=0.25)


@pytest.mark.slow
def test_it_says_which_keys_the_data_cannot_tell_apart_or_hardly_narrow(frozen, table):
    guild = "lake.guilds.pikeminnow"
    ranges = {
        f"{guild}.ration": "x0.2:x5",
        f"{guild}.predators": "x0.2:x5:log",
        "lake.yearling_survival": (0.3, 0.6),
    }
    fit = experiments.calibrate(frozen, table.query("quantity == 'smolts'"), ranges, workers=1)
    assert (fit.confounded, fit.unlearned[-1]) == ([list(ranges)[:2]], "lake.yearling_survival")
    assert "cannot tell apart" in fit.report().html() and fit.warnings[0] in repr(fit)


@pytest.mark.slow
def test_a_further_error_is_fitted_and_a_range_that_is_too_narrow_is_named(cultus, table):
    noisy = pd.concat([table.assign(value=table["value"] * factor) for factor in np.exp([-0.5, 0.5])])
    ranges = {"lake.winter_hazard": (0, 0.7), "error.smolts": (0, 2)}
    fit = experiments.calibrate(
        cultus.with_changes(TRUTH), noisy.query("quantity == 'smolts'"), ranges, workers=1
    )
    assert fit.parameters.loc["error.smolts", "low"] > 0.4
    assert [warning.split(",")[0] for warning in fit.warnings] == [
        "lake.winter_hazard presses on the end of its range"
    ]


@pytest.mark.slow
def test_a_fit_that_has_not_converged_is_no_result(sockeye, table, tmp_path):
    table.to_csv(tmp_path / "seen.csv", index=False)
    keys = [f"{key}=1:3" for key in RANGES]
    done = sockeye(
        "calibrate",
        "cultus",
        "--to",
        "seen.csv",
        "--fit",
        *keys,
        "--steps",
        10,
        "--json",
        "--workers",
        1,
        "--scenario",
        "own.toml",
        "--out",
        "out",
    )
    assert (done.returncode, json.loads(done.stdout)["converged"], json.loads(done.stdout)["parameters"]) == (
        1,
        False,
        {},
    )
    assert [path.name for path in tmp_path.iterdir()] == ["seen.csv"]
    with pytest.raises(InputError, match="did not converge"):
        experiments.calibrate("cultus", table, RANGES, steps=10, workers=1).scenario()


@pytest.mark.slow
def test_the_command_gives_the_same_on_any_workers_and_writes_a_stock_that_runs(
    sockeye, cultus, table, fit, tmp_path
):
    from distributed import Client

    table.to_csv(tmp_path / "seen.csv", index=False)
    keys = [f"--fit={key}={low}:{high}" for key, (low, high) in RANGES.items()]
    done = sockeye(
        "calibrate",
        "cultus",
        "--to",
        "seen.csv",
        *keys,
        "--json",
        "--workers",
        2,
        "--scenario",
        "own.toml",
        "--out",
        "out",
    )
    assert json.loads(done.stdout)["parameters"] == fit.as_dict()["parameters"]
    with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        assert experiments.calibrate(cultus, table, RANGES, scheduler=client).draws.equals(fit.draws)
    assert load_scenario(tmp_path / "own.toml") == load_scenario(tmp_path / "out/scenario.toml")
    ran = sockeye("run", "own.toml", "--trials", 2, "--set", "years=2")
    assert ran.returncode == 0 and "Warning" not in ran.stderr


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"lake.winter_hazard": (2, 1)}, "is empty"),
        ({"lake.winter_hazard": "1"}, "must be LOW:HIGH"),
        ({"lake.winter_hazard": "0:1:log"}, "must begin above 0"),
        ({"lake.winter_hazard": (-1, 1)}, "from 0 to 50"),
        ({"lake.winter_hazzard": (0, 1)}, "Did you mean lake.winter_hazard"),
        ({"lake.year_effect": (0, 1)}, "not one of this scenario's numbers"),
        ({"fishery.harvest_rate": (0, 1)}, "each brood is simulated alone"),
        ({"curve.alpha": (3, 5)}, "fish never consult the curve"),
        ({"lake.winter_hazard": (0, 1), "error.smolt": (0, 1)}, "Did you mean smolts"),
        ({"ocean.survival": (0.01, 0.2)}, "changes nothing that the table holds"),
        ({}, "from 1 to 12 keys"),
    ],
)
def test_a_key_that_cannot_be_fitted_is_refused_at_once(cultus, table, ranges, message):
    with pytest.raises(InputError, match=message):
        experiments.calibrate(cultus, table, ranges)


HEADER = "brood_year,spawners,quantity,value,cv,date\n1990,800,smolts,60000,0.2,\n"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "1991,900,smolt_weight,5,0.2,",
            'row 3, column "quantity": "smolt_weight" is no quantity. Did you mean smolt_weight_g',
        ),
        ("1991,900,smolts,-5,0.2,", "negative"),
        ("1991,900,smolt_weight_g,0,0.2,", "must be above 0"),
        ("1991,900,smolts,0,0.2,", "must be above 0, since its error is a factor"),
        ("1991,900,smolt_weight_g,5200,0.2,", "at most 200"),
        ("1991,9,smolts,5000000,0.2,", "could not lay"),
        ("1991,900,smolts,5000,15,", "Write 15% as 0.15"),
        ("1991,900,smolts,5000,,", "needs a CV"),
        ("1991,,smolts,5000,0.2,", "needs its brood's spawners"),
        ("1990,900,fry,5000,0.2,Nov 1", "row 2 gives the brood of 1990 800 spawners"),
        (",900,fry,5000,0.2,Nov 1", "needs its brood's year"),
        ("1991,900,fry_weight_g,3,0.2,", "needs a date"),
        ("1991,900,fry,5000,0.2,1991-11-15", "is in the lake from Mar 26, 1992"),
        ("1991,900,fry,5000,0.2,Nov 31", "is not a date"),
    ],
)
def test_an_impossible_observation_is_refused_with_its_place(tmp_path, row, message):
    (tmp_path / "seen.csv").write_text(HEADER + row)
    with pytest.raises(InputError, match=message):
        read_observations(tmp_path / "seen.csv")


def test_a_table_as_people_save_it_reads_as_a_clean_one(tmp_path):
    (tmp_path / "clean.csv").write_text(HEADER + "1991,900,fry_weight_g,3.5,0.15,Nov 15")
    lines = [
        "Lake surveys",
        "",
        "Stock;Brood Year;Spawners;Quantity;Value;CV;Survey date",
        "A;1991;900;Fry weight (g);3,5;15%;15/11/1992",
        "",
    ]
    lines += [
        "A;1990;800;SMOLTS;60 000;0,2;",
        "A;1992;700;smolts;NA;;",
        "B;1990;5;smolts;6;0,2;",
        "Source: the crew",
    ]
    (tmp_path / "saved.csv").write_text("\r\n".join(lines), encoding="utf-16")
    saved = read_observations(tmp_path / "saved.csv", stock="a")
    pd.testing.assert_frame_equal(saved.table, read_observations(tmp_path / "clean.csv").table)
    (tmp_path / "mixed.csv").write_text(HEADER + "1991,900,fry,35,0.1,15/11/1992\n1992,900,fry,35,0.1,Nov 15")
    assert read_observations(tmp_path / "mixed.csv").table["day"].tolist() == [0, 319, 319]
    assert len(saved.notes) == 1 and says(saved.notes[0], "no value", "1 row")
    with pytest.raises(InputError, match='holds "A", "B"'):
        read_observations(tmp_path / "saved.csv")


def test_the_growth_of_cultus_lake_is_that_which_fits_its_young_best():
    values = experiments.best_fit(
        without_depensation(), fitted_observations(), SURVIVAL | GROWTH | WINTER
    ).values
    for name in ("cultus", "cultus-today"):
        shipped = {key: load_scenario(name).value(key) for key in GROWTH | WINTER}
        assert shipped == pytest.approx({key: values[key] for key in shipped}, rel=0.1)


def test_the_shipped_observations_agree_with_the_other_tables_of_the_same_report():
    seen = published_table("cultus_young").query("quantity == 'smolts_age1'").set_index("brood_year")
    broods = published_table("cultus_fence_broods").set_index("brood_year").loc[seen.index]
    assert (seen["value"] / broods["smolts"]).between(0.95, 1).all() and (
        seen["spawners"] <= broods["spawners"]
    ).all()
