"""The reasons why a key may not act that it cannot declare, since they turn on years, or on several sections.

`tests/abm/test_every_key.py` holds these and the declared ones to the engines.
"""

from collections.abc import Iterable

from abm.scenarios.idle import hatchery
from abm.scenarios.idle.needs import declared, unmet
from abm.scenarios.idle.own_rules import may_read
from abm.scenarios.idle.setting import Reason, Setting, matches, under
from abm.scenarios.scenario import Scenario
from environment.lake.enhancement import Habitat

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
_NO_BROOD = "no brood of this run lives within its years. Give habitat.first_year and habitat.last_year."
_SEEN_BY_CALIBRATION = (
    "lake.* habitat_choice.* zooplankton.* predator_response.* ocean.female_lengths_cm"
    + under(
        "spawning", "fecundity reference_length_cm fecundity_exponent redd_sites fouling egg_survival sd_days"
    )
)


def _any_among(years: Iterable[int], span: range) -> bool:
    return any(year in span for year in years)


def _driven_share(driver: dict[int, float], setting: Setting) -> float:
    return sum(year in driver for year in setting.years) / len(setting.years)


def _misses_the_work(s: Scenario, setting: Setting) -> bool:
    return not any(s.habitat.for_brood(year - 1) is s.habitat for year in setting.years_with_lead[:-1])


def _outlasts_the_published_work(s: Scenario, setting: Setting) -> bool:
    """Whether the habitat work still has its default years, which suit a run that spans them by two at each end."""
    first, last = s.habitat.first_year, s.habitat.last_year
    is_default = (first, last) == (Habitat().first_year, Habitat().last_year)
    return is_default and (setting.years.start < first - 2 or setting.years.stop - 1 > last + 2)


def _misses_the_run(s: Scenario, setting: Setting) -> bool:
    name = setting.key.split(".")[1]
    given = [int(setting.entry)] if setting.entry else getattr(s.drivers, name)
    span = setting.years if name in ("harvest_rate", "prespawn_mortality") else setting.years_with_lead
    return bool(given) and not _any_among(given, span)


def _idle_gear(s: Scenario, setting: Setting) -> bool:
    gear = s.pikeminnow.gears.get(setting.entry)
    if gear is None or (setting.key.endswith("effort") and not gear.effort):
        return False
    fishes = gear.effort and _any_among(setting.years, range(gear.first_year, gear.last_year + 1))
    return not (fishes or _any_among(gear.catches, setting.years))


def _driven(keys: str, driver: str) -> tuple[Reason, Reason]:
    """Keys that a driver stands in for: in every year, or in most."""

    def share(s: Scenario, setting: Setting) -> float:
        return _driven_share(getattr(s.drivers, driver), setting)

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
        "ocean.starting_anomaly ocean.anomaly_year spawning.milfoil.starting_cover pikeminnow.large_fish",
        lambda s, k: not k.is_from_start,
        "a starting value is used only at the start. Leave out changes.from_year.",
    ),
    Reason(
        "manager.refit_every manager.fewest_broods manager.return_age",
        lambda s, k: s.manager.refit_every and s.manager.fewest_broods + s.manager.return_age >= s.years,
        "the run ends before the manager has counted manager.fewest_broods and their returns.",
    ),
    Reason(
        "manager.goal manager.stocks.*.goal",
        lambda s, k: (
            s.manager.refit_every
            and k.years.start >= s.first_year + s.manager.fewest_broods + s.manager.return_age
        ),
        "by then the manager fits its own goals, and takes this one only when a fit has no optimum.",
        is_partial=True,
    ),
    Reason("drivers.*", _misses_the_run, "the years given lie outside those in which they could act."),
    *_driven(_HARVEST_RULE, "harvest_rate"),
    *_driven("spawning.prespawn_*", "prespawn_mortality"),
    *_driven(_MARINE_YEARS, "marine_survival"),
    Reason(
        "start.spawners.*",
        lambda s, k: int(k.entry) + 2 in s.start.smolts,
        "start.smolts gives that brood's smolts, so only the objectives read it. Set those smolts too.",
        is_partial=True,
    ),
    *hatchery.REASONS,
    Reason("habitat.*", _misses_the_work, _NO_BROOD, unless="habitat.*_year"),
    Reason("habitat.*_year", _misses_the_work, _NO_BROOD, is_partial=True, verdict="leaves the work undone"),
    Reason(
        "habitat.*",
        _outlasts_the_published_work,
        "the work lasts only from 2008 to 2035, as published. Give habitat.first_year and habitat.last_year.",
        unless="habitat.*_year",
        is_partial=True,
    ),
    Reason(
        under("curve", "alpha beta delta sigma"),
        lambda s, k: s.curve.posterior != "none" and not k.is_change,
        'each trial draws its own curve. Set curve.posterior = "none".',
    ),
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
    Reason(
        "pikeminnow.gears.*", _idle_gear, "that gear does not fish in these years. Give it effort or catches."
    ),
    Reason(
        "surveys.*",
        lambda s, k: (
            not any(
                own.is_made_in(year, s.first_year)
                for name, own in s.surveys.items()
                if k.key.startswith(f"surveys.{name}.")
                for year in k.years
            )
        ),
        "that survey is made in no year of the run.",
        is_partial=True,
        verdict="will give no rows",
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
