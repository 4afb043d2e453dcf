"""Why a key of inheritance or temperature may not act, and what each trait needs before selection can move a rate."""

from abm.scenarios.idle.setting import Reason, Setting
from abm.scenarios.scenario import Scenario
from environment.migration.temperature import Temperature

_SPREADS = {
    "arrival_day": "migration.arrival_sd_days",
    "strait_delay": "migration.strait_delay_cv",
    "spawn_day": "spawning.sd_days",
    "vigour": "lake.emergence.vigour_cv",
    "length": "ocean.length_sd_cm",
}


def _dates_set_deaths(s: Scenario) -> bool:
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
        lambda s, k: s.value(k.key) and not _dates_set_deaths(s),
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
        "hatchery_fitness.enabled",
        lambda s, k: s.hatchery_fitness.enabled and not s.hatchery.enabled,
        "no fish are bred in a hatchery. Give hatchery.enabled = true.",
        is_partial=True,
    ),
    Reason(
        "temperature.enabled",
        _borrows_the_curve_of_cultus,
        "its river is the Fraser, and its curve of deaths against degree-days is fitted to Cultus Lake, whose fish "
        "come late. For another stock give temperature.half_death_degree_days, and check the river and the lake.",
        is_partial=True,
        verdict="may kill far too many",
    ),
)
