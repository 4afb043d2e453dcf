import gc
import subprocess
import sys

import pytest
from hypothesis import settings

from abm import calibrate, load_scenario
from agents.errors import ON_COMMAND_LINE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Looking for garbage among the imported libraries would take a tenth of the tests' time."""
    gc.freeze()
    gc.set_threshold(30_000)


@pytest.fixture(scope="session")
def cultus():
    """Cultus at the published mode, untagged."""
    return load_scenario(
        "cultus", {"tags": {"fry": 0, "smolts": 0, "spawners": 0}, "curve.posterior": "none"}
    )


@pytest.fixture(scope="session")
def frozen(cultus):
    """The same with its calibration done, so that changing one rule leaves the others as they are."""
    return calibrate(cultus).scenario


@pytest.fixture(scope="session")
def small(frozen):
    """A few hundred adults that replace themselves, and run in a moment with an agent for each fish."""
    return frozen.with_values(
        {
            "years": 8,
            "hatchery.enabled": False,
            "start": {"spawners": {2002: 60, 2003: 60, 2004: 60, 2005: 60}, "smolts": {}},
            "lake.guilds.shore.predators": 100,
            "lake.guilds.open_water.predators": 200,
            "spawning.redd_sites": 100,
        }
    )


@pytest.fixture
def sockeye(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder."""
    from experiments.cli import main

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["sockeye", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_report(monkeypatch):
    """Saves the seconds that a run's page takes to draw."""
    monkeypatch.setattr("experiments.output.saving.run_report", lambda results: "")


@pytest.fixture
def on_command_line():
    """Has the library's messages name flags, as they do in a command."""
    before = ON_COMMAND_LINE.set(True)
    yield
    ON_COMMAND_LINE.reset(before)
