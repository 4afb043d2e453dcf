"""The ocean: who survives, and how large they come back."""

from concurrent.futures import Executor
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from agents.dates import DAYS, MOST_WINTERS_AT_SEA
from agents.parameters import AT_THE_START, SETTING, Need, Parameters, Shares, parameter
from agents.smolt import DOWNSTREAM_DAYS, Migrant, Smolt, moment_of
from agents.storage.chance import chance_at, clamping, odds_factor, share_out
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, exponential, new_key, normal, position_of, random_bits
from agents.storage.vector_maths import log
from agents.storage.vector_maths import survival as left_by
from environment.books import AT_SEA, DOWNSTREAM, Books
from environment.processes.fish import Fish

Lengths = tuple[Annotated[float, Field(ge=20, le=100)], ...]
KORMAN = "Korman & Grout 2008, Table 4"
NOTABLY_SMALLER = 0.9
"""Smolts that a change leaves with less than this share of their size draw a warning, unless size acts at sea."""
_DAYS_TO_DIE_AT_SEA = 60
_FADING = AT_THE_START._replace(
    otherwise="it belongs to smolts that left before the run, so later ones get only what is left of it",
    is_partial=True,
)
_SEVERAL_AGES = Need(
    "ocean.has_several_ages", "every fish matures at one age", remedy="Give ocean.age_shares another."
)


class Ocean(Parameters):
    """Survival from the smolt fence to the return, and age and size at maturity."""

    survival: float = parameter(
        0.064,
        "Survival from smolt at the fence to adult before the fisheries, as a mean over the years. Jacks come on top.",
        symbol="mu_ms",
        source=KORMAN,
        ge=0,
        le=1,
    )
    survival_is: Literal["mean", "median"] = parameter(
        "mean",
        "Whether that survival is the years' mean, or that of a median year.",
        source=SETTING,
        requires="survival_sd",
    )
    survival_sd: float = parameter(
        0.63, "SD among years of log survival.", symbol="sigma_ms", source=KORMAN, ge=0, le=3
    )
    autocorrelation: float = parameter(
        0.34,
        "Lag-1 autocorrelation of log survival.",
        symbol="rho_ms",
        source=KORMAN,
        gt=-1,
        lt=1,
        requires="survival_sd or starting_anomaly",
    )
    starting_anomaly: float = parameter(
        0,
        "Log anomaly of survival for the oldest smolts at the start.",
        symbol="omega",
        ge=-5,
        le=5,
        requires=_FADING,
    )
    anomaly_year: int = parameter(
        0,
        "The year in which the smolts that have that anomaly left, or 0 for the oldest.",
        source=SETTING,
        ge=0,
        requires=("survival_sd or starting_anomaly", _FADING),
    )
    drift_sd: float = parameter(
        0, "SD of the yearly step of a random walk in log survival, from the first year on.", ge=0, le=2
    )
    drift_max_rise: float = parameter(
        100,
        "The most by which that walk may raise log survival above its start.",
        ge=0,
        le=100,
        requires="drift_sd",
    )
    drift_max_fall: float = parameter(
        100,
        "The most by which that walk may lower log survival below its start.",
        ge=0,
        le=100,
        requires="drift_sd",
    )
    max_anomaly: float = parameter(
        100,
        "The most by which any year, with its drift, may raise log survival above a median year at the start.",
        ge=0,
        le=100,
        requires="survival_sd or drift_sd or starting_anomaly",
    )
    downstream_share: float = parameter(
        0.1,
        "Share of the hazard from fence to return that falls in the river.",
        ge=0,
        le=1,
        engines="individual",
    )
    size_exponent: float = parameter(
        0.5,
        "The odds of survival rise as this power of weight.",
        ge=-5,
        le=5,
        engines="individual",
        requires=Need(
            "size_drives_survival",
            "size decides who survives the sea, and the year how many",
            is_partial=True,
        ),
    )
    size_drives_survival: bool = parameter(
        False,
        "Let smolt size set the rate itself. Otherwise the year sets it, and size decides who survives.",
        source=SETTING,
        engines="individual",
    )
    reference_weight_g: float = parameter(
        5.2,
        "Smolt weight that has the year's rates, when size drives them.",
        unit="g",
        source="Schubert et al. 2002, App. 6b",
        ge=0.1,
        engines="individual",
        requires=Need(
            "size_drives_survival or size_drives_maturity", "only relative sizes count", is_partial=True
        ),
    )
    age_shares: Shares = parameter(
        (0.028, 0.9632, 0.0088, 0),
        "Returns after 1 (jacks), 2, 3 and 4 winters at sea, in a median year.",
        symbol="mu_a",
        source="Korman & Grout 2008, Table 4; jacks from Schubert et al. 2002, App. 12",
        min_length=MOST_WINTERS_AT_SEA,
        max_length=MOST_WINTERS_AT_SEA,
    )
    main_age_sd: float = parameter(
        2.229,
        "SD among years of the logit of the commonest adult age's share.",
        symbol="sigma_a",
        source=KORMAN,
        ge=0,
        le=10,
        requires=Need(
            "has_several_adult_ages", "there is only one adult age", remedy="Give ocean.age_shares another."
        ),
    )
    maturity_exponent: float = parameter(
        1,
        "The odds of maturing at an age rise as this power of smolt weight.",
        ge=-5,
        le=5,
        engines="individual",
        requires=Need(
            "size_drives_maturity", "size decides who matures early, and the year how many", is_partial=True
        ),
    )
    size_drives_maturity: bool = parameter(
        False,
        "Let smolt size set the age shares. Otherwise the year sets them, and size decides who is early.",
        source=SETTING,
        engines="individual",
        requires=_SEVERAL_AGES,
    )
    female_lengths_cm: Lengths = parameter(
        (42.2, 50.42, 53.92, 56),
        "Mean standard length of females by ocean age. The first is unused and the last is assumed.",
        unit="cm",
        source="Schubert et al. 2002, App. 4",
        min_length=4,
        max_length=4,
        engines="individual",
    )
    male_lengths_cm: Lengths = parameter(
        (42.2, 54.97, 59.61, 62),
        "Mean standard length of males by ocean age. The last is assumed.",
        unit="cm",
        source="Schubert et al. 2002, App. 4",
        min_length=4,
        max_length=4,
        engines="individual",
        requires=Need("mechanisms", "nothing built in reads a male's length", is_partial=True),
    )
    length_sd_cm: float = parameter(
        2.2, "SD of length within an age and sex.", unit="cm", ge=0, le=5, engines="individual"
    )

    @model_validator(mode="after")
    def _most_are_not_jacks(self) -> "Ocean":
        if self.age_shares[0] >= 0.5:
            raise ValueError("age_shares must give jacks, who are all male, less than half")
        return self

    def _survival_at(self, anomaly: NDArray | float) -> NDArray:
        """That of a year with this log anomaly, which may pass 1. A median year has none."""
        return self.survival * np.exp(anomaly - self.survival_sd**2 / 2 * (self.survival_is == "mean"))

    @property
    def adult_age_shares(self) -> NDArray:
        """Shares of the adults that spend 2, 3 and 4 winters at sea, in a median year."""
        return np.array(self.age_shares[1:]) / sum(self.age_shares[1:])

    @property
    def has_several_ages(self) -> bool:
        return sum(map(bool, self.age_shares)) > 1

    @property
    def has_several_adult_ages(self) -> bool:
        return sum(map(bool, self.age_shares[1:])) > 1

    @property
    def jacks_per_adult(self) -> float:
        return self.age_shares[0] / sum(self.age_shares[1:])

    def adult_ages(self, main_age_share: NDArray | float) -> NDArray:
        """`adult_age_shares`, on a new last axis, in years with this share of the commonest age."""
        is_main, others = _main_and_other_ages(self.age_shares)
        main = np.asarray(main_age_share)[..., None]
        return main * is_main + (1 - main) * others

    def reference_odds(self, smolts: Smolt, survival: float) -> float:
        """The odds of survival at the reference weight, in a year when these smolts have a mean `survival`."""
        return odds_factor(survival, self.relative_size(smolts, self.size_exponent), smolts.count)

    def chance_of_returning(
        self,
        smolts: Smolt,
        survival: float,
        female_share: float,
        books: Books,
        reference_odds: float | None = None,
    ) -> NDArray:
        """Each smolt's chance, in a year of this `survival`. Or give the `reference_odds` of others that have it."""
        size = self.relative_size(smolts, self.size_exponent)
        if self.size_drives_survival:
            chance = np.float64(survival) * size
            books.note_limit("marine_survival", clamping(chance, smolts.count))
        elif reference_odds is None:
            chance = share_out(survival, size, smolts.count)
        else:
            chance = chance_at(reference_odds, size)
        # Marine survival is smolt-to-adult and leaves out jacks, so the males' is raised to include them.
        _add_jack_survival(chance, smolts.female, 1 + self.jacks_per_adult_male(female_share))
        return chance

    def go_to_sea(
        self,
        smolts: Smolt,
        chance: NDArray,
        books: Books,
        rng: np.random.Generator,
        *,
        pool: Executor | None = None,
        is_watched: bool = True,
    ) -> None:
        """Decide which smolts die on the way down and at sea. All such deaths come in their first year.

        Unless anything `is_watched` this year, a group's dead are booked at once and need no rows.
        """
        fates, share = (books.fates.code(DOWNSTREAM), books.fates.code(AT_SEA)), float(self.downstream_share)

        def send(some: slice, rng: np.random.Generator) -> None:
            part, own, key = smolts.piece(some), chance[some], new_key(rng)
            if not part.grouped:
                risk, *death = _draw_deaths(own, part.smolt_day, share, *fates, key)
                part.kill(part.draw(risk, rng), *death)
                return
            # A group's dead are shared between the river and the sea, so that the estuary sees the right number.
            own, days = np.minimum(own, 1.0, dtype=float), part.smolt_day.copy()
            dying = part.draw(1 - own, rng)
            in_river = binomials(dying, (1 - own**share) / np.maximum(1 - own, 1e-300), ~key)
            for number, fate, share_in_river in zip(
                (in_river, dying - in_river), fates, (1.0, 0.0), strict=True
            ):
                _, *death = _draw_deaths(chance, days, share_in_river, *fates, key)
                number = np.concatenate([number, np.zeros(len(part) - len(number), np.int64)])
                if not is_watched:
                    books.enter_fates("smolt", _leave_groups(part.count, number, fate))
                if number.any():
                    part.kill(number, *death)

        smolts.in_pieces(send, rng, pool)

    def grow(self, fish: Migrant, rng: np.random.Generator) -> NDArray:
        """Length at return. A group has the mean length of its fish."""
        means = np.array([self.male_lengths_cm, self.female_lengths_cm], float)
        return _lengths(
            means, float(self.length_sd_cm), fish.female, fish.ocean_age, fish.count, new_key(rng)
        )

    def mean_length_cm(self, fish: Migrant | Fish) -> NDArray:
        """The mean for each fish's sex and age."""
        by_sex_and_age = np.array([self.male_lengths_cm, self.female_lengths_cm])
        return by_sex_and_age[fish.female.view(np.uint8), fish.ocean_age - 1]

    def relative_size(self, fish: Smolt, exponent: float) -> NDArray:
        return (fish.smolt_weight_g / np.float32(self.reference_weight_g)) ** np.float32(exponent)

    def jacks_per_adult_male(self, female_share: float) -> float:
        return self.jacks_per_adult / (1 - female_share) if female_share < 1 else 0.0


@lru_cache(64)
def _main_and_other_ages(age_shares: tuple[float, ...]) -> tuple[NDArray, NDArray]:
    """Which adult age is the commonest, and how the rest of the adults divide among the others."""
    usual = np.array(age_shares[1:]) / sum(age_shares[1:])
    is_main = np.arange(3) == usual.argmax()
    return is_main, np.where(is_main, 0, usual) / max(1 - usual.max(), 1e-300)


@compiled
def _add_jack_survival(chance: NDArray, female: NDArray, factor: float) -> None:
    for row in range(len(chance)):
        chance[row] *= 1.0 if female[row] else factor


@compiled
def _draw_deaths(
    chance: NDArray, smolt_day: NDArray, downstream_share: float, in_river: int, at_sea: int, key: np.uint64
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """For smolts with these chances of returning: the risk that each does not, and if so its fate, day and moment."""
    risk, fate, day = np.empty(len(chance)), np.empty(len(chance), np.uint8), np.empty_like(smolt_day)
    moment = np.empty_like(fate)
    for row in range(len(chance)):
        own = min(chance[row], 1.0)
        risk[row] = 1 - own
        # The river comes first, and has its share of the whole hazard.
        risk_in_river = 1 - left_by(
            -downstream_share * log(own) if own > 0 else 700.0 * (downstream_share > 0)
        )
        bits = random_bits(position_of(key, row))
        quantile = (np.uint32(bits) + 0.5) * 2.0**-32 * risk[row]
        is_in_river = quantile < risk_in_river
        days_in_river = DOWNSTREAM_DAYS * quantile / risk_in_river
        days_at_sea = DOWNSTREAM_DAYS + _DAYS_TO_DIE_AT_SEA * exponential(np.int32(bits >> np.uint64(33)))
        fate[row] = in_river if is_in_river else at_sea
        time = min(smolt_day[row] + (days_in_river if is_in_river else days_at_sea), DAYS + 0.999)
        day[row], moment[row] = np.int16(np.int32(time)), moment_of(time)
    return risk, fate, day, moment


@compiled
def _leave_groups(count: NDArray, dying: NDArray, fate: int) -> NDArray:
    """Take the `dying` out of the groups that outlive them, and return their number by fate."""
    dead = np.zeros(fate + 1, np.int64)
    for row in range(len(count)):
        number = dying[row] if dying[row] < count[row] else 0
        count[row], dying[row] = count[row] - number, dying[row] - number
        dead[fate] += number
    return dead


@compiled
def _lengths(
    means: NDArray, sd_cm: float, female: NDArray, ocean_age: NDArray, count: NDArray, key: np.uint64
) -> NDArray:
    lengths = np.empty(len(count), np.float32)
    for row in range(len(count)):
        lengths[row] = sd_cm * normal(position_of(key, row)) / np.sqrt(np.float32(count[row]))
    for row in range(len(count)):
        lengths[row] = max(means[np.intp(female[row]), ocean_age[row] - 1] + lengths[row], 10)
    return lengths
