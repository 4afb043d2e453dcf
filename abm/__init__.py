"""How the simulation runs: the scenario, the Mesa model, calibration and results."""

from abm import _shadowing  # noqa: F401  Must run before `agents` is imported.

# isort: split
from abm.individual.broods import simulate_broods
from abm.individual.model import SockeyeModel
from abm.results.files import load_results
from abm.results.tables import Results
from abm.scenarios.calibration import calibrate
from abm.scenarios.files import load_scenario
from abm.scenarios.scenario import Scenario
from abm.tables.broods import BroodTable, read_broods
from abm.tables.published import published_table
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
