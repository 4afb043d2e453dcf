"""Programs and files from a release keep working. The files in `format_1` must never be made again."""

import ast
import json
import shutil
from importlib import import_module
from pathlib import Path
from typing import ClassVar

import pandas as pd
import pytest

import experiments
from abm import SockeyeModel, load_results, load_scenario
from environment import Process, Result, Trait
from tests.compatibility.surface import OURS, PROMISED, surface

STORED = Path(__file__).with_name("format_1")
SCRIPTS = [
    path
    for folder in ("studies", "teaching/lessons")
    for path in sorted((Path(experiments.__file__).parent / folder).glob("[!_]*.py"))
]


def test_no_public_name_argument_flag_or_key_has_gone():
    assert set(PROMISED.read_text(encoding="utf-8").splitlines()) - surface() == set()


def test_every_public_name_is_on_record():
    unrecorded = surface() - set(PROMISED.read_text(encoding="utf-8").splitlines())
    assert not unrecorded, "run `python -m tests.compatibility.surface`"


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_studies_and_lessons_use_only_public_names(script):
    imports = [node for node in ast.walk(ast.parse(script.read_bytes())) if isinstance(node, ast.ImportFrom)]
    ours = [node for node in imports if node.module.split(".")[0] in OURS]
    assert ours
    for node in ours:
        assert {alias.name for alias in node.names} <= set(import_module(node.module).__all__)


def test_a_stored_scenario_opens_and_runs():
    scenario = load_scenario(STORED / "scenario.toml")
    assert (scenario.lake.guilds["trout"].response, scenario.drivers.harvest_rate[2007]) == (3, 0)
    results = experiments.run(scenario)
    assert results.years["catch"][1] == 0 < results.deaths.query("cause == 'herons'")["deaths"].sum()


def test_stored_results_open_whole_and_their_scenario_still_gives_every_column():
    stored, summary = (
        load_results(STORED / "results"),
        json.loads((STORED / "results/summary.json").read_bytes()),
    )
    assert summary.keys() <= stored.summary.keys()
    for name in ("trials", "seed", "max_agents", "objective_1", "objective_2", "extinction", "harvest_rate"):
        assert stored.summary[name] == pytest.approx(summary[name])
    again = experiments.run(stored.scenario)
    for file in (STORED / "results").glob("*.csv"):
        header, *rows = file.read_text(encoding="utf-8").splitlines()
        assert len(stored.tables[file.stem]) == len(rows) > 0
        assert set(header.split(",")) <= set(again.tables[file.stem])


def test_a_stored_sweep_opens_whole_and_its_file_still_matches_it(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    stored = experiments.load_sweep(folder)
    assert (len(stored.summary), len(stored.runs()), len(stored.years())) == (2, 4, 16)
    again = experiments.sweep(STORED / "sweep.toml", folder).summary
    # An interval's last digit depends on the release of SciPy.
    pd.testing.assert_frame_equal(again, stored.summary, rtol=1e-9, atol=0)


def test_a_released_rule_may_use_names_that_now_mean_something(small):
    class Ducks(Process):
        scope: ClassVar[str] = "inshore"
        losses: Trait = Trait()
        seen = Result()

        def each_week(self):
            return 0.007

        def eaten_each_week(self, fry):
            return fry * self.each_day * 7

        @property
        def each_day(self):
            return self.each_week() / 7

        def hazard_in_lake(self, fish, now):
            now.results["seen"] = len(now.results)
            return self.each_day * (fish.losses > 0)

    with pytest.warns(UserWarning, match="shadows"):

        class Geese(Process):
            scope: str = "all"

            def at_start(self, now):
                now.state.stock = now.scenario.stock

    stocks = {name: {"start.spawners.2005": 50} for name in "ab"}
    model = SockeyeModel(
        small, years=1, max_agents=20, stocks=stocks, mechanisms={"ducks": Ducks(), "geese": Geese()}
    )
    years = model.run().years
    assert years["ducks.seen"].tolist() == [1, 1] and years["ducks.deaths"].all()
    assert [own.processes.acting["mechanism geese"].state.stock for own in model.stocks.values()] == [
        "a",
        "b",
    ]


def test_a_saved_model_of_format_2_opens_whole_and_goes_on():
    model = SockeyeModel.load(Path(__file__).with_name("saved_model_2") / "plain.model")
    assert (model.year, model.week, model.fry_alive, model.smolts_alive, model.spawners_alive) == (
        2007,
        36,
        1341,
        100,
        51,
    )
    assert model.results().years[["returns", "smolts"]].to_numpy().tolist() == [[22, 1359]]
    results = model.run()
    assert len(results.years) == 4 and results.years["large_pikeminnow"].all()
    assert results.adults["year"].nunique() == 4
