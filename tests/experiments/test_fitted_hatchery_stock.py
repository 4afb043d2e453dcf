"""A small, unfished stock that lives on its releases keeps them, and stays within what its record has shown."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm import load_scenario
from abm.assessment.life_cycle import drift
from experiments import compare_cases, infer, run

SAKINAW = Path(__file__).parents[3] / "shared/brood-tables/sakinaw_years.csv"
FRY, FRY_SURVIVAL, MARINE_SURVIVAL, SUCCESS = 400_000, 0.15, 0.003, 0.8

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def record():
    """Twenty-four years with no crowding. The carcasses overstate the odds of death three times."""
    rng, adults, smolts = np.random.default_rng(3), [150.0] * 4, [60_000.0] * 2
    for _ in range(24):
        smolts.append((15 * SUCCESS * adults[-2] + FRY * FRY_SURVIVAL) * rng.lognormal(0, 0.4))
        adults.append(smolts[-3] * MARINE_SURVIVAL * rng.lognormal(0, 0.6))
    columns = {"escapement": np.round(adults[4:]), "smolts": np.round(smolts[2:]), "fry_releases": FRY}
    carcasses = 1 / (1 + 3 * (1 - SUCCESS) / SUCCESS)
    return pd.DataFrame(
        {"year": range(2000, 2024), **columns, "harvest_rate": 0, "spawning_success": carcasses}
    )


@pytest.fixture(scope="module")
def fit(record):
    return infer(record, age_shares={4: 1}, carcass_bias=3)


@pytest.fixture(scope="module")
def scenario(fit, tmp_path_factory):
    file = tmp_path_factory.mktemp("fitted") / "own.toml"
    file.write_text(fit.scenario("own", jacks=0.05), encoding="utf-8")
    return load_scenario(file, {"years": 16, "run.max_agents": 100})


def test_no_catch_is_fitted_and_capacity_gets_a_stated_prior(fit, record):
    assert not fit.series["catch"].any(axis=None)
    assert fit.assumed_capacity == pytest.approx(3 * record["escapement"].max())
    assert f"{fit.assumed_capacity:,.0f} spawners" in " ".join(fit.warnings)
    assert np.quantile(1 / fit.draws["beta"], 0.99) < 60 * record["escapement"].max()


def test_the_bias_of_carcasses_raises_the_spawning_success(fit, record):
    assert fit.series["spawning_success"].stack().median() == pytest.approx(SUCCESS, abs=0.08)
    assert record["spawning_success"].max() < SUCCESS - 0.2


def test_the_scenario_is_unfished_has_jacks_and_keeps_its_releases(fit, scenario, record):
    years = run(scenario, trials=40).years
    assert (years["catch"].sum(), set(years.query("year > 2023")["fry_released"])) == (0, {FRY})
    assert years["jacks"].sum() / (years["jacks"] + years["returns"]).sum() == pytest.approx(0.05, abs=0.015)
    late = years.query("year >= 2036")["returns"].median()
    assert late == pytest.approx(fit.project(16)["returns"].iloc[:, -4:].stack().median(), rel=0.3)
    assert late == pytest.approx(record["escapement"].median(), rel=0.5)


def test_one_switch_ends_the_releases_and_one_factor_scales_them(scenario):
    cases = {"off": {"hatchery.enabled": False}, "half": {"hatchery.release_factor": 0.5}}
    ends = compare_cases(scenario, cases, trials=20).summary.query("measure == 'final_all_spawners'")
    usual, off, half = ends["median"]
    assert (off < 0.02 * usual, half / usual) == (True, pytest.approx(0.5, abs=0.12))


def test_a_projection_of_centuries_stays_within_what_the_record_has_shown(fit):
    """An unbounded walk would spread ever further. A bounded one has no more to show after a century."""
    runs = fit.project(400)["returns"].to_numpy()
    fall, rise = drift.limits(fit.draws["marine_level"])
    assert (rise >= 0).all() and (fall >= rise).all()
    assert np.quantile(runs[:, -100:], 0.99) < 1.5 * np.quantile(runs[:, 50:150], 0.99)
    assert np.quantile(runs[:, -100:], 0.99) < 15 * np.median(runs[:, :4])


@pytest.mark.skipif(not SAKINAW.exists(), reason="the agency's file is not here")
def test_sakinaw_lake_holds_its_numbers_under_its_programme_and_has_none_without(tmp_path):
    (tmp_path / "own.toml").write_text(
        infer(SAKINAW, age_shares={4: 0.9, 5: 0.1}).scenario(), encoding="utf-8"
    )
    found = compare_cases(
        tmp_path / "own.toml", {"none": {"hatchery.enabled": False}}, trials=60, max_agents=100
    )
    far = run(tmp_path / "own.toml", trials=400, engine="aggregate").years
    assert far["spawners"].max() < 100_000
    usual, without = found.summary.query("measure == 'final_all_spawners'")["median"]
    assert (60 < usual < 300, without) == (True, 0)
    assert found.years["spawners"].max() < 100_000
