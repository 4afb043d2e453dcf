"""A user's Python runs only when a scenario is run, and travels whole to workers and into results."""

import linecache
import os
import subprocess
import sys
import types
import uuid

import pandas as pd
import pytest

import experiments
from abm import InputError, load_results, load_scenario
from abm.scenarios.files import scenario_as_files
from abm.scenarios.plugins.keeping import kept_code
from environment import Mortality

RULE = """\
from environment import Mortality
{top}

class Herons(Mortality):
    rate: float = 0.01
    causes: frozenset[str] = frozenset()

    def hazard(self, fish, now):
        {body}
"""
SCENARIO = """\
base = "cultus"
years = 3
run.max_agents = 20
[mechanisms.herons]
source = "rules.py:Herons"
rate = 0.02
"""
QUICK = {"years": 3, "run.max_agents": 20}

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def project(tmp_path):
    def with_rule(top="", body="return self.rate"):
        (tmp_path / "rules.py").write_text(RULE.format(top=f"{top}  # {uuid.uuid4()}", body=body))
        (tmp_path / "mine.toml").write_text(SCENARIO)
        return tmp_path / "mine.toml"

    return with_rule


def python(code, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_reading_runs_no_code_and_a_loaded_scenario_still_runs(sockeye, project, tmp_path, capsys):
    project()
    assert "Running the Python in rules.py" in sockeye("run", "mine.toml", "--out", "out").stderr
    mark = tmp_path / "it ran"
    with (tmp_path / "out/mechanism_1.py").open("a") as file:
        file.write(f"open({str(mark)!r}, 'w').close()\n")
    assert sockeye("status", "out").returncode == 0
    assert "rate = 0.02" in sockeye("scenarios", "out/scenario.toml").stdout
    loaded = load_results(tmp_path / "out")
    harsher = loaded.scenario.with_changes({"mechanisms.herons.rate": 0.5})
    experiments.save(loaded, tmp_path / "copy")
    assert (loaded.scenario.mechanisms["herons"].rate, loaded.summary["trials"], mark.exists()) == (
        0.02,
        1,
        False,
    )

    again = experiments.run(loaded.scenario)
    assert (mark.exists(), "mechanism_1.py" in capsys.readouterr().err) == (True, True)
    assert again.years["smolts"].tolist() == loaded.years["smolts"].tolist()
    assert experiments.run(harsher).years["smolts"].iloc[-1] < again.years["smolts"].iloc[-1] / 2


def test_results_open_though_their_code_is_gone_and_running_them_says_so(project, tmp_path):
    experiments.save(experiments.run(project()), tmp_path / "out")
    (tmp_path / "out/mechanism_1.py").unlink()
    scenario = load_results(tmp_path / "out").scenario
    with pytest.raises(InputError, match=r"mechanisms\.herons: cannot read .*mechanism_1\.py"):
        experiments.run(scenario)


@pytest.mark.slow
def test_a_rule_may_import_the_files_beside_it_on_workers_and_in_its_results(sockeye, project, tmp_path):
    project("import diet", "import appetite\n        return diet.SHARE * appetite.MEALS")
    (tmp_path / "diet.py").write_text("from appetite import MEALS\nSHARE = 0.02 / MEALS")
    (tmp_path / "appetite.py").write_text("MEALS = 4")
    done = sockeye("run", "mine.toml", "--trials", 5, "--workers", 2, "--out", "out")
    assert [f"Running the Python in {name}.py" in done.stderr for name in ("diet", "appetite")] == [True] * 2
    (tmp_path / "appetite.py").write_text("raise ValueError")
    code = "import experiments; print(experiments.run('out', workers=1).years['smolts'].sum())"
    assert int(python(code, tmp_path)) == pd.read_csv(tmp_path / "out/years.csv")["smolts"].sum()


@pytest.mark.parametrize("where", [{"top": "import sys; sys.exit()"}, {"body": "raise SystemExit(0)"}])
def test_a_rule_that_exits_is_an_error(sockeye, project, where):
    done = sockeye("run", project(**where))
    assert (done.returncode, "SystemExit" in done.stderr, "rules.py, line" in done.stderr) == (2, True, True)


@pytest.mark.slow
def test_an_instance_reaches_a_worker_that_lacks_its_files(project, tmp_path):
    project("import diet", "return diet.SHARE")
    (tmp_path / "diet.py").write_text("SHARE = 0.25")
    (tmp_path / "elsewhere").mkdir()
    python(
        "import abm, cloudpickle, rules\n"
        "scenario = abm.load_scenario('cultus', {'mechanisms.herons': rules.Herons()})\n"
        "open('elsewhere/work', 'wb').write(cloudpickle.dumps(scenario))",
        tmp_path,
    )
    code = "import pickle; print(pickle.load(open('work', 'rb')).mechanisms['herons'].hazard(None, None))"
    assert python(code, tmp_path / "elsewhere") == "0.25\n"


@pytest.mark.slow
def test_a_set_among_a_rules_parameters_leaves_a_sweep_the_same(project, tmp_path):
    project().write_text(SCENARIO + 'causes = ["heron", "otter", "mink", "merganser", "trout"]')
    code = "from experiments.running.sweeps.plan import Plan\n"
    code += "print(Plan({'scenario': 'mine.toml', 'grid': {'years': [2]}}).fingerprint)"
    assert python(code, tmp_path, PYTHONHASHSEED="1") == python(code, tmp_path, PYTHONHASHSEED="2")


CELLS = [
    "import math as m\nimport numpy\nfrom scipy.special import expit\nfrom environment import Mortality",
    "LEVELS = numpy.array([0.5, 0.25])\nSCALE = 2\n\ndef risk():\n    return SCALE * LEVELS[1] * expit(0)",
    "class Herons(Mortality):\n    rate: float = SCALE\n\n    def hazard(self, fish, now):\n"
    "        return self.rate * risk() * m.cos(0)",
]


@pytest.mark.parametrize("keeps_cells", [True, False], ids=["a notebook", "a prompt that keeps no text"])
def test_a_rule_from_a_notebook_is_saved_with_all_that_it_uses(tmp_path, monkeypatch, keeps_cells):
    notebook = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    for cell in CELLS:
        name = f"<cell {uuid.uuid4()}>"
        if keeps_cells:
            linecache.cache[name] = (len(cell), None, (cell + "\n").splitlines(keepends=True), name)
        exec(compile(cell, name, "exec"), vars(notebook))
    files = scenario_as_files(load_scenario("cultus", {"mechanisms.herons": notebook.Herons()}))
    assert (b"def risk():" in files["mechanism_1.py"]) == keeps_cells
    for name, contents in files.items():
        (tmp_path / name).write_bytes(contents)
    code = "import abm; print(abm.load_scenario('scenario.toml').mechanisms['herons'].hazard(None, None))"
    assert python(code, tmp_path) == "0.5\n"


def test_a_rule_made_in_a_function_is_saved_with_the_values_that_it_closes_over():
    level = 0.125

    class Otters(Mortality):
        def hazard(self, fish, now):
            return level

    exec(kept_code(Otters())[0], saved := {})
    assert saved["Otters"]().hazard(None, None) == level


STALE = {
    "a file edited after its import": (
        "from rules import Seals\nPath('rules.py').write_text(RULES.replace('K * 1', 'K * 5'))"
    ),
    "a value set from outside": "import rules\nrules.K = 0.05\nSeals = rules.Seals",
    "a default that was bound earlier": "K = 0.01\ndef rate(k=K): return k\nK = 0.05\n"
    "class Seals(Process):\n    def hazard_in_river(self, fish, now): return rate()",
}


@pytest.mark.slow
@pytest.mark.parametrize("mishap", STALE)
def test_a_saved_run_repeats_the_code_that_ran_and_not_its_text(tmp_path, mishap):
    rules = "from environment import Process\nK = 0.01\nclass Seals(Process):\n"
    rules += "    def hazard_in_river(self, fish, now): return K * 1\n"
    (tmp_path / "rules.py").write_text(rules)
    (tmp_path / "first.py").write_text(
        "from pathlib import Path\nimport experiments\nfrom environment import Process\nRULES = "
        f"{rules!r}\n{STALE[mishap]}\n"
        "experiments.save(experiments.run('cultus', {'years': 1, 'mechanisms.seals': Seals()}, max_agents=50), 'out')"
    )
    again = (
        "import abm, experiments; "
        "print(experiments.run('out').years['seals.deaths'].equals(abm.load_results('out').years['seals.deaths']))"
    )
    subprocess.run([sys.executable, "first.py"], cwd=tmp_path, check=True)
    assert (
        subprocess.run([sys.executable, "-c", again], cwd=tmp_path, capture_output=True, text=True).stdout
        == "True\n"
    )
