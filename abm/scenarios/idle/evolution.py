"""Why a key of inheritance or temperature may not act, and what each trait needs before selection can move a rate."""

from abm.scenarios.idle.setting import Reason, Setting, under
from abm.scenarios.scenario import Scenario
from environment.temperature import Temperature

_SPREADS = {
    "arrival_day": "migration.arrival_sd_days",
    "strait_delay": "migration.strait_delay_cv",
    "spawn_day": "spawning.sd_days",
    "vigour": "lake.emergence.vigour_cv",
    "length": "ocean.length_sd_cm",
}
_SIMULATED_RIVER = "seasonal_curve reference_year warming_per_decade year_sd day_sd day_autocorrelation"


def dates_set_deaths(s: Scenario) -> bool:
    return s.temperature.enabled or s.spawning.early_entry.drives_mortality or bool(s.mechanisms)


def _borrows_the_curve_of_cultus(s: Scenario, setting: Setting) -> bool:
    is_default = s.temperature.half_death_degree_days == Temperature().half_death_degree_days
    return s.temperature.enabled and is_default and s.stock != "cultus"


def _without_spread(trait: str, key: str) -> Reason:
    why = f"all the fish are alike in it. Give {key}."
    return Reason(f"traits.{trait}.*", lambda s, k: s.value(k.key) and not s.value(key), why, is_partial=True)


REASONS = (
    Reason(
        "traits.arrival_day.* traits.strait_delay.*",
        lambda s, k: s.migration.observed_timing,
        "the run follows migration.observed_timing. Empty that.",
    ),
    *(_without_spread(trait, key) for trait, key in _SPREADS.items()),
    Reason(
        "traits.arrival_day.* traits.strait_delay.*",
        lambda s, k: s.value(k.key) and not dates_set_deaths(s),
        "the dates evolve, but the year sets how many die before spawning. Give temperature.enabled = true, or "
        "spawning.early_entry.drives_mortality = true.",
        is_partial=True,
    ),
    Reason(
        "traits.vigour.*",
        lambda s, k: s.value(k.key) and not s.ocean.size_drives_survival,
        "growth evolves and acts in the lake, but the year sets how many survive the sea. Give "
        "ocean.size_drives_survival = true.",
        is_partial=True,
    ),
    Reason(
        "traits.maturity.*",
        lambda s, k: s.value(k.key) and max(s.ocean.age_shares) == sum(s.ocean.age_shares),
        "every fish matures at one age. Give ocean.age_shares another.",
        is_partial=True,
    ),
    Reason(
        "inbreeding.tracked",
        lambda s, k: s.inbreeding.lethal_equivalents,
        "with a load, inbreeding is always tracked.",
    ),
    Reason(
        "hatchery_fitness.*",
        lambda s, k: not s.hatchery_fitness.enabled,
        "the fish do not have that trait. Give hatchery_fitness.enabled = true.",
        unless="*.enabled",
    ),
    Reason(
        "hatchery_fitness.enabled hatchery_fitness.hatchery_optimum",
        lambda s, k: s.hatchery_fitness.enabled and not s.hatchery.enabled,
        "no fish are bred in a hatchery. Give hatchery.enabled = true.",
        is_partial=True,
    ),
    Reason(
        "temperature.*",
        lambda s, k: not s.temperature.enabled,
        "temperature does not act. Give temperature.enabled = true.",
        unless="*.enabled",
    ),
    Reason(
        "temperature.enabled",
        _borrows_the_curve_of_cultus,
        "its river is the Fraser, and its curve of deaths against degree-days is fitted to Cultus Lake, whose fish "
        "come late. For another stock give temperature.half_death_degree_days, and check the river and the lake.",
        is_partial=True,
        verdict="may kill far too many",
    ),
    Reason(
        under("temperature", _SIMULATED_RIVER),
        lambda s, k: s.temperature.river_c is not None,
        "temperature.river_c is used as it is.",
    ),
    Reason(
        "temperature.reference_year",
        lambda s, k: not s.temperature.warming_per_decade,
        "the river has no trend. Give temperature.warming_per_decade.",
    ),
    Reason(
        "temperature.day_autocorrelation",
        lambda s, k: not s.temperature.day_sd,
        "the days have no noise. Give temperature.day_sd.",
    ),
    Reason(
        "temperature.hazard_per_degree",
        lambda s, k: not s.temperature.hazard_at_18,
        "the river kills nobody. Give temperature.hazard_at_18.",
    ),
    Reason(
        "spawning.prespawn_mortality spawning.prespawn_over_one spawning.early_entry.*",
        lambda s, k: s.temperature.enabled,
        "degree-days set pre-spawn mortality. Give temperature.half_death_degree_days or drivers.prespawn_mortality.",
    ),
)
