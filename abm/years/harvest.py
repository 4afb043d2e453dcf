"""The planned harvest."""

from typing import Any

from abm.scenarios.scenario import Scenario


def wanted_rate(scenario: Scenario, year: int, run: Any, forecast: Any) -> Any:
    """The harvest rate that every stock meets, set on the forecast of their total run. A quota may pass 1."""
    return scenario.drivers.harvest_rate.get(year, scenario.fishery.wanted_rate(run, forecast))
