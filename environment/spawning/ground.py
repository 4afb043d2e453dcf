"""The spawning ground: holding in the lake, finding a mate, digging a redd, and the winter in the gravel."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, SPRING_DAY, Day, day_of
from agents.families import Families
from agents.fates import ALIVE, Origin
from agents.parameters import CALIBRATED, SETTING, Need, Parameters, parameter
from agents.spawner import Spawner
from agents.storage.chance import clamping, thinned
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key, poissons
from agents.storage.vector_maths import survival
from environment.books import BROODSTOCK, PRESPAWN_DEATH, Books
from environment.hazards.scheduled import Risk, face_risks
from environment.processes.asking import NO_PROCESSES, Processes
from environment.processes.fish import split
from environment.processes.hooks import Acting
from environment.processes.together import ask_together, hooks_among
from environment.spawning.processes import EarlyEntry, MateSearch, Milfoil

_MOST_EGGS = 1e6
_SOME_DIE = Need(
    "prespawn_mortality or spawning.early_entry.drives_mortality or temperature.enabled or mechanisms",
    "no adults die before spawning",
)
_NOT_BY_DATES = Need(
    "not spawning.early_entry.drives_mortality", "entry dates set the rate, from its usual_mortality"
)
_NOT_BY_HEAT = Need(
    "not temperature.enabled", "degree-days set the rate, by temperature.half_death_degree_days"
)


class SpawningGround(Parameters):
    """Adults from the fence to the redd, and their eggs until spring."""

    _engines = "individual"

    prespawn_mortality: float = parameter(
        0.33,
        "Mean share of the adults in the lake that die before spawning.",
        symbol="mu_psm",
        source="Korman & Grout 2008, Table 4",
        ge=0,
        le=1,
        engines="both",
        requires=(
            _NOT_BY_DATES,
            _NOT_BY_HEAT,
        ),
    )
    prespawn_sd: float = parameter(
        0.6,
        "SD among years of log pre-spawn mortality.",
        symbol="sigma_psm",
        source="Korman & Grout 2008, Table 4",
        ge=0,
        le=3,
        engines="both",
        requires=_SOME_DIE,
    )
    prespawn_autocorrelation: float = parameter(
        0,
        "Lag-1 autocorrelation of log pre-spawn mortality.",
        symbol="rho_psm",
        source="Korman & Grout 2008, Table 4",
        gt=-1,
        lt=1,
        engines="both",
        requires=("prespawn_sd", _SOME_DIE),
    )
    prespawn_over_one: Literal["clip", "redraw", "logit"] = parameter(
        "clip",
        "What to do in a year whose lognormal pre-spawn mortality would pass 1. With `logit` none does: the mortality "
        "above is then the median, and its SD is that of the logit.",
        source=SETTING,
        engines="both",
        requires=("prespawn_sd", _NOT_BY_DATES, _NOT_BY_HEAT, _SOME_DIE),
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
        holding: NDArray,
        mortality: NDArray | float,
        books: Books,
        rng: np.random.Generator,
        from_day: int = SPRING_DAY,
    ) -> None:
        """Decide who dies between the fence and the redd, given the pre-spawn `mortality` of the rows that hold."""
        chance = np.zeros(len(run))
        chance[holding] = mortality
        books.note_limit("prespawn_mortality", clamping(chance, run.count))
        lake = Risk.over_leg(PRESPAWN_DEATH, run.fence_day, run.spawn_day, chance)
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
        females, males = _by_sex(adults.female, adults.spawn_day)
        seen_females, seen_males = processes.view(adults, DAYS, females), processes.view(adults, DAYS, males)
        mated = count = adults.count[females]
        mating_key = new_key(rng)
        if not len(males):
            mated = np.zeros_like(count)
        elif processes["chance_of_mating"] and len(females):
            chance = processes.decide("chance_of_mating", DAYS, seen_females, seen_males, usual=1.0)
            mated = binomials(count, chance, mating_key)
        usual_eggs = self.eggs_of(adults.length_cm[females].astype(float))
        fecundity = processes.decide("eggs_laid", DAYS, seen_females, usual=usual_eggs, most=_MOST_EGGS)
        eggs = poissons(mated * fecundity, new_key(rng))
        unfertilised = 0 if mated is count else int(rng.poisson(((count - mated) * fecundity).sum()))
        books.counts["eggs"] += int(eggs.sum()) + unfertilised
        books.deaths["egg", "no mate"] += unfertilised
        if mated is not count:
            females, eggs, mated = females[mated > 0], eggs[mated > 0], mated[mated > 0]
        if not len(females):
            return Families()
        mates = adults.choose_mates(males, len(females), rng)
        for hook in processes["choose_mates"]:
            arguments = processes.view(adults, DAYS, females), seen_males, mates, processes.now(hook, DAYS)
            chosen = hook.numbers(*arguments, size=len(females), most=len(males) - 1)
            if (chosen % 1).any():
                raise hook.fault("must return whole numbers, each the index of a male.")
            mates = chosen.astype(np.intp)
        fathers, is_clipped = males[mates], (adults.origin == int(Origin.HATCHERY)).view(np.int8)
        clipped = is_clipped[females] + is_clipped[fathers]
        return Families.of_pairs(
            adults,
            females,
            fathers,
            origin=np.minimum(clipped, int(Origin.UNCLIPPED)),
            clipped_parents=clipped,
            brood_year=year,
            pairs=mated,
            eggs=eggs,
            spawn_day=adults.spawn_day[females],
        )

    def incubate(
        self,
        redds: Families,
        year_effect: float,
        books: Books,
        rng: np.random.Generator,
        losses: Mapping[Acting, NDArray] | None = None,
    ) -> NDArray[np.int64]:
        """How many of each family's eggs live to emerge. `losses` are the chances that processes kill them."""
        undisturbed, eggs, redds_lost = _dig_over(
            redds.pairs, redds.eggs, float(self.redd_sites), new_key(rng)
        )
        left = int(undisturbed.sum())
        books.deaths["egg", "redd dug over"] += eggs - left
        if losses:
            undisturbed = _lose_eggs(undisturbed, losses, books)
            left = int(undisturbed.sum())
        chance = self.egg_survival * np.exp(year_effect - self.fouling * redds_lost / self.redd_sites)
        survivors = thinned(undisturbed, chance, rng)
        books.deaths["egg", "died in the gravel"] += left - int(survivors.sum())
        return survivors

    def expected_clean_redds(self, redds: NDArray) -> NDArray:
        """The mean-field form of `incubate`: the redds that are never dug over, less what fouling takes."""
        intact = -self.redd_sites * np.expm1(redds * np.log1p(-1 / self.redd_sites))
        return intact * np.exp(-self.fouling * (redds - intact) / self.redd_sites)


def rows_holding(run: Spawner, books: Books, spared_by: Sequence[str] = ()) -> NDArray:
    """The rows that are due to pass the fence and stay in the lake, if none died of some causes."""
    fates = run.fate
    if spared_by:
        fates = np.where(np.isin(fates, list(map(books.fates.code, spared_by))), np.uint8(ALIVE), fates)
    return _holding(fates, run.death_day, run.fence_day, books.fates.code(BROODSTOCK))


def egg_losses(redds: Mapping[Processes, Families]) -> dict[Processes, dict[Acting, NDArray]]:
    """For each stock, the chance that each process kills an egg in each redd."""
    losses: dict[Processes, dict[Acting, NDArray]] = {stock: {} for stock in redds}
    for hook in hooks_among(redds, "chance_of_egg_loss"):
        if stocks := [stock for stock in hook.acting.stocks if len(redds.get(stock, ()))]:
            parts = [stock.view(redds[stock], SPRING_DAY) for stock in stocks]
            answer = hook.for_each(ask_together(hook, parts, SPRING_DAY), sum(part._size for part in parts))
            for stock, chance in zip(stocks, split(hook.check(answer, 1), parts), strict=True):
                if chance.any():
                    losses[stock][hook.acting] = chance
    return losses


def _lose_eggs(eggs: NDArray, chances: Mapping[Acting, NDArray], books: Books) -> NDArray:
    """The eggs that survive the processes. As competing risks, those share the dead in proportion to their hazards."""
    *_, last = chances
    rng = last.stocks[0].streams[last.stream]
    hazards = -np.log(np.maximum(1 - np.array(list(chances.values())), 1e-300))
    total = hazards.sum(axis=0)
    lost = rng.binomial(eggs, -np.expm1(-total))
    shares = np.where(total > 0, hazards / np.maximum(total, 1e-300), 1 / len(chances))
    by_cause = rng.multinomial(lost, shares.T).sum(axis=0) if len(chances) > 1 else [lost.sum()]
    for acting, dead in zip(chances, by_cause, strict=True):
        books.deaths["egg", acting.cause] += int(dead)
        acting.kills += int(dead)
    return eggs - lost


@compiled
def _holding(fate: NDArray, death_day: NDArray, fence_day: NDArray, broodstock: int) -> NDArray:
    """The rows that pass the fence and stay in the lake."""
    holds = np.empty(len(fate), np.bool_)
    for row in range(len(fate)):
        holds[row] = (fate[row] == ALIVE) | ((death_day[row] >= fence_day[row]) & (fate[row] != broodstock))
    return holds.nonzero()[0]


@compiled
def _by_sex(female: NDArray, spawn_day: NDArray) -> tuple[NDArray, NDArray]:
    """The rows of the females in the order in which they spawn, and those of the males. The males sort as day 366."""
    starts, order = np.zeros(DAYS + 3, np.intp), np.empty(len(female), np.intp)
    for row in range(len(female)):
        starts[(spawn_day[row] if female[row] else DAYS + 1) + 1] += 1
    for day in range(DAYS + 2):
        starts[day + 1] += starts[day]
    females = starts[DAYS + 1]
    for row in range(len(female)):
        day = spawn_day[row] if female[row] else DAYS + 1
        order[starts[day]] = row
        starts[day] += 1
    return order[:females], order[females:]


@compiled
def _dig_over(pairs: NDArray, eggs: NDArray, sites: float, key: np.uint64) -> tuple[NDArray, int, int]:
    """Redd superimposition. Returns each family's eggs in undisturbed redds, all the eggs laid, and the redds lost."""
    chance, later, hazard = np.empty(len(pairs)), pairs.sum(), -np.log1p(-1 / sites)
    for row in range(len(pairs)):
        later -= pairs[row]
        chance[row] = hazard * (later + (pairs[row] - 1) / 2)
    for row in range(len(pairs)):
        chance[row] = survival(chance[row])
    intact, undisturbed = binomials(pairs, chance, key), np.empty(len(pairs), np.int64)
    for row in range(len(pairs)):
        undisturbed[row] = np.rint(eggs[row] * (intact[row] / pairs[row]))
    return undisturbed, eggs.sum(), pairs.sum() - intact.sum()
