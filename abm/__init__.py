"""How the simulation runs: the scenario, the Mesa model, calibration and results."""

from typing import TYPE_CHECKING

from abm import _shadowing  # noqa: F401  Must run before `agents` is imported.

# isort: split
from agents.lazy import lazy_names

if TYPE_CHECKING:
    from abm.individual.broods import simulate_broods as simulate_broods
    from abm.individual.model import SockeyeModel as SockeyeModel
    from abm.results.files import load_results as load_results
    from abm.results.tables import Results as Results
    from abm.scenarios.calibration import calibrate as calibrate
    from abm.scenarios.files import load_scenario as load_scenario
    from abm.scenarios.scenario import Scenario as Scenario
    from abm.tables.broods import BroodTable as BroodTable
    from abm.tables.broods import read_broods as read_broods
    from abm.tables.published import published_table as published_table
    from agents.errors import InputError as InputError
    from agents.errors import SettingWarning as SettingWarning

_HOMES = {
    "BroodTable": "abm.tables.broods",
    "InputError": "agents.errors",
    "Results": "abm.results.tables",
    "Scenario": "abm.scenarios.scenario",
    "SettingWarning": "agents.errors",
    "SockeyeModel": "abm.individual.model",
    "calibrate": "abm.scenarios.calibration",
    "load_results": "abm.results.files",
    "load_scenario": "abm.scenarios.files",
    "published_table": "abm.tables.published",
    "read_broods": "abm.tables.broods",
    "simulate_broods": "abm.individual.broods",
}
__all__ = [*_HOMES]
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
