"""Programs and files from a release keep working. The files in `format_1` must never be made again."""

import ast
import json
import shutil
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import experiments
from abm import load_results, load_scenario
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
