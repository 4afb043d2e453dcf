"""Why a key of the hatchery may not act, where that turns on the drivers or on other sections."""

from abm.scenarios.idle.setting import Reason, Setting
from abm.scenarios.scenario import Scenario
from environment.hatchery.programme import AGE_AT_RELEASE, RELEASES

_OLDEST_CAPTIVE = 5


def _standing_release_is_idle(s: Scenario, setting: Setting) -> bool:
    """Whether a standing release falls in no year of the setting that its driver leaves open."""
    kind = setting.key.removeprefix("hatchery.").removesuffix("_releases")
    return not any(
        s.hatchery.is_collecting(year - AGE_AT_RELEASE[kind]) and kind not in s.drivers.releases(year)
        for year in setting.years
    )


def _has_wound_down(s: Scenario, setting: Setting) -> bool:
    """Whether the last fish that a key of the hatchery could touch is gone before the setting begins."""
    hatchery = s.hatchery
    last_captive = min(hatchery.last_year, hatchery.captive.last_year) + _OLDEST_CAPTIVE
    last = last_captive
    if not setting.key.startswith("hatchery.captive."):
        releases = [year for kind in RELEASES for year in getattr(s.drivers, f"{kind}_releases")]
        last = max(hatchery.last_year + 2, last_captive + 2, *releases)
        last += len(s.ocean.age_shares) * (setting.key == "hatchery.spawning_success")
    return not setting.is_from_start and setting.years.start > max(last, s.first_year + _OLDEST_CAPTIVE)


REASONS = (
    Reason(
        "hatchery.*_releases",
        _standing_release_is_idle,
        "every year of the run is past the programme's broods, or has its release in drivers. Give a later "
        "hatchery.last_year, or change that driver.",
    ),
    Reason(
        "hatchery.enabled",
        lambda s, k: (
            not s.hatchery.enabled
            and any(any(s.releases(year).values()) for year in k.period.years_with_lead)
        ),
        "releases that are given as drivers with it, or after it, go on. hatchery.release_factor = 0 stops them.",
        is_partial=True,
    ),
    Reason(
        "hatchery.last_year",
        lambda s, k: s.hatchery.release_factor and s.drivers.last_released_brood > s.hatchery.last_year,
        "drivers give releases of later broods, which go on. To stop those, change hatchery.enabled to false, with "
        "changes.from_year.",
        is_partial=True,
    ),
    Reason(
        "hatchery.*",
        _has_wound_down,
        "the hatchery's last fish are gone by then. Give a later hatchery.last_year and hatchery.captive.last_year.",
        unless="hatchery.enabled hatchery.*_year",
    ),
)
