"""How the simulation runs: the scenario, the Mesa model, calibration and results."""

from abm import _shadowing  # noqa: F401  Must run before `agents` is imported.

# isort: split
from abm.broods import simulate_broods
from abm.calibration import calibrate
from abm.model import SockeyeModel
from abm.result_files import load_results
from abm.results import Results
from abm.scenario import Scenario
from abm.scenario_files import load_scenario
from abm.stocks import published_table
from abm.tables.broods import BroodTable, read_broods
from agents.errors import InputError, SettingWarning

__all__ = [
    "BroodTable",
    "InputError",
    "Results",
    "Scenario",
    "SettingWarning",
    "SockeyeModel",
    "calibrate",
    "load_results",
    "load_scenario",
    "published_table",
    "read_broods",
    "simulate_broods",
]
