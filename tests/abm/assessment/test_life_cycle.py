"""The parts of the life-cycle fit that need no sampling, and its reader."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from abm import InputError, published_table
from abm.assessment.life_cycle import drift
from abm.assessment.life_cycle.mechanisms import MILFOIL_SPREAD, expected_young, milfoil_cover
from abm.assessment.life_cycle.projection import Programme
from abm.scenarios.curve import Curve
from abm.tables.life_cycle import read_yearly_counts
from environment.spawning.processes import Milfoil
from experiments.validation.cultus_forecasts import crps

TABLE = pd.DataFrame(
    {
        "year": range(2000, 2020),
        "escapement": np.arange(1000, 3000, 100),
        "catch": 500,
        "age_4": 80,
        "age_5": 20,
    }
)


def test_the_summed_out_walk_has_the_density_of_its_covariance_and_is_drawn_back():
    rng, years = np.random.default_rng(0), 30
    centring, steps = np.eye(years) - 1 / years, np.arange(years)
    covariance = 0.25 * np.eye(years) + 0.04 * centring @ np.minimum.outer(steps, steps) @ centring
    levels = (0.2 * rng.standard_normal((3000, years))).cumsum(axis=1) @ centring
    residuals = levels + 0.5 * rng.standard_normal(levels.shape)
    exact = multivariate_normal(cov=covariance).logpdf(residuals[0]) + years / 2 * np.log(2 * np.pi)
    assert drift.log_density(np, residuals[0], 0.5, 0.2) == pytest.approx(exact)
    again = drift.draw_levels(residuals, np.full((3000, 1), 0.5), np.full((3000, 1), 0.2), rng)
    assert (np.diff(again).std(), (residuals - again).std()) == pytest.approx((0.2, 0.5), rel=0.02)


def test_milfoil_in_the_fit_follows_the_rule_that_the_fish_meet():
    spawners, weed, covers = (
        np.array([50, 9000, 200, 30, 4000, 10.0]),
        Milfoil(spread=MILFOIL_SPREAD, clearing_redds=500),
        [0, 0],
    )
    for adults in spawners[2:]:
        covers.append(weed.dug(weed.grown(covers[-1]), adults / 2))
    assert milfoil_cover(np, 1000, spawners, np.array([0, 0, 1, 1, 1, 1])) == pytest.approx(covers)


def test_released_fry_swamp_predators_and_find_no_female_a_mate():
    at = {"alpha": np.log(50), "beta": 0, "delta": 100, "refuge": 30, "fry_survival": 0.1}
    for model, shielded in (("depensatory", 4500), ("mate-finding", 2500), ("ricker", 5000)):
        assert expected_young(np, model, at, 100, 400_000)[0] == pytest.approx(shielded)
    spawners, curve = np.array([3, 30, 300]), Curve(alpha=at["alpha"], beta=0, delta=100, refuge=30)
    per_spawner = expected_young(np, "refuge", at, spawners)[0] / spawners
    assert (per_spawner.argmin(), per_spawner) == (1, pytest.approx(curve.smolts(spawners) / spawners))


def test_crps_is_the_error_of_a_sure_forecast_and_that_of_a_normal_one():
    assert crps(np.full(10, 3.0), 5) == pytest.approx(2)
    assert crps(np.random.default_rng(0).standard_normal(50_000), 0) == pytest.approx(
        (2**0.5 - 1) / np.pi**0.5, abs=0.005
    )


def test_the_hatchery_is_taken_as_it_was_last_run():
    programme = Programme.of(read_yearly_counts(published_table("cultus_record")))
    assert (programme.max_take, programme.smolts, round(programme.max_share, 2)) == (178, 30_607, 0.49)


def test_the_shares_of_the_ages_are_those_of_all_the_fish_sampled():
    counts = read_yearly_counts(TABLE)
    assert counts.age_shares == counts.until(2010).age_shares == pytest.approx({4: 0.8, 5: 0.2})


def test_an_agencys_names_units_and_gaps_give_the_same_counts(tmp_path):
    clean = TABLE.assign(
        escapement_cv=0.1, smolts=50_000, spawning_success=0.75, fry_releases=3000, index_weir=7
    ).drop(5)
    theirs = pd.DataFrame(
        {
            "Year": clean["year"],
            "Escapement (thousands)": clean["escapement"] / 1000,
            "Escapement CV (%)": 10,
            "Harvest": 500,
            "Smolt count": 50_000,
            "Pre-spawn mortality (%)": 25,
            "Fed fry released": 1000,
            "Unfed fry released": 2000,
            "Index weir": 7,
            "1.2": 80,
            "1.3": 15,
            "2.2": 5,
        }
    )
    (file := tmp_path / "mine.csv").write_text(
        "Long Lake\n\n" + theirs.to_csv(sep=";", decimal=",", index=False), "utf-16"
    )
    one, other = read_yearly_counts(clean), read_yearly_counts(file)
    pd.testing.assert_frame_equal(one.table, other.table, check_like=True)
    assert one.ages.equals(other.ages) and np.isnan(one.table["escapement"][2005])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE[:10], {}, "in 10 years, and a fit needs at least 15"),
        (TABLE.drop(columns="catch"), {}, "needs a catch or a harvest_rate"),
        (TABLE.drop(columns=["age_4", "age_5"]), {}, "has no sampled fish in any age column.*age_shares"),
        (TABLE.drop(columns=["age_4", "age_5"]), {"age_shares": "4=0.9,5=0.3"}, "add up to 1"),
        (TABLE, {"age_shares": {4: 1}}, "has age columns, so leave out"),
        (TABLE.assign(age_4=0.8, age_5=0.2), {}, "the ages are shares"),
        (
            TABLE.assign(smolts=[9000, 8000] + [None] * (len(TABLE) - 2), fry_releases=100),
            {},
            "releases and no smolts",
        ),
        (TABLE.assign(catch=-4), {}, 'row 2, column "catch": -4 is negative'),
        (TABLE.assign(harvest_rate=1.4), {}, "1.4 is more than 1"),
        (TABLE.assign(harvest_rate=1), {}, "2000: a harvest_rate of 1 leaves no escapement"),
        (TABLE.assign(broodstock=1500), {}, "2000: the broodstock are more than the escapement"),
        (TABLE.assign(escapement_cv=0), {}, "escapement_cv is 0 in 2000"),
        (TABLE.assign(smolts_cv=0.2), {}, "smolts_cv matches no column"),
        (TABLE.assign(fry_releases=100), {}, "releases and no smolts"),
    ],
)
def test_an_impossible_table_is_refused_with_its_cause(table, options, message):
    with pytest.raises(InputError, match=message):
        read_yearly_counts(table, **options)


def test_both_forms_of_a_drifting_level_are_one_model():
    standard = np.random.default_rng(0).standard_normal(30)
    densities = [
        drift.log_density(np, drift.from_modes(np, values, 0.5, 0.2), 0.5, 0.2)
        for values in (standard, 0 * standard)
    ]
    assert densities[0] - densities[1] == pytest.approx(-0.5 * standard @ standard)
