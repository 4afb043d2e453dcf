"""What must hold in every valid scenario, however odd."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from abm import SockeyeModel, load_scenario
from abm.individual.record import COUNTS
from abm.scenarios.files import scenario_as_files
from agents import TaggedFish
from experiments import run

SHARES = st.sampled_from([0, 0.02, 0.3, 0.5, 0.97, 1])
DAYS = st.integers(1, 365)
FISH = st.sampled_from([0, 1, 2, 7, 40])
SHARE_KEYS = """
    fishery.harvest_rate fishery.max_rate ocean.survival ocean.downstream_share migration.en_route_mortality
    migration.northern_share spawning.prespawn_mortality spawning.milfoil.spread lake.subyearling_share
    lake.holdover_share lake.yearling_survival lake.emergence.female_share hatchery.take_share
    hatchery.egg_survival hatchery.marine_survival hatchery.spawning_success hatchery.feeding_survival
"""
SWITCH_KEYS = """
    hatchery.enabled hatchery.share_lake hatchery.take_clipped pikeminnow.enabled ocean.size_drives_survival
    ocean.size_drives_maturity spawning.early_entry.drives_mortality
"""
DAY_KEYS = """
    migration.smolt_day migration.arrival_day spawning.peak_day lake.emergence.day hatchery.fed_fry_day
    fishery.openings.juan_de_fuca.opens
"""
VALUES = st.fixed_dictionaries(
    {
        "start.spawners": st.dictionaries(st.integers(2000, 2005), FISH, min_size=1),
        "start.smolts": st.dictionaries(st.integers(2003, 2005), st.sampled_from([0, 1, 300])),
        "run.max_agents": st.sampled_from([0, 10, 60]),
        "run.seed": st.integers(0, 99),
    },
    optional=dict.fromkeys(SHARE_KEYS.split(), SHARES)
    | dict.fromkeys(SWITCH_KEYS.split(), st.booleans())
    | dict.fromkeys(DAY_KEYS.split(), DAYS)
    | {
        "ocean.age_shares": st.sampled_from([[0, 1, 0, 0], [0.4, 0, 0, 0.6], [0.1, 0.3, 0.3, 0.3]]),
        "fishery.escapement_floor": st.sampled_from([-50, 5]),
        "fishery.reading": st.sampled_from(["rate", "quota"]),
        "lake.year_effect": st.sampled_from(["winter", "eggs", "off"]),
        "lake.guilds.open_water.response": st.sampled_from([1, 2, 3]),
        "lake.predation": st.sampled_from([0, 0.01, 1000]),
        "lake.inshore_days": st.integers(0, 90),
        "lake.growth_mm_per_week": st.sampled_from([0, 4]),
        "migration.strait_delay_days": st.sampled_from([0, 150]),
        "spawning.fecundity": st.sampled_from([0, 1]),
        "spawning.mate_search.half_saturation_males": st.just(5),
        "drivers.smolt_releases": st.just({2007: 50}),
        "drivers.unfed_fry_releases": st.just({2006: 500}),
    },
)
TINY = load_scenario(
    "cultus",
    {
        "years": 7,
        "calibration.fit": [],
        "curve.posterior": "none",
        "spawning": {"fecundity": 300, "redd_sites": 30},
        "lake.predation": 0.05,
        "pikeminnow": {"large_fish": 30, "gears.gillnet.effort": 0.5},
        "hatchery": {
            "fecundity": 100,
            "max_take": 6,
            "fry_capacity": 200,
            "smolt_capacity": 50,
            "captive.eggs": 20,
        },
        "start": {"hatchery_smolts": {2004: 100}, "hatchery_fry": {2005: 300}, "captive_broods": {2003: 20}},
        "tags": {"fry": 8, "smolts": 8, "spawners": 8},
    },
).with_values({"start": {"hatchery_eggs": {}, "captive_eggs": {}}})
FEW = {"start.spawners": {2004: 40, 2005: 40}, "start.smolts": {2004: 300}}


class Witness(TaggedFish):
    def step(self):
        assert self.fate is None
        assert self.count > 0
        assert (
            self.hazard_budget > 0 if self.stage == "fry" else self.spared or self.death_day > self.model.day
        )


@pytest.mark.slow
@pytest.mark.every_version
@settings(max_examples=80)
@given(VALUES)
@example({"start.spawners": {2005: 0}, "start.smolts": {}, "hatchery.enabled": False})
@example({"start.spawners": {2005: 1}, "start.smolts": {2004: 1}, "hatchery.enabled": False})
@example(FEW | {"lake.emergence.female_share": 0})
@example(FEW | {"lake.emergence.female_share": 1})
@example(FEW | {"fishery.harvest_rate": 1})
def test_the_books_balance_no_dead_fish_acts_and_the_run_repeats_from_its_own_file(values):
    scenario = TINY.with_values(values)
    results = SockeyeModel(scenario, tagged=Witness).run()
    years, deaths = results.years, results.deaths.groupby("stage")["deaths"].sum()
    assert (years[list(COUNTS)] >= 0).all(axis=None)
    assert (results.deaths["deaths"] > 0).all()
    assert years.eval("returns == catch + en_route_deaths + escapement").all()
    assert years.eval("escapement == broodstock + prespawn_deaths + spawners").all()
    assert years.eval("returns - broodstock - spawners").sum() == deaths.get("adult", 0)
    assert np.isfinite(years["smolt_weight_g"][years["smolts_age1"] > 0]).all()
    assert all(
        0 <= results.summary[name] <= 1
        for name in ("objective_1", "objective_2", "extinction", "harvest_rate")
    )

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenario.toml").write_bytes(scenario_as_files(scenario)["scenario.toml"])
        pd.testing.assert_frame_equal(
            run(folder, {"tags": {"fry": 0, "smolts": 0, "spawners": 0}}, workers=1).years, years
        )

    numbers = run(scenario, engine="aggregate", trials=2).years.drop(columns=["stock", "fry"])
    assert (numbers >= -1e-9).all(axis=None)
