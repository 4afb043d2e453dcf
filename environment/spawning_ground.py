"""The spawning ground: holding in the lake, finding a mate, digging a redd, and the winter in the gravel."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, SPRING_DAY, Day, day_of
from agents.families import Families
from agents.fates import Origin
from agents.parameters import CALIBRATED, SETTING, Parameters, parameter
from agents.spawner import Spawner
from agents.storage.chance import clipping
from environment.books import BROODSTOCK, Books
from environment.hooks import NO_PROCESSES, Processes
from environment.journey import Risk, face_risks
from environment.spawning_processes import EarlyEntry, MateSearch, Milfoil

PRESPAWN_DEATH = "pre-spawn death"
_MOST_EGGS = 1e6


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
    prespawn_over_one: Literal["clip", "redraw", "logit"] = parameter(
        "clip",
        "What to do in a year whose lognormal pre-spawn mortality would pass 1. With `logit` none does: the mortality "
        "above is then the median, and its SD is that of the logit.",
        source=SETTING,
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
        processes: Processes = NO_PROCESSES,
        from_day: int = SPRING_DAY,
    ) -> None:
        """Decide who dies between the fence and the redd, in a year with this pre-spawn `mortality`."""
        holding = np.flatnonzero(run.escapes & (run.fate != books.fates.code(BROODSTOCK)))
        chance, fish = np.zeros(len(run)), processes.view(run, from_day, holding)
        chance[holding] = processes.decide(
            "chance_of_prespawn_death", from_day, fish, usual=mortality, most=np.inf
        )
        books.note_clipped("prespawn_mortality", clipping(chance, run.count))
        lake = Risk.over_leg(PRESPAWN_DEATH, run.fence_day, run.spawn_day, np.minimum(chance, 1))
        face_risks(run, [lake], books.fates, rng, from_day)

    def spawn(
        self,
        adults: Spawner,
        year: int,
        books: Books,
        rng: np.random.Generator,
        processes: Processes = NO_PROCESSES,
    ) -> Families:
        """Pair the adults that lived to spawn. The families come in the order in which they were spawned."""
        males, females = adults.take(~adults.female), adults.take(adults.female)
        females = females.take(np.argsort(females.spawn_day, kind="stable"))
        seen_females, seen_males = processes.view(females, DAYS), processes.view(males, DAYS)
        chance = (
            processes.decide("chance_of_mating", DAYS, seen_females, seen_males, usual=1.0)
            if len(males)
            else 0.0
        )
        mated = females.draw(chance, rng).astype(np.int64)
        usual_eggs = self.eggs_of(females.length_cm.astype(float))
        fecundity = processes.decide("eggs_laid", DAYS, seen_females, usual=usual_eggs, most=_MOST_EGGS)
        eggs = rng.poisson(mated * fecundity)
        unfertilised = rng.poisson(((females.count - mated) * fecundity).sum())
        books.counts["eggs"] += int(eggs.sum() + unfertilised)
        books.deaths["egg", "no mate"] += int(unfertilised)
        mothers = mated.nonzero()[0]
        if not len(mothers):
            return Families()
        fathers = males.choose_mates(len(mothers), rng)
        for hook in processes["choose_mates"]:
            arguments = processes.view(females, DAYS, mothers), seen_males, fathers, processes.now(hook, DAYS)
            chosen = hook.numbers(*arguments, size=len(mothers), most=len(males) - 1)
            if (chosen % 1).any():
                raise hook.fault("must return whole numbers, each the index of a male.")
            fathers = chosen.astype(np.intp)
        clipped = np.sum(
            [females.origin[mothers] == Origin.HATCHERY, males.origin[fathers] == Origin.HATCHERY], axis=0
        )
        return Families.of_pairs(
            females,
            mothers,
            males,
            fathers,
            origin=np.where(clipped, Origin.UNCLIPPED, Origin.WILD),
            clipped_parents=clipped,
            brood_year=year,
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
        processes: Processes = NO_PROCESSES,
    ) -> NDArray[np.int64]:
        """How many of each family's eggs live to emerge."""
        later_redds = redds.pairs.sum() - np.cumsum(redds.pairs) + (redds.pairs - 1) / 2
        intact = rng.binomial(redds.pairs, (1 - 1 / self.redd_sites) ** later_redds)
        undisturbed = np.rint(redds.eggs * (intact / redds.pairs)).astype(np.int64)
        books.deaths["egg", "redd dug over"] += int((redds.eggs - undisturbed).sum())
        for hook in processes["chance_of_egg_loss"] if len(redds) else ():
            now = processes.now(hook, SPRING_DAY)
            chance = hook.numbers(processes.view(redds, SPRING_DAY), now, size=len(redds), most=1)
            if chance.any():
                lost = now.rng.binomial(undisturbed, chance)
                books.deaths["egg", hook.acting.cause] += int(lost.sum())
                undisturbed -= lost
        fouled = self.fouling * (redds.pairs - intact).sum() / self.redd_sites
        survivors = rng.binomial(undisturbed, min(self.egg_survival * np.exp(year_effect - fouled), 1))
        books.deaths["egg", "died in the gravel"] += int((undisturbed - survivors).sum())
        return survivors

    def expected_clean_redds(self, redds: NDArray) -> NDArray:
        """The mean-field form of `incubate`: the redds that are never dug over, less what fouling takes."""
        intact = -self.redd_sites * np.expm1(redds * np.log1p(-1 / self.redd_sites))
        return intact * np.exp(-self.fouling * (redds - intact) / self.redd_sites)
