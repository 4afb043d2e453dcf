"""Which keys of a scenario are the user's, and which of those do not act."""

from abm.scenarios.bases import BASE, LINE_UP, base_of
from abm.scenarios.earlier import was_built_in
from abm.scenarios.factors import factor_in
from abm.scenarios.files import is_built_in, load_scenario
from abm.scenarios.idle.fish_rules import rules_of_fish
from abm.scenarios.idle.measures import reason_against_measure
from abm.scenarios.idle.reasons import NOT_IN_AGGREGATE, reason_against
from abm.scenarios.idle.setting import Reason, Setting, plain_reason
from abm.scenarios.idle.surprises import surprise_in
from abm.scenarios.keys import FROM_YEAR, MISSING, differing_keys, is_within, look_up
from abm.scenarios.overrides import COMMON_TO_ALL_STOCKS
from abm.scenarios.scenario import Scenario

_NOT_COMPARED = ("run", "changes", "provenance", "calibration.fit", "curve.posterior")
"""A saved or re-used scenario may differ from its built-in one in these through no act of the user's."""
_FOR_SEVERAL_STOCKS = ("shared_ocean", "lake.name", "straying")
_REACH_A_BASE = (*COMMON_TO_ALL_STOCKS, "description", "draws")


_TOO_LATE = plain_reason("the run ends before changes.from_year.")
_NOTHING_TO_BEGIN = plain_reason("there are no changes to begin.")
_REPLACED = plain_reason("a change replaces that value from the start.")
_OWN_IN_ALL = plain_reason("every stock has its own value. A change reaches them all.")
_FROM_ITS_BASE = "a stock with a base takes it from there. Give it as stocks.NAME.KEY."
_BASE_IN_ALL, _BASE_IN_SOME = plain_reason(_FROM_ITS_BASE), plain_reason(_FROM_ITS_BASE, is_partial=True)
_OWN_IN_SOME = plain_reason("some stocks have their own value. A change reaches them all.", is_partial=True)


def keys_of_the_user(scenario: Scenario) -> list[str]:
    """The keys that were set, or that differ from the built-in scenario that this one began as."""
    keys, origin = list(scenario.provenance.keys_set), scenario.provenance.built_in
    if not is_built_in(origin):
        return [*keys, *(key for key in _reaching_no_stock(scenario) if key not in keys)]
    built_in = load_scenario(origin)
    keys = [key for key in keys if look_up(scenario, key) != look_up(built_in, key)]
    edited = [
        key
        for key in differing_keys(built_in, scenario)
        if not any(is_within(key, other) or is_within(other, key) for other in (*keys, *_NOT_COMPARED))
        and not was_built_in(key, look_up(scenario, key))
    ]
    return sorted(keys + edited)


def _reaching_no_stock(scenario: Scenario) -> list[str]:
    """Of a file with no base of its own, whose keys are not noted as they are read."""
    if (
        not scenario.stocks
        or scenario.draws.columns
        or not all(base_of(scenario, name) for name in scenario.stocks)
    ):
        return []
    given = differing_keys(Scenario.model_construct(), scenario)
    return [
        key for key in given if not any(is_within(key, each) for each in (*_REACH_A_BASE, *_NOT_COMPARED))
    ]


def findings(scenario: Scenario) -> dict[str, Reason | None]:
    """Each key that the user gave, with the reason why it does not act, or None. Changes begin with `changes.`."""
    changes = [key for key in scenario.changes if key != FROM_YEAR]
    keys = [key for key in keys_of_the_user(scenario) if not is_within(key, "measures")]
    keys += [f"changes.{key}" for key in changes]
    periods = {member.stock: _periods(member) for member in scenario.members} if keys else {}
    found = {key: _across_stocks(key, scenario, periods) for key in keys}
    if FROM_YEAR in scenario.changes:
        found[f"changes.{FROM_YEAR}"] = None if changes else _NOTHING_TO_BEGIN
    return found | {
        f"measures.{name}": reason_against_measure(measure, scenario)
        for name, measure in scenario.measures.items()
    }


def ignored_by_aggregate_engine(scenario: Scenario) -> list[str]:
    """The settings in use that act only on individual fish."""
    as_aggregate = scenario.model_copy(
        update={"run": scenario.run.model_copy(update={"engine": "aggregate"})}
    )
    given = [key for key, reason in findings(as_aggregate).items() if reason is NOT_IN_AGGREGATE]
    rules = rules_of_fish_in_use(scenario)
    left_out = tuple(f"{section}." for section in ("run", "tags", "surveys", *rules))
    return list(dict.fromkeys([*rules, *(key for key in given if not key.startswith(left_out))]))


def rules_of_fish_in_use(scenario: Scenario) -> list[str]:
    """The rules of individual fish that are switched on, whether by the user or in a built-in scenario."""
    lakes = [member.lake.name for member in scenario.members if member.lake.name]
    each = [name for member in scenario.members for name in rules_of_fish(member)]
    return [*dict.fromkeys(each), *(["the sharing of lakes"] if len(set(lakes)) < len(lakes) else [])]


def _periods(member: Scenario) -> tuple[Setting, Setting]:
    """A stock before its changes and after them, each as a setting with no key. Either may have no years."""
    years, is_timed = member.calendar_years, FROM_YEAR in member.changes
    first = min(max(member.changes.get(FROM_YEAR, 0), years.start), years.stop)
    # Changes take keys off the list that is fitted, but the calibration has happened by then.
    after = member.changed.model_copy(update={"calibration": member.calibration})
    return (
        Setting("", member, range(years.start, first)),
        Setting("", after, range(first, years.stop), is_from_start=not is_timed),
    )


def _across_stocks(
    key: str, scenario: Scenario, periods: dict[str, tuple[Setting, Setting]]
) -> Reason | None:
    is_change, own = key.startswith("changes."), key.removeprefix("changes.")
    stocks = [name for name in scenario.stocks if own.startswith(f"stocks.{name}.")][:1]
    if stocks:
        if (own := own.removeprefix(f"stocks.{stocks[0]}.")) in (BASE, LINE_UP):
            return None
    elif is_change or not scenario.stocks:
        stocks = list(periods)
    else:
        based = [name for name in scenario.stocks if base_of(scenario, name)]
        if based and not any(is_within(own, each) for each in _REACH_A_BASE):
            return _BASE_IN_ALL if len(based) == len(scenario.stocks) else _BASE_IN_SOME
        stocks = [name for name, values in scenario.stocks.items() if look_up(values, own) is MISSING]
        if len(stocks) < len(scenario.stocks):
            return _OWN_IN_SOME if stocks else _OWN_IN_ALL
    if is_within(own, "stocks") or (
        any(is_within(own, each) for each in _FOR_SEVERAL_STOCKS) and len(scenario.stocks) > 1
    ):
        is_ignored = is_within(own, "straying") and scenario.run.engine == "aggregate"
        return NOT_IN_AGGREGATE if is_ignored else None
    reasons = [_across_periods(own, is_change, *periods[name]) for name in stocks]
    return reasons[0] if all(reasons) else None


def _across_periods(key: str, is_change: bool, before: Setting, after: Setting) -> Reason | None:
    if is_change:
        change = after._replace(key=key, is_change=True)
        return (reason_against(change) or surprise_in(change, before.scenario)) if after.years else _TOO_LATE
    outright = [change for change, value in before.scenario.changes.items() if factor_in(value) is None]
    is_replaced = any(is_within(key, change) for change in outright)
    periods = [before] if before.years or not after.is_from_start else []
    if after.years and not is_replaced:
        periods.append(after)
    if not periods:
        return reason_against(after._replace(key=key)) or _REPLACED
    # What was set holds from the start, whichever period is asked about.
    reasons = [
        reason_against(period._replace(key=key, years=period.years or after.years, is_from_start=True))
        for period in periods
    ]
    return reasons[-1] if all(reasons) else None
