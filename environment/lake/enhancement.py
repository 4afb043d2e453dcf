"""Work on the lake's habitat, as Korman & Grout (2008) describe its effects."""

from agents.dates import MOST_WINTERS_AT_SEA
from agents.parameters import SETTING, Need, Parameters, Period, parameter
from environment.lake.rules import Lake

KORMAN = "Korman & Grout 2008, Table 6"
_SOME_WORK = Need(
    "productivity is not 1 or depensation is not 1 or released_fry is not 1 or released_smolts is not 1",
    "the habitat work changes nothing",
)
_GIVE_YEARS = "Give habitat.first_year and habitat.last_year."
_A_BROOD = Need("_helps_a_brood", "no brood of this run lives within its years", remedy=_GIVE_YEARS)
_OF_A_YEAR = _SOME_WORK, _A_BROOD._replace(is_partial=True, verdict="leaves the work undone")
_OF_A_FACTOR = (
    _A_BROOD,
    Need(
        "_gives_smolts",
        "the run ends before its first smolts leave",
        is_partial=True,
        remedy="Give more years.",
    ),
    Need(
        "not _keeps_years_that_do_not_suit",
        "the work lasts only from 2008 to 2035, as published",
        is_partial=True,
        remedy=_GIVE_YEARS,
    ),
)
CLIPPED_FISH = Need(
    "hatchery.enabled or drivers.unfed_fry_releases or drivers.fed_fry_releases or drivers.smolt_releases",
    "there are no hatchery fish",
    remedy="Give hatchery.enabled = true.",
)


class Habitat(Parameters):
    """Enhancement helps the broods that are both spawned and smolted within its years."""

    first_year: int = parameter(2008, "First year of the work.", source=KORMAN, requires=_OF_A_YEAR)
    last_year: int = parameter(2035, "Last year of the work.", source=KORMAN, requires=_OF_A_YEAR)
    productivity: float = parameter(
        1,
        "Factor on smolts, after density has had its effect.",
        symbol="E",
        source=SETTING,
        gt=0,
        le=10,
        requires=_OF_A_FACTOR,
    )
    depensation: float = parameter(
        1,
        "Factor on the spawners at which depensation halves them.",
        symbol="E_d",
        source=SETTING,
        ge=0,
        le=10,
        requires=(
            Need(
                "lake.has_predators_that_fill_up",
                "the lake has no predators that fill up",
                remedy="Give a guild a response of 2 or 3.",
            ),
            Need(
                "curve.is_depensatory or run.engine is individual",
                "the curve has no depensation",
                remedy="Give curve.delta.",
            ),
            *_OF_A_FACTOR,
        ),
    )
    released_fry: float = parameter(
        1,
        "Factor on the survival of released fry.",
        symbol="E_H,UF and E_H,FF",
        source=SETTING,
        ge=0,
        le=10,
        requires=("not hatchery.share_lake", CLIPPED_FISH, *_OF_A_FACTOR),
    )
    released_smolts: float = parameter(
        1,
        "Factor on the survival of smolts released in the lake.",
        symbol="E_H,SM",
        source=SETTING,
        ge=0,
        le=10,
        requires=(
            Need(
                "hatchery.smolt_survival < 1 or released_smolts <= 1",
                "every released smolt already reaches the fence",
            ),
            CLIPPED_FISH,
            *_OF_A_FACTOR,
        ),
    )

    def for_brood(self, brood_year: int) -> "Habitat":
        """These factors if they apply to the brood, and otherwise none."""
        return self if self.first_year <= brood_year <= self.last_year - 2 else _UNCHANGED

    def _helps_a_brood(self, period: Period) -> bool:
        """One that has fry in the period, and whose oldest fish, three years in the lake, return within the run."""
        broods = (year - 1 for year in period.years_with_lead)
        return any(
            self.for_brood(brood) is self and brood + 3 + MOST_WINTERS_AT_SEA >= period.run.start
            for brood in broods
        )

    def _gives_smolts(self, period: Period) -> bool:
        return self.first_year + 2 < period.run.stop

    def _keeps_years_that_do_not_suit(self, period: Period) -> bool:
        """The default years suit a run that goes beyond them by no more than two at each end."""
        is_default = (self.first_year, self.last_year) == (_UNCHANGED.first_year, _UNCHANGED.last_year)
        first, last = period.years.start, period.years.stop - 1
        return is_default and (first < self.first_year - 2 or last > self.last_year + 2)

    def improved(self, lake: Lake) -> Lake:
        """A lake whose saturating predators are fewer and fill up sooner.

        Scaling both moves depensation along the axis of spawners, which is what `E_d` does to the curve.
        """
        if self.depensation == 1:
            return lake
        saturating = [name for name, guild in lake.guilds.items() if guild.response > 1]
        return lake.with_guilds_scaled(
            saturating, predators=self.depensation, half_saturation=self.depensation
        )


_UNCHANGED = Habitat()
