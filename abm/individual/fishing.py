"""The fishery as the stocks meet it: the year's plan, the counts that it rests on, and any weekly openings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.individual.population import Population
from abm.years.harvest import carried_out, wanted_rate
from agents.dates import SPRING_DAY
from environment.books import CAUGHT
from environment.fishery.counts import Counts
from environment.fishery.harvest import rates_by_ease
from environment.migration.routes import usual_timing
from environment.processes.hooks import Hook
from environment.processes.process import Now
from environment.processes.together import Question, decide, hooks_among
from environment.surveys.tags import lives_to


def plan_harvest(stocks: Sequence[Population]) -> None:
    """One rate for the stocks' total run: the scenario's own, as changed by any processes. The lowest holds."""
    first, adults = stocks[0], sum(stock.books.counts["returns"] for stock in stocks)
    scenario, forecast = first.scenario, float(adults * first.this_year["forecast_error"])
    if scenario.fishery.stock_forecast_sd:
        forecast = sum(map(_forecast, stocks))
    wanted = float(wanted_rate(scenario, first.year, adults, forecast))
    rate, hooks = min(wanted, 1.0), hooks_among([stock.processes for stock in stocks], "rate_of_harvest")
    if hooks and first.year >= scenario.first_year:
        counts = _counts(stocks)

        def ask(hook: Hook, usual: float) -> float:
            def question(now: Now) -> float:
                return hook.numbers(forecast, usual, now, size=1, most=1).item()

            return hook.acting.stocks[0].ask(hook, SPRING_DAY, question, counts)

        rate = _lowest_answer(stocks, hooks, rate, ask, min)
    rate = float(carried_out(scenario, first.year, rate, first.deviate("effort")))
    season = _season(stocks) if rate else range(0)
    for stock in stocks:
        if scenario.manager.rule == "none":
            stock.books.note_limit("harvest_rate", wanted * bool(len(stock.spawners)))
        stock.harvest_rate, stock.season = rate, season


def pass_the_fisheries(stocks: Sequence[Population], day: int) -> None:
    """Schedule the catch from a day on or, if the fisheries open by the week, set only their effort."""
    asked = [Question(stock.processes, stock.spawners, 1.0) for stock in stocks]
    vulnerabilities = dict(zip(stocks, decide("exposure_to_fishing", day, asked, most=1e9), strict=True))
    rates = {stock: stock.harvest_rate for stock in stocks}
    for stock in stocks:
        scopes = [hook.acting.stocks for hook in stock.processes["exposure_to_fishing"]]
        together = [each for each in stocks if each.processes in max(scopes, key=len, default=())]
        if len(together) > 1:
            runs = [(each.spawners, vulnerabilities[each]) for each in together]
            rates[stock] = rates_by_ease(stock.harvest_rate, runs)[together.index(stock)]
    for stock, vulnerability in vulnerabilities.items():
        fishery, run = stock.scenario.fishery, stock.spawners
        if not stock.season:
            fishery.fish(run, rates[stock], stock.books, stock.streams["fishery"], vulnerability, day)
            continue
        stock.fleet = {"hazards": fishery.efforts(run, rates[stock], stock.books, vulnerability)[-1]}
        if isinstance(vulnerability, np.ndarray):
            order = np.argsort(run.id)
            stock.fleet |= {"ids": run.id[order], "ease": vulnerability[order]}


def fish_the_week(stocks: Sequence[Population]) -> None:
    """Let the processes say how many days each fishery opens, and then fish them."""
    week, season, fishery = stocks[0].days, stocks[0].season, stocks[0].scenario.fishery
    if not (season.start < week.stop and week.start < season.stop):
        return
    usual = {name: opening.days_among(week) for name, opening in fishery.open_fisheries.items()}
    counts = _counts_in_season(stocks, week.start)

    def ask(hook: Hook, days: dict[str, int]) -> dict[str, int]:
        return _checked(
            hook, hook(dict(days), hook.acting.stocks[0].now(hook, week.start, counts)), days, usual
        )

    def fewest(answers: Any) -> dict[str, int]:
        return dict(zip(usual, map(min, zip(*(each.values() for each in answers), strict=True)), strict=True))

    days = _lowest_answer(
        stocks, hooks_among([stock.processes for stock in stocks], "days_open"), usual, ask, fewest
    )
    for stock in stocks if any(days.values()) else ():
        if stock.fleet:
            run, rng = stock.spawners, stock.streams["fishery"]
            hazards = stock.fleet["hazards"]
            fishery.fish_some_days(run, hazards, _vulnerability(stock), week, days, stock.books, rng)
            stock.parties.pop("spawners", None)


def count_the_year(stock: Population) -> None:
    """Add its escapement and its catch to those that the manager knows."""
    errors, fish, year = stock.scenario.fishery.counts, stock.books.counts, stock.year
    if year < stock.scenario.first_year:
        return
    stock.counted_catch[year] = float(errors.catch(fish["catch"], stock.deviate("catch_count")))
    if errors.survey in stock.scenario.surveys:
        stock.counted_escapement.setdefault(year, np.nan)
    else:
        counted = errors.escapement(fish["escapement"], stock.deviate("escapement_count"))
        stock.counted_escapement[year] = float(counted)


def _lowest_answer(
    stocks: Sequence[Population], hooks: Sequence[Hook], usual: Any, ask: Callable, lowest: Callable
) -> Any:
    """Each hook is given the lowest answer so far in its scope. The stocks share one fishery, so the lowest holds."""
    answers = {stock.processes: usual for stock in stocks}
    for hook in hooks:
        answers |= dict.fromkeys(
            hook.acting.stocks, ask(hook, lowest(answers[each] for each in hook.acting.stocks))
        )
    return lowest(answers.values())


def _season(stocks: Sequence[Population]) -> range:
    """The days on which any fish is in a fishery, if those open by the week."""
    fishery = stocks[0].scenario.fishery
    if not (stocks[0].processes["days_open"] and fishery.is_open):
        return range(0)
    passages = [fishery.passages(stock.spawners) for stock in stocks if len(stock.spawners)]
    first, end = (
        (min(int(each[0].min()) for each in passages), max(int(each[1].max()) for each in passages))
        if passages
        else (0, 0)
    )
    return range(first, end)


def _forecast(stock: Population) -> float:
    errors = stock.this_year["forecast_error"], stock.deviate("stock_forecast")
    return float(stock.scenario.fishery.forecast_of(stock.books.counts["returns"], *errors))


def _counts(stocks: Sequence[Population]) -> Counts:
    by_name = sorted((stock.scenario.stock, stock) for stock in stocks)
    return Counts(
        {name: _forecast(stock) for name, stock in by_name},
        {name: dict(stock.counted_escapement) for name, stock in by_name},
        {name: dict(stock.counted_catch) for name, stock in by_name},
    )


def _counts_in_season(stocks: Sequence[Population], today: int) -> Counts:
    arrived, caught, timing = {}, {}, {}
    for name, stock in sorted((stock.scenario.stock, stock) for stock in stocks):
        run, errors = stock.spawners, stock.scenario.fishery.counts
        is_catch = np.array([fate.startswith(CAUGHT) for fate in stock.fates.names])
        has_come = ~run.jack & (run.arrival_day < today) & lives_to(run, run.arrival_day)
        is_landed = ~run.jack & is_catch[run.fate] & (run.death_day < today)
        arrived[name] = float(errors.arrivals(run.fish_in(has_come), stock.deviate("test_fishery")))
        caught[name] = float(errors.catch(run.fish_in(is_landed), stock.deviate("catch_count")))
        timing[name] = usual_timing(stock.scenario.migration)
    return replace(_counts(stocks), arrived=arrived, caught=caught, timing=timing)


def _vulnerability(stock: Population) -> NDArray | float:
    """A group's fish have the ids from its own upwards, so each row is traced to the one that it was in spring."""
    if "ease" not in stock.fleet:
        return 1.0
    return stock.fleet["ease"][np.searchsorted(stock.fleet["ids"], stock.spawners.id, side="right") - 1]


def _checked(hook: Hook, answer: object, given: dict[str, int], most: dict[str, int]) -> dict[str, int]:
    if not isinstance(answer, Mapping):
        raise hook.fault(f"must return the days by fishery, such as {given}, not {answer!r}.")
    for name, days in answer.items():
        if name not in most:
            raise hook.fault(f'returned days for "{name}", and the fisheries are {", ".join(most)}.')
        # The year's last week has eight days.
        if not isinstance(days, Real) or days not in range(max(most[name], 7) + 1):
            raise hook.fault(f"must give {name} a whole number of days from 0 to 7, not {days!r}.")
    return {name: min(int(answer.get(name, days)), most[name]) for name, days in given.items()}
