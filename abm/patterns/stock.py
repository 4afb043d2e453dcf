"""The lake on which fitted keys act, and the stock whose trials take their draws."""

import numpy as np
import pandas as pd

from abm.scenarios.calibration import calibrate_quietly
from abm.scenarios.draws import FITTED_DRAWS, Draws, median_of
from abm.scenarios.idle.setting import matches, under
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.scenario import Scenario
from agents.errors import InputError, option

_SHAPE_THE_BROOD = (
    "lake.* mechanisms.* zooplankton.* habitat_choice.* predator_response.* spawning.*"
    + under("curve", "alpha beta delta gamma refuge")
)


def one_stock(scenario: Scenario, stock: str | None) -> Scenario:
    if scenario.run.engine != "individual":
        raise InputError('The aggregate engine has no fry to fit to. Give run.engine = "individual".')
    if FROM_YEAR in scenario.changes:
        raise InputError("A fit has one lake for all of its broods, so it cannot take changes.from_year.")
    if scenario.stocks and not stock:
        raise InputError(
            f"A fit is of one stock. Choose one with {option('stock')}: {', '.join(scenario.stocks)}."
        )
    return scenario.member(stock) if scenario.stocks and stock else scenario


def calibrated_lake(scenario: Scenario) -> Scenario:
    """The stock at the medians of any draws, calibrated to its curve, with its changes made."""
    values = {"straying": {}, "lake": scenario.lake.model_copy(update={"name": ""})}
    return calibrate_quietly(scenario.model_copy(update=values)).scenario.changed.as_description()


def with_draws(given: Scenario, lake: Scenario, draws: pd.DataFrame) -> Scenario:
    """The fitted lake, whose trials also keep any draws of the `given` stock that do not shape a brood."""
    rows = np.linspace(0, len(draws) - 1, FITTED_DRAWS).astype(int)
    columns = {
        key: np.array([float(f"{value:.6g}") for value in draws[key].to_numpy()[rows]]) for key in draws
    }
    for key in given.draws.in_force(given) if given.draws.columns else ():
        is_of_adults = key.startswith("spawning.prespawn") or not matches(key, _SHAPE_THE_BROOD)
        if is_of_adults and key not in columns and lake.value(key) == given.value(key):
            columns[key] = np.resize(given.draws.table[:, given.draws.columns.index(key)], FITTED_DRAWS)
    medians = {key: median_of(column) for key, column in columns.items()}
    return lake.with_values(medians).with_values({"draws": Draws.of(columns).model_dump()}).as_description()
