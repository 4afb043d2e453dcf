"""What a hatchery sets out to do: Korman & Grout (2008), section 2.2 and Table 5. Both engines follow it."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from agents.dates import Day, day_of
from agents.fates import Origin
from agents.parameters import SETTING, Need, Parameters, Period, Shares, parameter
from environment.lake.enhancement import CLIPPED_FISH
from environment.processes.fish import Fish
from environment.processes.process import Now, Process

KORMAN = "Korman & Grout 2008, Table 5"
CAPTIVE_AGES = (3, 4, 5)
RELEASES = ("unfed_fry", "fed_fry", "smolt")
AGE_AT_RELEASE = {"unfed_fry": 1, "fed_fry": 1, "smolt": 2}
"""Years from a brood's spawning to each kind of release."""
HATCHERY = Need("hatchery.enabled", "there is no hatchery")
_BROODSTOCK = Need(
    "is_collecting", "no broodstock are taken in these years", remedy="Give a later hatchery.last_year."
)


def _rate(default: float, meaning: str, symbol: str, source: str = KORMAN, **more: Any) -> Any:
    return parameter(default, meaning, symbol=symbol, source=source, ge=0, le=1, **more)


def _standing(meaning: str) -> Any:
    return parameter(
        0, meaning, unit="fish a year", source=SETTING, ge=0, le=10**11, requires=(HATCHERY, "release_factor")
    )


class Captivity(Parameters):
    """Eggs that are reared to maturity in tanks, to be parents in their turn."""

    _requires = HATCHERY

    last_year: int = parameter(
        2007, "Last brood from which eggs are set aside.", source=KORMAN, requires="eggs"
    )
    eggs: int = parameter(
        1500,
        "Eggs set aside from each brood.",
        symbol="CBEggTake",
        source=KORMAN,
        ge=0,
        le=1_000_000,
        requires=Need(
            "_sets_eggs_aside",
            "no eggs are set aside in these years",
            remedy="Give a later hatchery.captive.last_year.",
        ),
    )
    survival: float = _rate(1 / 3, "Their survival to maturity.", "", "Korman & Grout 2008, section 2.5.3")
    age_shares: Shares = parameter(
        (0.4, 0.5, 0.1), "Shares that mature at ages 3, 4 and 5.", min_length=3, max_length=3
    )
    fecundity: tuple[Annotated[float, Field(ge=0, le=20_000)], ...] = parameter(
        (1500, 2000, 2750),
        "Eggs of a female at those ages. With the shares, the default gives the published EggsFromCB.",
        min_length=3,
        max_length=3,
    )
    egg_survival: float = _rate(0.47, "Survival of those eggs to unfed fry.", "CB_EUFsurv")

    def _sets_eggs_aside(self, period: Period) -> bool:
        return self.last_year >= period.years_with_lead.start


class Hatchery(Process):
    """Broodstock are taken at the fence, and their young released with a clipped fin."""

    _engines = "both"
    _requires = CLIPPED_FISH

    enabled: bool = parameter(
        False,
        "Whether there is a hatchery, and any of the hatchery fish in `start`. Switching it off also drops the "
        "releases that `drivers` held until then.",
        source=SETTING,
        requires=_BROODSTOCK._replace(
            condition="not enabled or is_collecting or standing_releases", is_partial=True
        ),
    )
    first_year: int = parameter(
        0,
        "First brood year: of broodstock, and of the standing releases.",
        source=SETTING,
        requires=(
            HATCHERY,
            Need(
                "first_year <= last_year",
                "no broodstock are taken, since hatchery.last_year is earlier",
                is_partial=True,
                remedy="Give a later one.",
                verdict="ends the programme",
            ),
        ),
    )
    last_year: int = parameter(2007, "Last such year.", source=KORMAN, requires=HATCHERY)
    take_share: float = _rate(
        0.5,
        "Most of the unclipped escapement that may be taken.",
        "h_H",
        requires=("max_take", HATCHERY, _BROODSTOCK),
    )
    max_take: int = parameter(
        250,
        "Most adults taken.",
        symbol="MaxTake",
        source=KORMAN,
        ge=0,
        le=1_000_000,
        requires=(HATCHERY, _BROODSTOCK, "take_share or take_clipped"),
    )
    take_clipped: bool = parameter(
        False,
        "Make up a shortfall with clipped fish (eq. 11).",
        source=SETTING,
        requires=("max_take", HATCHERY, _BROODSTOCK),
    )
    max_share: float = _rate(
        1,
        "Most of the whole escapement, clipped or not, that may be taken.",
        "",
        SETTING,
        requires=("max_take", HATCHERY, _BROODSTOCK),
    )
    unclipped_share: float = _rate(
        1,
        "Most of the wanted broodstock that may be unclipped. With `take_clipped`, the rest are clipped.",
        "",
        SETTING,
        requires=("max_take", HATCHERY, _BROODSTOCK),
    )
    fecundity: float = parameter(
        3750,
        "Eggs of a female.",
        symbol="F",
        source=KORMAN,
        ge=0,
        le=20_000,
        requires=("max_take", HATCHERY, _BROODSTOCK),
    )
    mates_per_female: int = parameter(
        4,
        "Males that a female's eggs are divided among. The default gives 500 matings.",
        ge=1,
        le=20,
        engines="individual",
        requires=HATCHERY,
    )
    egg_survival: float = _rate(0.9, "Survival from egg to unfed fry.", "EUFsurv", requires=HATCHERY)
    fry_capacity: int = parameter(
        450_000,
        "Fry that can be fed. The rest are released unfed.",
        symbol="FryCap",
        source=KORMAN,
        ge=0,
        requires=HATCHERY,
    )
    smolt_capacity: int = parameter(
        50_000,
        "Smolts that can be reared. The rest are released as fed fry.",
        symbol="SmoltCap",
        source=KORMAN,
        ge=0,
        requires=HATCHERY,
    )
    feeding_survival: float = _rate(0.94, "Survival from unfed to fed fry.", "UFFFFsurv", requires=HATCHERY)
    rearing_survival: float = _rate(
        1, "Survival from fed fry to smolt.", "FFSMsurv", requires=(HATCHERY, "smolt_capacity")
    )
    unfed_fry_releases: int = _standing(
        "A standing release: unfed fry that need no broodstock from the run, as from a captive brood. Unless it is "
        "0, it replaces the broodstock's own number. A driver's value for a year replaces both."
    )
    fed_fry_releases: int = _standing("A standing release of fed fry.")
    smolt_releases: int = _standing("A standing release of smolts.")
    release_factor: float = parameter(
        1,
        "Multiplies every release: the young of broodstock and captives, standing releases and drivers. The "
        "broodstock that are taken stay as many.",
        source=SETTING,
        ge=0,
        le=1000,
        requires=Need(
            "release_factor or not max_take or not is_collecting",
            "broodstock are still taken",
            is_partial=True,
            remedy="To end the whole programme, give hatchery.enabled = false.",
            verdict="stops only the releases",
        ),
    )
    unfed_fry_survival: float = _rate(
        0.015, "Survival from release as unfed fry to the fence.", "LkUFSMsurv", requires="not share_lake"
    )
    fed_fry_survival: float = _rate(
        0.03, "Survival from release as fed fry to the fence.", "LkFFSMsurv", requires="not share_lake"
    )
    smolt_survival: float = _rate(
        1, "Survival of released smolts: 1 from the fence, 0.12 from the lake.", "LkSMsurv"
    )
    marine_survival: float = _rate(
        0.5,
        "Marine survival of clipped fish, relative to wild. Table 5 prints 0.2.",
        "phi_H",
        "Korman & Grout 2008, Table 6",
    )
    spawning_success: float = _rate(
        1, "Returns from a clipped fish's spawning in the lake, relative to a wild one's.", "phi_U"
    )
    share_lake: bool = parameter(
        False,
        "Released fry meet the lake's food and predators beside the wild fry, in place of the two survivals "
        "above. Individual engine only.",
        source=SETTING,
        engines="individual",
    )
    fed_fry_day: Day = parameter(
        day_of("Jul 15"), "Date on which fed fry are released.", engines="individual", requires="share_lake"
    )
    fed_fry_mm: float = parameter(
        45, "Their length.", unit="mm", ge=10, le=150, engines="individual", requires="share_lake"
    )
    smolt_mm: float = parameter(
        103,
        "Length of hatchery fish that did not share the lake.",
        unit="mm",
        ge=30,
        le=250,
        engines="individual",
        requires=Need(
            "ocean.size_drives_survival",
            "size decides who survives the sea, and the year how many",
            is_partial=True,
        ),
    )
    captive: Captivity = Captivity()

    def chance_of_returning(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """Clipped fish have `marine_survival`. Others lose half of 1 - `spawning_success` for each clipped parent."""
        if not fish.origin.any():
            return usual
        unclipped = 1 - fish.clipped_parents * np.float32((1 - self.spawning_success) / 2)
        usual *= np.where(fish.origin == int(Origin.HATCHERY), np.float32(self.marine_survival), unclipped)
        return usual

    def _is_on(self) -> bool:
        return min(self.marine_survival, self.spawning_success) < 1

    def is_collecting(self, year: int) -> bool:
        return self.enabled and self.first_year <= year <= self.last_year

    def standing_releases(self, year: int) -> dict[str, int]:
        """A year's standing releases by kind, before `release_factor`. Only the programme's broods have any."""
        by_kind = {kind: getattr(self, f"{kind}_releases") for kind in RELEASES}
        return {
            kind: fish
            for kind, fish in by_kind.items()
            if fish and self.is_collecting(year - AGE_AT_RELEASE[kind])
        }

    def broodstock(self, year: int, unclipped: Any, clipped: Any) -> tuple[Any, Any]:
        """Adults to take from each part of the escapement (eqs 10-11). Takes numbers or arrays."""
        wanted = np.minimum(self.max_take * self.is_collecting(year), self.max_share * (unclipped + clipped))
        taken = np.minimum(self.take_share * unclipped, self.unclipped_share * wanted)
        return taken, np.minimum((wanted - taken) * self.take_clipped, clipped)

    def captive_eggs(self, year: int, eggs: Any) -> Any:
        """How many of a brood's eggs are set aside (eq. 13)."""
        return np.minimum(eggs, self.captive.eggs * (year <= self.captive.last_year))

    def allocate(self, unfed_fry: Any) -> tuple[Any, Any, Any]:
        """Unfed fry to release now, to release once fed, and to rear to smolts.

        These are eqs 16-18 with the unfed surplus taken out of both 17 and 18. As printed they release it twice.
        """
        fed = np.minimum(unfed_fry, self.fry_capacity)
        reared = np.minimum(
            fed, self.smolt_capacity / max(self.feeding_survival * self.rearing_survival, 1e-9)
        )
        return unfed_fry - fed, fed - reared, reared

    def survival_to_release(self) -> tuple[float, float, float]:
        """From unfed fry, for each of `RELEASES`."""
        return 1.0, self.feeding_survival, self.feeding_survival * self.rearing_survival

    def survival_to_fence(self, fry_factor: float = 1, smolt_factor: float = 1) -> tuple[Any, Any, Any]:
        """From release, for each of `RELEASES`, with the factors of any habitat work (eq. 19)."""
        unfed, fed = self.unfed_fry_survival * fry_factor, self.fed_fry_survival * fry_factor
        return np.minimum(unfed, 1), np.minimum(fed, 1), min(self.smolt_survival * smolt_factor, 1)
