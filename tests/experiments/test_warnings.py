"""A value that does not act is named wherever the user could have given it."""

import pandas as pd
import pytest

from abm import InputError, SettingWarning, SockeyeModel, load_scenario, simulate_broods
from abm.scenarios.idle.warnings import setting_warnings
from experiments import compare, load_sweep, run
from tests.wording import says

KEY = "lake.guilds.shore.predators"
CANCELLED = f"Calibration makes up for {KEY}"
SWEEP = 'trials = 2\nmax_agents = 20\n[set]\nyears = 3\n[grid]\n"{}" = [0, 5000]\n'


def test_a_run_warns_once_with_the_remedy_and_so_does_its_page(sockeye, tmp_path):
    done = sockeye("run", "--set", f"{KEY}=2500", "--set", "years=2", "--max-agents", 20, "--out", "out")
    assert done.stderr.count(f"Warning: {CANCELLED}") == 1
    assert f"--change {KEY}=VALUE" in done.stderr
    for file in ("report.html", "summary.json"):
        assert CANCELLED in (tmp_path / "out" / file).read_text(encoding="utf-8")


@pytest.mark.parametrize("prefix", ["", "changes."])
def test_a_sweep_its_dry_run_and_its_page_warn_unless_it_varies_a_change(sockeye, tmp_path, prefix):
    (tmp_path / "s.toml").write_text(SWEEP.format(prefix + KEY))
    dry, real = (
        sockeye("sweep", "s.toml", "--out", "out", "--workers", 1, *flag) for flag in (["--dry-run"], [])
    )
    page, stored = (tmp_path / "out/report.html").read_text(encoding="utf-8"), load_sweep(tmp_path / "out")
    assert [CANCELLED in text for text in (dry.stderr, real.stderr, page, str(stored.warnings))] == [
        not prefix
    ] * 4
    assert stored.summary[prefix + KEY].tolist() == [0, 5000]


def test_a_sweep_says_how_many_runs_had_a_rate_clipped(sockeye, tmp_path):
    (tmp_path / "s.toml").write_text(
        'trials = 50\nengine = "aggregate"\nsamples = 2\n[changes]\nspawning.prespawn_mortality = 0.9\n'
        '[ranges]\n"changes.from_year" = [2010, 2020]\n'
    )
    done = sockeye("sweep", "s.toml", "--out", "out", "--workers", 1)
    runs = load_sweep(tmp_path / "out").runs()
    assert says(done.stderr, (runs["limit_prespawn_mortality"] > 1).sum(), 100, "pre-spawn")
    assert "ignores" not in done.stderr
    assert pd.api.types.is_integer_dtype(runs["changes.from_year"])


@pytest.mark.parametrize(
    "call",
    [
        lambda scenario: run(scenario, workers=1),
        SockeyeModel,
        lambda scenario: simulate_broods(scenario, [100]),
        lambda scenario: compare(scenario, {"case": {"a": {}}}, workers=1),
    ],
)
def test_python_warns(call):
    with pytest.warns(SettingWarning, match=CANCELLED):
        call(load_scenario("cultus", {KEY: 1, "years": 1, "run.max_agents": 10}))


def test_an_edit_to_a_file_is_noticed_whether_it_has_a_base_or_is_a_printed_copy(sockeye, tmp_path):
    printed = sockeye("scenarios", "cultus").stdout
    (tmp_path / "same.toml").write_text(printed)
    (tmp_path / "copy.toml").write_text(printed.replace("predators = 5000.0", "predators = 2500"))
    (tmp_path / "short.toml").write_text(f'base = "cultus"\n{KEY} = 2500')
    (tmp_path / "meant.toml").write_text(f'base = "cultus"\nprovenance.built_in = ""\n{KEY} = 2500')
    said = {
        name: setting_warnings([load_scenario(tmp_path / f"{name}.toml")])
        for name in ("same", "copy", "short", "meant")
    }
    assert said["same"] == said["meant"] == []
    assert CANCELLED in said["copy"][0] == said["short"][0]


@pytest.mark.parametrize(
    ("name", "values", "warning"),
    [
        ("cultus", {"changes": {"ocean.survival": 0.1, "from_year": 2050}}, "the run ends before"),
        ("cultus", {"changes.from_year": 2010}, "no changes to begin"),
        ("cultus", {"ocean.survival": 0.1, "changes.ocean.survival": 0.2}, "a change replaces"),
        ("cultus", {"changes": {"hatchery.max_take": 10, "from_year": 2010}}, "no broodstock are taken"),
        ("cultus", {"changes": {"ocean.starting_anomaly": 1, "from_year": 2010}}, "only a limited effect"),
        (
            "cultus",
            {"changes": {"spawning.milfoil.starting_cover": 0.5, "from_year": 2010}},
            "only at the start",
        ),
        ("cultus", {"changes.drivers.marine_survival.2001": 0.2}, "lie outside"),
        ("cultus", {"changes.drivers.marine_survival.2003": 0.2}, None),
        ("cultus", {"habitat": {"productivity": 2, "first_year": 1990, "last_year": 2000}}, "no brood"),
        ("cultus", {"years": 4, "habitat.productivity": 2}, "only a limited effect: the run ends before"),
        ("cultus", {"changes": {"drivers.harvest_rate.2008": 0, "from_year": 2010}}, "lie outside"),
        ("cultus", {"start.spawners.2003": 5000}, "start.smolts gives"),
        ("cultus", {"fishery.max_rate": 0.5}, "never asks"),
        ("cultus", {"fishery.openings": {}, "fishery.harvest_rate": 0.5}, "no fishery is open"),
        ("cultus-hindcast", {"changes.fishery.harvest_rate": 0}, "drivers.harvest_rate gives every year"),
        ("cultus-hindcast", {"changes.ocean.survival": 0.1}, "in many years"),
        ("rivers-inlet", {"changes.lake.predation": 0.5}, "no predators"),
        ("sakinaw", {"changes.migration.arrival_day": "Jul 4"}, "observed_timing"),
        ("fraser", {"ocean.survival": 0.05}, "every stock has its own"),
        ("fraser", {"stocks.Cultus.lake.food_capacity_kg": 1}, "Calibration makes up for stocks.Cultus"),
        ("cultus", {"ocean.survival": 0.1, "changes": {"ocean.survival": 0.2, "from_year": 2010}}, None),
        (
            "cultus",
            {"pikeminnow.milfoil": 0.1, "changes": {"pikeminnow.enabled": True, "from_year": 2010}},
            None,
        ),
        ("cultus", {KEY: 5000, "curve.alpha": 4, "lake.predation": 0.5}, None),
        ("fraser", {"changes.ocean.survival": 0.05, "shared_ocean": 0}, None),
    ],
)
def test_a_value_that_other_values_make_idle_is_named_with_the_reason(name, values, warning):
    said = setting_warnings([load_scenario(name, values)])
    assert warning in " ".join(said) if warning else said == []


@pytest.mark.parametrize(
    ("name", "changes", "said"),
    [
        (
            "cultus-hindcast",
            {"drivers.harvest_rate": {1960: 0}},
            "whole table: the values of 49 other years",
        ),
        ("cultus-hindcast", {"drivers.harvest_rate.1960": 0}, ""),
        ("cultus", {"hatchery.marine_survival": 1, "from_year": 2018}, "last fish are gone"),
        ("cultus", {"hatchery.marine_survival": 1, "from_year": 2010}, ""),
        ("cultus", {"fishery.openings.johnstone_strait": False}, "shares are relative"),
        ("cultus", {"fishery.openings.johnstone_strait.share": 0}, "shares are relative"),
        ("cultus", {"spawning.egg_survival": 0.365}, "raises that value: the scenario's 0.372 is only"),
        ("cultus", {"spawning.egg_survival": 0.2}, ""),
        ("cultus-today", {"habitat.productivity": 2}, "lasts only from 2008 to 2035"),
        ("cultus-today", {"habitat.productivity": 2, "habitat.last_year": 2060}, ""),
        ("cultus", {"habitat.productivity": 2}, ""),
        ("adams", {"spawning.prespawn_sd": 1}, "no adults die before spawning"),
        ("cultus-2002", {"lake.year_effect": "eggs"}, "good and bad years fall at sea"),
        ("cultus", {"hatchery.first_year": 2010}, "hatchery.last_year is earlier"),
        ("cultus", {"lake.predation": 0, "lake.guilds.shore.predators": 5}, "lake.predation other than 0"),
        ("cultus-2002", {"hatchery.enabled": True, "hatchery.last_year": 2020, "from_year": 2010}, ""),
    ],
)
def test_a_change_that_would_mislead_is_explained_and_its_like_is_not(name, changes, said):
    warnings = setting_warnings([load_scenario(name).with_changes(changes)])
    assert [said in warning for warning in warnings] == [True] * bool(said)


def test_how_a_scenario_came_by_its_values_does_not_make_it_unequal(cultus):
    assert cultus.with_values({"years": 5}).with_values({"years": cultus.years}) == cultus


def test_a_live_change_must_be_a_mapping_and_come_before_the_end(small):
    model = SockeyeModel(small.with_values({"years": 1}))
    with pytest.raises(InputError, match="must be a mapping"):
        model.change(None)
    model.run()
    with pytest.warns(SettingWarning, match="the run has ended"):
        model.change({"lake.predation": 2})


@pytest.mark.parametrize(
    ("reads", "idle"),
    [
        ("now.climate['forecast_error']", {"temperature.lake_c"}),
        ("now.scenario.temperature.lake_c", {"ocean.drift_max_rise"}),
        ("1", {"temperature.lake_c", "ocean.drift_max_rise"}),
    ],
)
def test_no_warning_says_that_a_key_is_idle_if_a_users_rule_may_read_it(tmp_path, reads, idle):
    rule = f"from environment import Process\nclass Own(Process):\n def hazard_in_river(s, fish, now): return {reads}"
    (tmp_path / "own.py").write_text(rule)
    keys = {"fishery.forecast_sd": 0.5, "temperature.lake_c": 5, "ocean.drift_max_rise": 1}
    scenario = load_scenario("cultus", keys | {"mechanisms.own.source": f"{tmp_path}/own.py:Own"})
    assert {key for key in keys if f"{key} has no" in " ".join(setting_warnings([scenario]))} == idle
