"""Work on the lake's habitat, as Korman & Grout (2008) describe its effects."""

from agents.parameters import SETTING, Need, Parameters, parameter
from environment.lake.rules import Lake

KORMAN = "Korman & Grout 2008, Table 6"
_SOME_WORK = Need(
    "productivity is not 1 or depensation is not 1 or released_fry is not 1 or released_smolts is not 1",
    "the habitat work changes nothing",
)
CLIPPED_FISH = Need(
    "hatchery.enabled or drivers.unfed_fry_releases or drivers.fed_fry_releases or drivers.smolt_releases",
    "there are no hatchery fish",
    remedy="Give hatchery.enabled = true.",
)


class Habitat(Parameters):
    """Enhancement helps the broods that are both spawned and smolted within its years."""

    first_year: int = parameter(2008, "First year of the work.", source=KORMAN, requires=_SOME_WORK)
    last_year: int = parameter(2035, "Last year of the work.", source=KORMAN, requires=_SOME_WORK)
    productivity: float = parameter(
        1, "Factor on smolts, after density has had its effect.", symbol="E", source=SETTING, gt=0, le=10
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
        ),
    )
    released_fry: float = parameter(
        1,
        "Factor on the survival of released fry.",
        symbol="E_H,UF and E_H,FF",
        source=SETTING,
        ge=0,
        le=10,
        requires=("not hatchery.share_lake", CLIPPED_FISH),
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
        ),
    )

    def for_brood(self, brood_year: int) -> "Habitat":
        """These factors if they apply to the brood, and otherwise none."""
        return self if self.first_year <= brood_year <= self.last_year - 2 else _UNCHANGED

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
