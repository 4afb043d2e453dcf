"""The ocean: who survives, when they mature, and how large they come back."""

from concurrent.futures import Executor
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from agents.dates import DAYS, SPRING_DAY, whole_days
from agents.parameters import SETTING, Parameters, Shares, parameter
from agents.smolt import DOWNSTREAM_DAYS, Migrant, Smolt
from agents.storage.chance import chance_at, clipping, odds_factor, share_out
from environment.books import Books
from environment.fish import Fish
from environment.hooks import NO_PROCESSES, Processes

Lengths = tuple[Annotated[float, Field(ge=20, le=100)], ...]
KORMAN = "Korman & Grout 2008, Table 4"
_DAYS_TO_DIE_AT_SEA = 60


class Ocean(Parameters):
    """Survival from the smolt fence to the return, and age and size at maturity."""

    survival: float = parameter(
        0.064,
        "Mean survival from smolt at the fence to adult before the fisheries. Jacks come on top.",
        symbol="mu_ms",
        source=KORMAN,
        ge=0,
        le=1,
    )
    survival_sd: float = parameter(
        0.63, "SD among years of log survival.", symbol="sigma_ms", source=KORMAN, ge=0, le=3
    )
    autocorrelation: float = parameter(
        0.34, "Lag-1 autocorrelation of log survival.", symbol="rho_ms", source=KORMAN, gt=-1, lt=1
    )
    starting_anomaly: float = parameter(
        0, "Log anomaly of survival for the oldest smolts at the start.", symbol="omega", ge=-5, le=5
    )
    anomaly_year: int = parameter(
        0,
        "The year in which the smolts that have that anomaly left, or 0 for the oldest.",
        source=SETTING,
        ge=0,
    )
    drift_sd: float = parameter(
        0, "SD of the yearly step of a random walk in log survival, from the first year on.", ge=0, le=2
    )
    downstream_share: float = parameter(
        0.1, "Share of the hazard from fence to return that falls in the river.", ge=0, le=1
    )
    size_exponent: float = parameter(0.5, "The odds of survival rise as this power of weight.", ge=-5, le=5)
    size_drives_survival: bool = parameter(
        False,
        "Let smolt size set the rate itself. Otherwise the year sets it, and size decides who survives.",
        source=SETTING,
    )
    reference_weight_g: float = parameter(
        5.2,
        "Smolt weight that has the year's rates, when size drives them.",
        unit="g",
        source="Schubert et al. 2002, App. 6b",
        ge=0.1,
    )
    age_shares: Shares = parameter(
        (0.028, 0.9632, 0.0088, 0),
        "Returns after 1 (jacks), 2, 3 and 4 winters at sea, in a median year.",
        symbol="mu_a",
        source="Korman & Grout 2008, Table 4; jacks from Schubert et al. 2002, App. 12",
        min_length=4,
        max_length=4,
    )
    main_age_sd: float = parameter(
        2.229,
        "SD among years of the logit of the commonest adult age's share.",
        symbol="sigma_a",
        source=KORMAN,
        ge=0,
        le=10,
    )
    maturity_exponent: float = parameter(
        1, "The odds of maturing at an age rise as this power of smolt weight.", ge=-5, le=5
    )
    size_drives_maturity: bool = parameter(
        False,
        "Let smolt size set the age shares. Otherwise the year sets them, and size decides who is early.",
        source=SETTING,
    )
    female_lengths_cm: Lengths = parameter(
        (42.2, 50.42, 53.92, 56),
        "Mean standard length of females by ocean age. The first is unused and the last is assumed.",
        unit="cm",
        source="Schubert et al. 2002, App. 4",
        min_length=4,
        max_length=4,
    )
    male_lengths_cm: Lengths = parameter(
        (42.2, 54.97, 59.61, 62),
        "The same for males. The last is assumed.",
        unit="cm",
        source="Schubert et al. 2002, App. 4",
        min_length=4,
        max_length=4,
    )
    length_sd_cm: float = parameter(2.2, "SD of length within an age and sex.", unit="cm", ge=0, le=5)

    @model_validator(mode="after")
    def _most_are_not_jacks(self) -> "Ocean":
        if self.age_shares[0] >= 0.5:
            raise ValueError("age_shares must give jacks, who are all male, less than half")
        return self

    @property
    def adult_age_shares(self) -> NDArray:
        """Shares of the adults that spend 2, 3 and 4 winters at sea, in a median year."""
        return np.array(self.age_shares[1:]) / sum(self.age_shares[1:])

    @property
    def jacks_per_adult(self) -> float:
        return self.age_shares[0] / sum(self.age_shares[1:])

    def adult_ages(self, main_age_share: NDArray | float) -> NDArray:
        """`adult_age_shares`, on a new last axis, in years with this share of the commonest age."""
        usual = self.adult_age_shares
        is_main = np.arange(3) == usual.argmax()
        others = np.where(is_main, 0, usual) / max(1 - usual.max(), 1e-300)
        main = np.asarray(main_age_share)[..., None]
        return main * is_main + (1 - main) * others

    def reference_odds(self, smolts: Smolt, survival: float) -> float:
        """The odds of survival at the reference weight, in a year when these smolts have a mean `survival`."""
        return odds_factor(survival, self._size(smolts, self.size_exponent), smolts.count)

    def go_to_sea(
        self,
        smolts: Smolt,
        survival: float,
        female_share: float,
        books: Books,
        rng: np.random.Generator,
        processes: Processes = NO_PROCESSES,
        *,
        today: int = SPRING_DAY,
        reference_odds: float | None = None,
        pool: Executor | None = None,
    ) -> None:
        """Decide which smolts die on the way down and at sea. All such deaths come in their first year.

        Give the `reference_odds` of other smolts if it is those that are to have the year's `survival`.
        """
        if not len(smolts):
            return
        size = self._size(smolts, self.size_exponent)
        if self.size_drives_survival:
            chance = np.float64(survival) * size
            books.note_clipped("marine_survival", clipping(chance, smolts.count))
        else:
            chance = chance_at(
                odds_factor(survival, size, smolts.count) if reference_odds is None else reference_odds, size
            )
        del size
        # Marine survival is counted in adults, so the males that will be jacks survive on top of it.
        chance *= np.where(smolts.female, np.float32(1), np.float32(1 + self._jack_odds(female_share)))
        best = chance.max()
        chance = processes.decide(
            "chance_of_returning", today, processes.view(smolts, today), usual=chance, most=np.inf
        )
        if chance.max() > best:
            books.note_clipped("marine_survival", clipping(chance, smolts.count))
        fates = books.fates.code("died going downstream"), books.fates.code("died at sea")

        def send(some: slice, rng: np.random.Generator) -> None:
            self._doom(smolts.piece(some), np.minimum(chance[some], 1, dtype=np.float32), fates, rng)

        smolts.in_pieces(send, rng, pool)

    def _doom(self, smolts: Smolt, chance: NDArray, fates: tuple[int, int], rng: np.random.Generator) -> None:
        """Give a place and a day of death to those that will not return, which each does with its `chance`."""
        # The river comes first, so of the fish that do not return it takes this share.
        in_river = (1 - chance**self.downstream_share) / np.maximum(1 - chance, 1e-9)
        doomed, sources = smolts.set_apart(smolts.draw(1 - chance, rng))
        downstream = rng.random(len(doomed), np.float32) < in_river[sources]
        smolts.fate[doomed] = np.where(downstream, np.uint8(fates[0]), np.uint8(fates[1]))
        days = DOWNSTREAM_DAYS + _DAYS_TO_DIE_AT_SEA * rng.standard_exponential(len(doomed), np.float32)
        days[downstream] = rng.integers(DOWNSTREAM_DAYS, size=np.count_nonzero(downstream))
        smolts.death_day[doomed] = whole_days(smolts.smolt_day[doomed] + days)

    def mature(
        self,
        fish: Smolt,
        main_age_share: float,
        female_share: float,
        rng: np.random.Generator,
        processes: Processes = NO_PROCESSES,
    ) -> None:
        """Give each fish that has lived through its first months at sea the age at which it will return."""
        shares = self.adult_ages(main_age_share)
        jack_odds = self._jack_odds(female_share)
        for ocean_age in (1, 2, 3):
            able = fish.ocean_age == 0
            if ocean_age == 1:
                rate, able = jack_odds / (1 + jack_odds), ~fish.female
            elif shares[ocean_age - 1 :].any():
                rate = shares[ocean_age - 2] / shares[ocean_age - 2 :].sum()
            elif processes["chance_of_maturing"]:
                rate = 1
            else:
                fish.ocean_age[able] = ocean_age
                return
            size = self._size(fish, self.maturity_exponent)
            if self.size_drives_maturity:
                chance = rate * size / (1 - rate + rate * size)
            else:
                chance = share_out(rate, size, fish.count * able)
            chance = np.minimum(chance * able, 1)
            if processes["chance_of_maturing"]:
                seen = processes.view(fish, DAYS, able.nonzero()[0], "spawner")
                chance[able] = processes.decide(
                    "chance_of_maturing", DAYS, seen, ocean_age, usual=chance[able]
                )
            rows, _ = fish.set_apart(fish.draw(chance, rng))
            fish.ocean_age[rows] = ocean_age
        fish.ocean_age[fish.ocean_age == 0] = 4

    def grow(self, fish: Migrant, rng: np.random.Generator) -> NDArray:
        """Length at return. A group has the mean length of its fish."""
        deviation = self.length_sd_cm * rng.standard_normal(len(fish)) / np.sqrt(fish.count)
        return np.maximum(self.mean_length_cm(fish) + deviation, 10)

    def mean_length_cm(self, fish: Migrant | Fish) -> NDArray:
        """The mean for each fish's sex and age."""
        by_sex_and_age = np.array([self.male_lengths_cm, self.female_lengths_cm])
        return by_sex_and_age[fish.female.view(np.uint8), fish.ocean_age - 1]

    def _size(self, fish: Smolt, exponent: float) -> NDArray:
        return (fish.smolt_weight_g / np.float32(self.reference_weight_g)) ** np.float32(exponent)

    def _jack_odds(self, female_share: float) -> float:
        """Jacks for each adult male."""
        return self.jacks_per_adult / (1 - female_share) if female_share < 1 else 0.0
