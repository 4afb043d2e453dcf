"""A model that is copied or saved in any week goes on exactly as the original does."""

import copy
import json
import pickle
import subprocess
import sys
import threading

import mesa
import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel
from abm.individual.saved.stock import STOCK
from agents import TaggedFish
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


@pytest.mark.slow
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
            lambda saved: saved.replace(b'"format_version": 2', b'"format_version": 9', 1),
            "of format 9.*Upgrade",
        ),
        (lambda saved: saved[:-10], "damaged"),
        (lambda saved: saved[:40], "damaged"),
        (lambda saved: b"year,spawners", "is not a model"),
    ],
)
def test_a_file_of_a_later_format_or_a_damaged_one_is_refused(small, tmp_path, spoil, message):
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


def test_a_model_with_nothing_of_the_users_holds_no_pickle_and_loads_with_other_libraries(small, tmp_path):
    plain = {key: value for key, value in BUSY.items() if key != "mechanisms.heat"}
    model = SockeyeModel(small, max_agents=30, **plain | {"traits.vigour.heritability": 0.3})
    for _ in range(90):
        model.step()
    mark, header, rest = model.save(tmp_path / "a.model").read_bytes().split(b"\n", 2)
    header = json.loads(header) | {"needs": {"sockeye-abm": "0.1", "python": "2.7"}}
    assert header["bytes"]["pickle"] == 0
    (tmp_path / "a.model").write_bytes(b"\n".join([mark, json.dumps(header).encode(), rest]))
    loaded = SockeyeModel.load(tmp_path / "a.model")
    for each in (model, loaded):
        each.run_model()
    assert_same(model.results(), loaded.results())
    assert (loaded.steps, loaded.random.random()) == (model.steps, model.random.random())
    assert loaded.datacollector.get_model_vars_dataframe().equals(
        model.datacollector.get_model_vars_dataframe()
    )


def test_code_that_another_python_compiled_is_refused(small, tmp_path):
    class Seals(Process):
        def hazard_in_river(self, fish, now):
            return 0.1

    file = SockeyeModel(small, max_agents=10, mechanisms={"seals": Seals()}).save(tmp_path / "a.model")
    file.write_bytes(file.read_bytes().replace(b'"python": "3.', b'"python": "2.', 1))
    with pytest.raises(InputError, match="Load it with Python 2"):
        SockeyeModel.load(file)


def test_a_users_own_model_fish_agents_and_reporters_are_kept(small, tmp_path):
    class Ageing(TaggedFish):
        weeks = 0

        def step(self):
            self.weeks += 1

    class Warden(mesa.Agent):
        pass

    class Mine(SockeyeModel):
        def step(self):
            self.warden.seen.append(self.fry_alive)
            super().step()

        def __getstate__(self):
            return {name: value for name, value in vars(self).items() if name != "lock"}

        def __setstate__(self, state):
            vars(self).update(state, lock=threading.Lock())

    model = Mine(small, years=1, max_agents=30, tagged=Ageing, **{"tags.spawners": 5})
    model.warden, model.datacollector = (
        Warden(model),
        mesa.DataCollector({"run": lambda own: own.spawners_alive}),
    )
    model.warden.seen, model.lock = [], threading.Lock()
    for _ in range(20):
        model.step()
    loaded = SockeyeModel.load(model.save(tmp_path / "a.model"))
    for each in (model, loaded):
        each.run_model()
    assert loaded.lock and loaded.warden.model is loaded and loaded.warden in loaded.agents
    assert loaded.warden.seen == model.warden.seen and len(model.warden.seen) == 52
    assert [fish.weeks for fish in loaded.tags.everyone] == [fish.weeks for fish in model.tags.everyone]
    assert loaded.datacollector.model_vars == model.datacollector.model_vars


class Counted(TaggedFish):
    __slots__ = ("weeks",)

    def step(self):
        self.weeks = getattr(self, "weeks", 0) + 1


class Labelled(SockeyeModel):
    __slots__ = ("label",)


def test_a_users_classes_may_have_slots(small, tmp_path):
    model = Labelled(small, years=1, max_agents=30, tagged=Counted, **{"tags.spawners": 5})
    model.label = "mine"
    for _ in range(20):
        model.step()
    loaded = SockeyeModel.load(model.save(tmp_path / "a.model"))
    assert (type(loaded), loaded.label) == (Labelled, "mine")
    assert [fish.weeks for fish in loaded.tags.everyone] == [8] * 5
    pd.testing.assert_frame_equal(loaded.run().years, model.run().years)


def test_every_attribute_of_a_stock_is_saved_or_follows_from_what_is(small):
    """A new attribute belongs in `saved/stock.py`, or here."""
    rebuilt = {
        "": "scenario streams deviates fates pool start max_agents registry books founders processes climate hatchery "
        "brood lake fence budgets parties pedigree is_watched",
        "lake": "lake year_effect _fates _rng _pool _processes guilds _causes _risks conditions _census _is_plain",
        "hatchery": "programme _traits _registry _books _max_agents _rng _processes",
        "books": "fates",
        "registry": "genetics states first_id _room",
        "processes": "streams registry books stock lake climate scenario described acting deaths_last_week "
        "shares_lake shares_sea is_weekly habitats late_writings _hooks",
    }
    stock = SockeyeModel(small, max_agents=10).population
    for part, names in rebuilt.items():
        others = vars(getattr(stock, part, stock)).keys() - set(names.split())
        assert {f"{part}.{name}".lstrip(".") for name in others} <= set(STOCK.values())
