"""Changes that do act, but not in the way that they seem to ask for."""

from dataclasses import replace

import numpy as np

from abm.scenarios.calibration import calibrate_quietly
from abm.scenarios.factors import can_be_multiplied, factor_in, limits_of
from abm.scenarios.idle.setting import Reason, Setting, matches, plain_reason
from abm.scenarios.keys import look_up
from abm.scenarios.scenario import Scenario
from abm.tables.text import number_of
from environment.ocean import NOTABLY_SMALLER

_SET_GROWTH = (
    "lake.growth_mm_per_week lake.food_capacity_kg lake.habitats.* lake.energy_budget.* lake.emergence.day "
    "lake.emergence.length_mm lake.winter_food lake.winter_capacity habitat_choice.* zooplankton.*"
)


def surprise_in(change: Setting, before: Scenario) -> Reason | None:
    """Why a change to a scenario would surprise its user, if it would."""
    key, after = change.key, change.scenario
    if key == "zooplankton.starting_level" and before.zooplankton.enabled and not change.is_from_start:
        return plain_reason("the zooplankton has begun by then. Leave out changes.from_year.")
    if (factor := factor_in(before.changes.get(key))) is not None:
        return _held_at_a_limit(key, factor, before) or _shrinks_smolts_to_no_cost(key, before, after)
    if key.startswith("hatchery.") and (reason := _of_the_hatchery(change, before)):
        return reason
    if key.startswith("drivers.") and not change.entry:
        old, new = look_up(before, key), look_up(after, key)
        if new and (lost := [year for year in old if year in change.years and year not in new]):
            return _that(
                "replaces the whole table",
                f"the values of {number_of(len(lost), 'other year')} are lost. To keep them, change one year at a "
                f"time, as in {key}.{min(new)} = VALUE.",
            )
    if matches(key, "fishery.openings.*") and _hands_on_its_share(change.entry, before, after):
        return _that(
            "may save no fish",
            "shares are relative, so the other fisheries catch what this one would have. To spare those fish, lower "
            "fishery.harvest_rate too, or close this one by its dates.",
        )
    if key in before.calibration.fit and before.run.engine == "individual":
        written, solved, new = (
            look_up(before, key),
            calibrate_quietly(before).values[key],
            look_up(after, key),
        )
        if (new - written) * (new - solved) < 0:
            return _that(
                "lowers that value" if new < solved else "raises that value",
                f"the scenario's {written:.3g} is only where calibration starts, and it ends at about {solved:.3g}.",
            )
    return _shrinks_smolts_to_no_cost(key, before, after)


def _shrinks_smolts_to_no_cost(key: str, before: Scenario, after: Scenario) -> Reason | None:
    if before.run.engine != "individual" or after.size_can_act_at_sea or not matches(key, _SET_GROWTH):
        return None
    lake = calibrate_quietly(before)
    unchanged = replace(lake, scenario=lake.scenario.model_copy(update={"changes": {}}))
    spawners = max(before.start.spawners.values(), default=before.calibration.fewest_spawners)
    old, new = (each.expected(spawners)["smolt_weight_g"][0] for each in (unchanged, lake))
    if not 0 < new < NOTABLY_SMALLER * old:
        return None
    return _that(
        "may cost no adults by stunting the smolts",
        f"with the changes, those of {spawners:,.0f} spawners weigh {new:.2g} g and not {old:.2g} g, but size decides "
        "who survives the sea, and the year how many. Give ocean.size_drives_survival = true.",
    )


def _of_the_hatchery(change: Setting, before: Scenario) -> Reason | None:
    key, old, new = change.key, before.hatchery, change.scenario.hatchery
    takes_adults = new.max_take and any(map(new.is_collecting, change.years))
    if (
        matches(key, "hatchery.*_releases")
        and takes_adults
        and not (look_up(before, key) or look_up(change.scenario, key))
    ):
        return _that(
            "does not stop the releases",
            "it counts only standing releases, and the broodstock's own young go on. hatchery.release_factor = 0 "
            "stops them all.",
        )
    begins_to_collect = key == "hatchery.max_take" and takes_adults and not old.max_take
    if begins_to_collect and any(map(new.standing_releases, change.years)):
        return _that(
            "may only cost spawners", "a standing release replaces the broodstock's own young of its kind."
        )
    never_was = key == "hatchery.enabled" and change.is_from_start and old.enabled and not new.enabled
    if never_was and any(before.start.hatchery_smolts.values()):
        return _that(
            "also removes the hatchery fish that are alive at the start",
            f"to let them return, give from_year = {before.first_year} with it.",
        )
    return None


def _held_at_a_limit(key: str, factor: float, before: Scenario) -> Reason | None:
    values, which = look_up(before, key), "the scenario's value"
    if key in before.calibration.fit and before.run.engine == "individual":
        values, which = calibrate_quietly(before).values[key], "the calibrated value"
    elif key in before.draws.in_force(before):
        values, which = before.draws.table[:, before.draws.columns.index(key)], "draws"
    elif isinstance(values, dict):
        values, which = list(values.values()), "years"
    if not (isinstance(values, list | np.ndarray) or can_be_multiplied(values)):
        return None
    if factor != 1 and not np.any(values):
        return plain_reason(f"its value is 0, which x{factor:g} leaves at 0. Give it a number.")
    products, (low, high) = factor * np.atleast_1d(values), limits_of(before, key)
    if not (is_past := (products < low) | (products > high)).any():
        return None
    if np.ndim(values):
        which = f"{is_past.sum():,} of its {len(products):,} {which}"
    return _that(
        "is held at a limit",
        f"x{factor:g} would carry {which} past {high if products.max() > high else low:g}, which is as far as it "
        "may go.",
    )


def _hands_on_its_share(name: str, before: Scenario, after: Scenario) -> bool:
    """Whether a fishery is closed, while the harvest rate and the fisheries that are left stay as they were."""
    old, new = ({key: o for key, o in each.fishery.openings.items() if o.share} for each in (before, after))
    is_otherwise_the_same = before.fishery.harvest_rate == after.fishery.harvest_rate and all(
        old.get(key) == opening for key, opening in new.items()
    )
    return name in old and name not in new and bool(new) and is_otherwise_the_same


def _that(verdict: str, why: str) -> Reason:
    return plain_reason(why, is_partial=True, verdict=verdict)
