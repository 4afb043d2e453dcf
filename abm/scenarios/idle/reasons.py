"""The reasons why a key may not act that it cannot declare, since they span several sections.

`tests/abm/test_every_key.py` holds these and the declared ones to the engines.
"""

from abm.scenarios.idle import hatchery
from abm.scenarios.idle.needs import declared, unmet
from abm.scenarios.idle.own_rules import may_read
from abm.scenarios.idle.setting import Reason, Setting, matches, under
from abm.scenarios.scenario import Scenario

_CURVE = under(
    "curve",
    "alpha beta delta gamma refuge recruits recruits_per_smolt adults_per_spawner posterior observations priors.*",
)
_HARVEST_RULE = "manager.*" + under(
    "fishery",
    "harvest_rate escapement_floor m??_rate reading *forecast_sd depensation implementation_sd counts.*",
)
_MARINE_YEARS = under(
    "ocean",
    "survival survival_is survival_sd autocorrelation starting_anomaly anomaly_year drift_* max_anomaly",
)
_SEEN_BY_CALIBRATION = (
    "lake.* habitat_choice.* zooplankton.* predator_response.* ocean.female_lengths_cm"
    + under(
        "spawning", "fecundity reference_length_cm fecundity_exponent redd_sites fouling egg_survival sd_days"
    )
)


def _driven(keys: str, driver: str) -> tuple[Reason, Reason]:
    """Keys that a driver stands in for: in every year, or in most."""

    def share(s: Scenario, setting: Setting) -> float:
        return sum(year in getattr(s.drivers, driver) for year in setting.years) / len(setting.years)

    remedy = f"Change that driver instead, or empty it with drivers.{driver} = {{}}."
    return (
        Reason(
            keys,
            lambda s, k: share(s, k) == 1 and driver != "marine_survival",
            f"drivers.{driver} gives every year's value. {remedy}",
        ),
        Reason(
            keys,
            lambda s, k: share(s, k) >= 0.4,
            f"drivers.{driver} gives the value in many years. {remedy}",
            is_partial=True,
        ),
    )


NOT_IN_AGGREGATE = Reason(
    "*",
    lambda s, k: declared(s, k.key)[0] == "individual" or (k.key == "run.shown_trial" and s.run.trials > 1),
    "the aggregate engine has no individuals.",
)
CALIBRATED_AWAY = Reason(
    f"mechanisms.* {_SEEN_BY_CALIBRATION}"
    + under("ocean", "size_exponent size_drives_survival reference_weight_g"),
    lambda s, k: (
        s.calibration.fit
        and s.run.engine == "individual"
        and not k.is_change
        and (
            k.entry and k.key.split(".")[1] in s.calibration.mechanisms
            if k.key.startswith("mechanisms.")
            else matches(k.key, _SEEN_BY_CALIBRATION)
            or (s.ocean.size_drives_survival and s.curve.recruits != "smolts")
        )
    ),
    "the lake is fitted to the same curve again, which cancels any effect on the number of young.",
    unless="mechanisms.*.source"
    + under("lake", "name predation year_effect yearling_growth")
    + "*.heritability *.appears",
    is_partial=True,
)
BALANCED_AWAY = Reason(
    under("pikeminnow", "large_fish cannibalism traits.*"),
    lambda s, k: not k.is_change,
    "the pikeminnow are set to start in balance, and to eat as many fry as before.",
    is_partial=True,
)

_BOTH_ENGINES = (
    Reason(
        "manager.goal manager.stocks.*.goal",
        lambda s, k: (
            s.manager.refit_every
            and k.years.start >= s.first_year + s.manager.fewest_broods + s.manager.return_age
        ),
        "by then the manager fits its own goals, and takes this one only when a fit has no optimum.",
        is_partial=True,
    ),
    *_driven(_HARVEST_RULE, "harvest_rate"),
    *_driven("spawning.prespawn_*", "prespawn_mortality"),
    *_driven(_MARINE_YEARS, "marine_survival"),
    *hatchery.REASONS,
    CALIBRATED_AWAY,
)

_INDIVIDUAL = (
    Reason(
        "*", lambda s, k: declared(s, k.key)[0] == "aggregate", "only the aggregate engine has that rule."
    ),
    Reason(
        "calibration.*" + _CURVE,
        lambda s, k: k.is_change,
        "fish never consult the curve, and changes come after the lake is calibrated to it. Set it instead of "
        "changing it, or change a rule of the lake.",
    ),
    BALANCED_AWAY,
)


def reason_against(setting: Setting) -> Reason | None:
    """The first reason why a setting does not act as its user would expect."""
    has_fish = setting.scenario.run.engine == "individual"
    found = [reason for reason in (_INDIVIDUAL if has_fish else [NOT_IN_AGGREGATE]) if reason.covers(setting)]
    found += [*unmet(setting), *(reason for reason in _BOTH_ENGINES if reason.covers(setting))]
    if found and has_fish and any(may_read(own, setting.key) for own in setting.scenario.mechanisms.values()):
        found = [reason for reason in found if reason.verdict or reason in (CALIBRATED_AWAY, BALANCED_AWAY)]
    return min(found, key=lambda reason: (reason.is_partial, reason is not CALIBRATED_AWAY), default=None)
