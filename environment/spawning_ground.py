"""The spawning ground: holding in the lake, finding a mate, digging a redd, and the winter in the gravel."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from agents.dates import Day, day_of
from agents.families import Families
from agents.fates import Origin
from agents.parameters import CALIBRATED, SETTING, Parameters, parameter
from agents.spawner import Spawner
from agents.storage.chance import clipping, share_out
from environment.books import BROODSTOCK, Books
from environment.journey import Risk, face_risks

PRESPAWN_DEATH = "pre-spawn death"


class MateSearch(Parameters):
    """Females may fail to find a male when spawners are scarce (an Allee effect)."""

    half_saturation_males: float = parameter(
        0, "Males at which half of the females mate. At 0, one male is enough for all.", unit="fish", ge=0
    )

    def chance_of_mating(self, males: float) -> float:
        return males / (males + self.half_saturation_males) if males else 0.0


class Milfoil(Parameters):
    """Watermilfoil grows over the spawning beds unless enough females dig them clear (Schubert et al. 2002, 1.1.4)."""

    spread: float = parameter(
        0,
        "Share of the clear gravel that it covers in a year. It went from 10% to 30% in 1983-84.",
        ge=0,
        le=1,
    )
    starting_cover: float = parameter(0, "Share of the beds covered at the start.", ge=0, le=1)
    clearing_redds: float = parameter(2000, "Redds that clear all but 1/e of it.", unit="redds", gt=0)
    egg_loss: float = parameter(1, "Share of the eggs lost in a redd among the weeds.", ge=0, le=1)

    def grown(self, cover: float) -> float:
        return cover + self.spread * (1 - cover)

    def dug(self, cover: float, redds: float) -> float:
        return cover * np.exp(-redds / self.clearing_redds)


class EarlyEntry(Parameters):
    """Fish that enter the river early wait longer in warm water, and more of them die before spawning."""

    usual_day: Day = parameter(
        day_of("Oct 21"),
        "River entry that carries no added risk: a week before the median fence date of 1941-1995.",
        source="Schubert et al. 2002, App. 3",
    )
    odds_per_week: float = parameter(
        1.55, "Factor on the odds of pre-spawn death for each week early.", ge=1, le=5
    )
    drives_mortality: bool = parameter(
        False,
        "Let entry dates and `usual_mortality` set the rate, in place of `prespawn_mortality`. Otherwise, and in "
        "a year that a driver gives, the year sets the rate and dates decide who dies.",
        source=SETTING,
    )
    usual_mortality: float = parameter(
        0.07,
        "Pre-spawn mortality of fish that are not early, used when dates drive the rate.",
        source="Schubert et al. 2002, 4.1.3",
        ge=0,
        lt=1,
    )

    def relative_odds(self, entry_day: NDArray) -> NDArray:
        return self.odds_per_week ** (np.maximum(self.usual_day - entry_day, 0) / 7)


class SpawningGround(Parameters):
    """Adults from the fence to the redd, and their eggs until spring."""

    prespawn_mortality: float = parameter(
        0.33,
        "Mean share of the adults in the lake that die before spawning.",
        symbol="mu_psm",
        source="Korman & Grout 2008, Table 4",
        ge=0,
        le=1,
    )
    prespawn_sd: float = parameter(
        0.6,
        "SD among years of log pre-spawn mortality.",
        symbol="sigma_psm",
        source="Korman & Grout 2008, Table 4",
        ge=0,
        le=3,
    )
    prespawn_autocorrelation: float = parameter(
        0,
        "Lag-1 autocorrelation of log pre-spawn mortality.",
        symbol="rho_psm",
        source="Korman & Grout 2008, Table 4",
        gt=-1,
        lt=1,
    )
    prespawn_over_one: Literal["clip", "redraw"] = parameter(
        "clip", "What to do in a year whose lognormal pre-spawn mortality would pass 1.", source=SETTING
    )
    peak_day: Day = parameter(day_of("Nov 30"), "Mean spawning date.", source="Schubert et al. 2002, App. 3")
    sd_days: float = parameter(10, "SD of spawning dates.", unit="days", ge=0, le=60)
    fecundity: float = parameter(
        4191,
        "Eggs of a female of the reference length.",
        unit="eggs",
        source="Schubert et al. 2002, App. 3",
        ge=0,
        le=20_000,
    )
    reference_length_cm: float = parameter(
        51.58, "Length that goes with `fecundity`.", unit="cm", source="Schubert et al. 2002, App. 3", ge=20
    )
    fecundity_exponent: float = parameter(2, "Eggs rise as this power of length.", ge=0, le=4)
    redd_sites: float = parameter(
        16_000,
        "Places for a redd. A female digs at any one of them, and destroys a redd that is already there.",
        unit="redds",
        source=CALIBRATED,
        gt=1,
    )
    fouling: float = parameter(
        0,
        "Hazard to the eggs for each dug-over redd per site, as the dead eggs rot. It lets very large runs "
        "give fewer fry.",
        ge=0,
        le=1e9,
    )
    egg_survival: float = parameter(
        0.372,
        "Egg-to-fry survival in an undisturbed redd. The default is an assumed 750 fry per spawner.",
        source=CALIBRATED,
        ge=0,
        le=1,
    )
    mate_search: MateSearch = MateSearch()
    milfoil: Milfoil = Milfoil()
    early_entry: EarlyEntry = EarlyEntry()

    def eggs_of(self, length_cm: Any) -> Any:
        """Mean fecundity of a female of this length."""
        return self.fecundity * (length_cm / self.reference_length_cm) ** self.fecundity_exponent

    def hold(
        self,
        run: Spawner,
        mortality: float,
        books: Books,
        rng: np.random.Generator,
        year_factor: float | None = 1,
        from_day: int = 1,
    ) -> None:
        """Decide who dies between the fence and the redd, in a year with this pre-spawn `mortality`.

        Where entry dates drive the rate, the year only multiplies it, by `year_factor`. That is None if the
        year's mortality is known, and so must be met.
        """
        odds = self.early_entry.relative_odds(run.entry_day)
        holding = run.escapes & (run.fate != books.fates.code(BROODSTOCK))
        if self.early_entry.drives_mortality and year_factor is not None:
            usual = self.early_entry.usual_mortality
            chance = year_factor * usual * odds / (1 - usual + usual * odds)
            books.note_clipped("prespawn_mortality", clipping(chance, run.count * holding))
        else:
            chance = share_out(mortality, odds, run.count * holding)
        lake = Risk.over_leg(PRESPAWN_DEATH, run.fence_day, run.spawn_day, np.minimum(chance, 1) * holding)
        face_risks(run, [lake], books.fates, rng, from_day)

    def spawn(self, adults: Spawner, year: int, books: Books, rng: np.random.Generator) -> Families:
        """Pair the adults that lived to spawn. The families come in the order in which they were spawned."""
        males, females = adults.take(~adults.female), adults.take(adults.female)
        females = females.take(np.argsort(females.spawn_day, kind="stable"))
        mated = females.draw(self.mate_search.chance_of_mating(males.total), rng).astype(np.int64)
        fecundity = self.eggs_of(females.length_cm.astype(float))
        eggs, unfertilised = (
            rng.poisson(mated * fecundity),
            rng.poisson(((females.count - mated) * fecundity).sum()),
        )
        books.counts["eggs"] += int(eggs.sum() + unfertilised)
        books.deaths["egg", "no mate"] += int(unfertilised)
        mothers = mated.nonzero()[0]
        if not len(mothers):
            return Families()
        fathers = males.choose_mates(len(mothers), rng)
        clipped = np.sum(
            [females.origin[mothers] == Origin.HATCHERY, males.origin[fathers] == Origin.HATCHERY], axis=0
        )
        return Families(
            len(mothers),
            origin=np.where(clipped, Origin.UNCLIPPED, Origin.WILD),
            clipped_parents=clipped,
            brood_year=year,
            mother=females.id[mothers],
            father=males.id[fathers],
            pairs=mated[mothers],
            eggs=eggs[mothers],
            spawn_day=females.spawn_day[mothers],
        )

    def incubate(
        self,
        redds: Families,
        year_effect: float,
        books: Books,
        rng: np.random.Generator,
        weed_cover: float = 0,
    ) -> NDArray[np.int64]:
        """How many of each family's eggs live to emerge."""
        later_redds = redds.pairs.sum() - np.cumsum(redds.pairs) + (redds.pairs - 1) / 2
        intact = rng.binomial(redds.pairs, (1 - 1 / self.redd_sites) ** later_redds)
        undisturbed = np.rint(redds.eggs * (intact / redds.pairs)).astype(np.int64)
        books.deaths["egg", "redd dug over"] += int((redds.eggs - undisturbed).sum())
        if weed_cover:
            in_weeds = rng.binomial(intact, weed_cover) / np.maximum(intact, 1)
            smothered = rng.binomial(np.rint(undisturbed * in_weeds).astype(np.int64), self.milfoil.egg_loss)
            books.deaths["egg", "watermilfoil"] += int(smothered.sum())
            undisturbed -= smothered
        fouled = self.fouling * (redds.pairs - intact).sum() / self.redd_sites
        survivors = rng.binomial(undisturbed, min(self.egg_survival * np.exp(year_effect - fouled), 1))
        books.deaths["egg", "died in the gravel"] += int((undisturbed - survivors).sum())
        return survivors

    def expected_clean_redds(self, redds: NDArray) -> NDArray:
        """The mean-field form of `incubate`: the redds that are never dug over, less what fouling takes."""
        intact = -self.redd_sites * np.expm1(redds * np.log1p(-1 / self.redd_sites))
        return intact * np.exp(-self.fouling * (redds - intact) / self.redd_sites)
