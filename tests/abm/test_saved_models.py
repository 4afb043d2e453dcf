"""A model that is copied or saved in any week goes on exactly as the original does."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel
from environment import DailySeries, Process, Trait


class Heat(Process):
    temperature_c: DailySeries = {"Aug 1": 20, "Nov 1": 12}
    limit_c: Trait = Trait(mean=16, heritability=0.4)

    def at_start(self, now):
        now.state.weeks = 0

    def hazard_in_lake(self, fish, now):
        now.state.weeks += 1
        return 1e-5 * now.state.weeks * now.rng.random()

    def hazard_in_river(self, fish, now):
        return 0.02 * np.maximum(self.temperature_c[now] - fish.limit_c, 0)


BUSY = {
    "years": 4,
    "tags": {"fry": 3, "smolts": 3, "spawners": 3},
    "hatchery": {"enabled": True, "max_take": 6},
    "pikeminnow": {"enabled": True, "large_fish": 500},
    "spawning.milfoil.spread": 0.1,
    "lake.subyearling_share": 0.05,
    "mechanisms.heat": Heat(),
    "changes": {"from_year": 2008, "fishery.harvest_rate": 0.1},
    "run.keep_adults": True,
}


def assert_same(one, other):
    for name, table in (one.tables | {"adults": one.adults}).items():
        pd.testing.assert_frame_equal(getattr(other, name), table, check_exact=True)


@pytest.mark.parametrize("cap", [0, 30])
def test_a_copy_from_any_week_goes_on_as_the_original_does(small, cap, tmp_path):
    model, copies = SockeyeModel(small, max_agents=cap, threads=2, **BUSY), []
    ways = (
        copy.deepcopy,
        lambda model: pickle.loads(pickle.dumps(model)),
        lambda model: SockeyeModel.load(model.save(tmp_path / "a.model", overwrite=True)),
    )
    for week in range(105):
        if week in (0, 12, 13, 30, 31, 40, 51, 52, 66, 104):
            copies.append(ways[len(copies) % 3](model))
        model.step()
    original = model.run()
    for each in copies:
        assert_same(original, each.run())


def test_a_copy_steps_itself_and_leaves_the_original_alone(small):
    model = SockeyeModel(small, max_agents=30, **BUSY)
    for _ in range(20):
        model.step()
    for other in (model.branch(), pickle.loads(pickle.dumps(model))):
        other.step()
        assert (model.week, model.steps, other.week, other.steps) == (20, 20, 21, 21)
        assert len(other.datacollector.get_model_vars_dataframe()) == 22
        assert all(fish.model is other for fish in other.agents) and len(other.agents)


def test_a_branch_has_its_own_policy(small):
    model, untouched = (SockeyeModel(small, max_agents=30, years=3) for _ in range(2))
    for _ in range(72):
        model.step()
    closed = model.branch({"fishery.harvest_rate": 0}).run().years
    assert model.run().years.equals(untouched.run().years)
    assert (closed["catch"] > 0).tolist() == [True, False, False]


def test_a_saved_model_goes_on_in_another_process_without_its_files(small, tmp_path):
    rules = tmp_path / "rules.py"
    rules.write_text(
        "from environment import Process\nclass Seals(Process):\n    def hazard_in_river(self, fish, now): return 0.05"
    )
    model = SockeyeModel(small, max_agents=30, years=3, **{"mechanisms.seals.source": f"{rules}:Seals"})
    model.run_year()
    model.save(tmp_path / "a.model")
    rules.unlink()
    code = (
        "import abm, experiments; results = abm.SockeyeModel.load('a.model').run(); experiments.save(results, 'out')\n"
        "print(experiments.run('out/scenario.toml').years.equals(results.years), results.years['seals.deaths'].sum())"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["True", str(model.run().years["seals.deaths"].sum())], done.stderr


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda saved: saved.replace(b'"sockeye-abm": "', b'"sockeye-abm": "9.'),
            "saved with sockeye-abm 9.*this is",
        ),
        (lambda saved: saved[:-10], "damaged"),
        (lambda saved: saved[:40], "damaged"),
        (lambda saved: b"year,spawners", "is not a model"),
    ],
)
def test_a_file_from_another_release_or_a_damaged_one_is_refused(small, tmp_path, spoil, message):
    file = SockeyeModel(small, max_agents=10).save(tmp_path / "a.model")
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(InputError, match=f"a.model.*{message}"):
        SockeyeModel.load(file)


def test_saving_replaces_only_a_model_and_only_if_asked(small, tmp_path):
    model, notes = SockeyeModel(small, max_agents=10), tmp_path / "notes.txt"
    notes.write_text("mine")
    with pytest.raises(InputError, match="never replaced"):
        model.save(notes, overwrite=True)
    with pytest.raises(InputError, match="overwrite=True"):
        model.save(model.save(tmp_path / "a.model"))
    assert notes.read_text() == "mine"
