"""The models that a life-cycle fit may have, and what each does to a small brood.

`xp` is NumPy or JAX's, so that the fit and its projection share one statement of each rule. Milfoil is the
exception: `projection.py` steps its cover year by year.
"""

from collections.abc import Mapping
from typing import Any

MODELS = {
    "ricker": "Ricker",
    "ricker-ar1": "Ricker with AR(1) errors",
    "depensatory": "Depensatory Ricker",
    "mate-finding": "Ricker with mate finding",
    "refuge": "Ricker with predators that leave a refuge",
    "milfoil": "Ricker with watermilfoil",
    "fishing": "Ricker with depensatory fishing",
}
WITHOUT_DELTA = ("ricker", "ricker-ar1")
MILFOIL_SPREAD = 0.22
"""The share of the clear beds that milfoil covers in a year (Schubert et al. 2002, 1.1.4: from 10% to 30%)."""


def expected_young(
    xp: Any, model: str, at: Mapping[str, Any], spawners: Any, fry_released: Any = 0, cover: Any = 0
) -> tuple[Any, Any]:
    """The smolts or recruits of a median year: those of the spawners, and those of released fry.

    Predators are filled by both. They count a released fry as the spawners that would give as many smolts.
    """
    wild = spawners * xp.exp(at["alpha"] - at["beta"] * spawners)
    released = fry_released * at.get("fry_survival", 0)
    if model == "mate-finding":
        wild = wild * spawners / (spawners + at["delta"])
    elif model == "milfoil":
        wild = wild * (1 - cover)
    elif model in ("depensatory", "refuge"):
        prey = spawners + released * xp.exp(-at["alpha"])
        if model == "refuge":
            prey = prey + at["refuge"] ** 2 / prey
        wild, released = (young * prey / (prey + at["delta"]) for young in (wild, released))
    return wild, released


def milfoil_cover(xp: Any, delta: Any, spawners: Any, is_weedy: Any) -> Any:
    """The share of the beds under milfoil after each year's digging, with years on the last axis.

    `delta` spawners clear all but 1/e of it. The cover is the sum of what is left of each year's growth.
    """
    kept = -xp.minimum(spawners / delta, 20) * is_weedy
    since = xp.cumsum(kept + xp.log1p(-MILFOIL_SPREAD), axis=-1)
    left = since[..., :, None] - (since - kept)[..., None, :]
    is_past = xp.tril(xp.ones((len(is_weedy), len(is_weedy)))) * is_weedy
    return MILFOIL_SPREAD * (xp.exp(xp.minimum(left, 0)) * is_past).sum(axis=-1)


def fishing_log_odds(xp: Any, delta: Any, run: Any) -> Any:
    """What depensatory fishing adds to the log odds of capture. They are doubled in a run of `delta`."""
    return xp.log1p(delta / run)
