"""Why a measure of the user's would be blank, or would say less than it seems to."""

from abm.scenarios.idle.setting import Reason, plain_reason
from abm.scenarios.measures import ON_BOTH_ENGINES, Measure
from abm.scenarios.scenario import Scenario


def reason_against_measure(measure: Measure, scenario: Scenario) -> Reason | None:
    process, is_result, _ = measure.of.partition(".")
    last = scenario.calendar_years[-1]
    if isinstance(measure.function, str) and measure.function:
        return _blank("a file holds only the name of a function. Give the function again from Python.")
    if not measure.years_among(scenario.calendar_years):
        return _blank(f"none of its years, with a whole window, lies in {scenario.first_year}-{last}.")
    if (
        scenario.run.engine == "aggregate"
        and measure.of not in ("", *ON_BOTH_ENGINES)
        and process != "manager"
    ):
        return _blank("the aggregate engine has no such column.")
    if is_result and not _has(scenario, process):
        return plain_reason("no process of that name is on.", verdict="cannot be measured")
    if measure.by > last:
        return plain_reason(
            f"the run ends in {last}. Give more years.", verdict="cannot look as far as it asks"
        )
    return None


def _blank(why: str) -> Reason:
    return plain_reason(why, verdict="will be blank")


def _has(scenario: Scenario, name: str) -> bool:
    if name == "straying":
        return bool(scenario.straying)
    stocks = (each for member in scenario.members for each in (member, member.changed))
    processes = ((stock.built_in_processes | stock.mechanisms).get(name) for stock in stocks)
    return any(each is not None and (name == "traits" or each._is_on()) for each in processes)
