"""The planned harvest."""

from typing import Any

from abm.scenarios.scenario import Scenario


def wanted_rate(scenario: Scenario, year: int, run: Any, forecast: Any) -> Any:
    """The harvest rate that every stock meets, set on the forecast of their total run. A quota may pass 1."""
    return scenario.drivers.harvest_rate.get(year, scenario.fishery.wanted_rate(run, forecast))


def carried_out(scenario: Scenario, year: int, rate: Any, deviate: Any) -> Any:
    """A driver's rate is what was taken, so it has no error."""
    return rate if year in scenario.drivers.harvest_rate else scenario.fishery.carried_out(rate, deviate)
