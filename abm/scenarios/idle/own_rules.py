"""Which keys a user's own processes may read, and so give an effect that no built-in rule does."""

import re

from abm.scenarios.idle.setting import matches, under
from abm.scenarios.plugins.keeping import kept_code
from agents.errors import InputError
from environment.processes.process import Process

_IN_THE_CLIMATE = (
    "fishery.forecast_sd migration.northern_* spawning.prespawn_* drivers.*_survival* drivers.prespawn*"
    + under("lake", "year_effect")
    + under("ocean", "survival* autocorrelation *anomaly* drift_* main_age_sd")
    + under("curve", "sigma* drift_* max_anomaly moving_average")
)


def may_read(process: Process, key: str) -> bool:
    """By the words in its text, and in that of the files beside it. Where those leave any doubt, it may."""
    try:
        code, beside = kept_code(process)
    except (InputError, ValueError):
        return True
    text = b"\n".join([code, *beside.values()]).decode(errors="replace")
    words, section = set(re.findall(r"\w+", text)), key.partition(".")[0]
    takes_any_name = bool(words & {"getattr", "vars", "attrgetter", "value", "model_dump"})
    return (
        "pickle" in words
        or (bool(words & {"scenario", "described"}) and (section in words or takes_any_name))
        or ("climate" in words and matches(key, _IN_THE_CLIMATE))
        or ("counts" in words and matches(key, "fishery.counts.* fishery.*forecast_sd"))
        or ("lake_for_brood" in words and section == "lake")
    )
