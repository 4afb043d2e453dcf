"""A life-cycle fit: its draws, whether they can be trusted, and what they say."""

import os
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit
from tqdm import tqdm

from abm.assessment.life_cycle import drift
from abm.assessment.life_cycle.data import RECENT_YEARS, Beliefs, known_harvest, prepared, rough_start
from abm.assessment.life_cycle.mechanisms import MODELS, WITHOUT_DELTA, expected_young
from abm.assessment.posterior import FEWEST_EFFECTIVE_DRAWS, MOST_R_HAT
from abm.assessment.reference_points import MEANINGS, points_of
from abm.tables.life_cycle import YearlyCounts
from agents.errors import InputError, nearest, option

CURVE = ("alpha", "beta", "sigma", "phi", "delta")
FEWEST_EFFECTIVE_OF_THE_REST = 100
MOST_DIVERGENT_SHARE = 0.002
FEWEST_SMALL_BROODS = 5
MOST_CV_OF_BETA = 0.5
"""Past this, under its flat prior, beta is within two SDs of 0: the record has no brood large enough to show it."""
ASSUMED_CAPACITY, ASSUMED_CAPACITY_SD = 3, 1.0
"""The prior on 1 / beta for such a record: its median, as a multiple of the largest escapement, and its log's SD."""
_CHAINS, _WARM_UP = 4, 400
_LONGER = 4
_NOISE_OF = {"lake": "sigma", "marine": "marine_sd", "harvest": "harvest_sd", "success": "success_sd"}
_INTERVAL = {"median": 0.5, "low": 0.025, "high": 0.975}


def has_numpyro() -> bool:
    return find_spec("numpyro") is not None


def require_numpyro() -> None:
    if not has_numpyro():
        raise InputError(
            'A life-cycle fit needs the extra `infer`. In the project\'s folder, run: pip install ".[infer]"'
        )


def interval(draws: NDArray) -> dict[str, Any]:
    """The median and the 95% interval, over the first axis."""
    return {name: np.quantile(draws, level, axis=0, method="nearest") for name, level in _INTERVAL.items()}


class LifeCycleFit:
    """The posterior of one model of a stock's counts. If the chains do not converge, only the diagnostics can be
    read."""

    def __init__(
        self,
        counts: YearlyCounts,
        model: str,
        beliefs: Beliefs,
        *,
        bias_corrected: bool = False,
        draws: int = 1000,
        seed: int = 1,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        _check(model, beliefs, draws, seed)
        if (beliefs.milfoil_since or 0) > (last_brood := counts.table.index[-1] - min(counts.age_shares)):
            raise InputError(
                f"{option('milfoil_since')} must be {last_brood} or earlier, since no later brood has returned."
            )
        require_numpyro()
        self.counts, self.model, self.beliefs, self.bias_corrected = counts, model, beliefs, bias_corrected
        self.structure, self.data = prepared(counts, model, beliefs)
        if beliefs.hatchery_survival and (
            "releases" not in self.structure.has or beliefs.hatchery_survival > 1
        ):
            raise InputError(
                f"{option('hatchery_survival')} must be at most 1, and needs a table with releases."
            )
        if beliefs.carcass_bias and (
            "spawning_success" not in self.structure.measured or beliefs.carcass_bias < 1
        ):
            raise InputError(
                f"{option('carcass_bias')} must be at least 1, and needs a table with spawning_success or "
                "prespawn_mortality."
            )
        self._seed, threads = seed, workers or os.cpu_count() or 1
        self.assumed_capacity: float | None = None
        """The prior median of 1 / beta, if none was given and the record could not tell it."""
        self._sample("Sampling", draws, 0.9, threads, progress)
        beta = self._chains.draws["beta"]
        if not beliefs.capacity and beta.std() > MOST_CV_OF_BETA * beta.mean():
            self.assumed_capacity = ASSUMED_CAPACITY * self.data["most"]
            self.structure = self.structure._replace(has=self.structure.has | {"capacity"})
            self.data |= {"capacity": self.assumed_capacity, "capacity_sd": ASSUMED_CAPACITY_SD}
            self._sample("Sampling with a prior on capacity", draws, 0.9, threads, progress)
        if not self.converged:
            self._sample("Sampling for longer", _LONGER * draws, 0.97, threads, progress)

    def _sample(self, title: str, draws: int, acceptance: float, threads: int, progress: bool) -> None:
        from abm.assessment.life_cycle.sampling import BATCH, sample_chains

        length = -(-draws // BATCH) * BATCH
        with tqdm(
            total=_CHAINS * (_WARM_UP + length), desc="Compiling", disable=not progress, leave=False
        ) as bar:

            def advanced(iterations: int) -> None:
                bar.set_description(title, refresh=False)
                bar.update(iterations)

            self._chains = sample_chains(
                self.structure,
                self.data,
                rough_start(self.counts, self.structure, self.data),
                chains=_CHAINS,
                warm_up=_WARM_UP,
                draws=length,
                acceptance=acceptance,
                seed=self._seed,
                threads=threads,
                advanced=advanced,
            )
        self.iterations = _CHAINS * length
        """Those that were kept, in all chains."""

    def __repr__(self) -> str:
        years, state = self.counts.table.index, "converged" if self.converged else "NOT converged"
        return f"<Life-cycle fit of {years[0]}-{years[-1]}: {MODELS[self.model]}, {state}>"

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Split `r_hat` and `effective_draws` of each parameter, and the worst among each array of states."""
        return self._chains.diagnostics

    @property
    def divergences(self) -> int:
        return self._chains.divergences

    @property
    def faults(self) -> list[str]:
        """Why the chains cannot be trusted, if they cannot."""
        r_hat, effective = (
            self.diagnostics["r_hat"].fillna(np.inf),
            self.diagnostics["effective_draws"].fillna(0),
        )
        needed = np.where(effective.index.isin(CURVE), FEWEST_EFFECTIVE_DRAWS, FEWEST_EFFECTIVE_OF_THE_REST)
        scarcest = (effective / needed).idxmin()
        faults = {
            f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}": r_hat.max() >= MOST_R_HAT,
            f"{scarcest} has only {effective[scarcest]:.0f} effective draws": (effective < needed).any(),
            f"{self.divergences} iterations diverged": self.divergences
            > MOST_DIVERGENT_SHARE * self.iterations,
        }
        return [fault for fault, is_so in faults.items() if is_so]

    @property
    def converged(self) -> bool:
        return not self.faults

    @property
    def has_smolts(self) -> bool:
        return "smolts" in self.structure.measured

    @property
    def is_unfished(self) -> bool:
        """Whether nothing was caught in the last five years whose harvest is known."""
        return not known_harvest(self.counts).iloc[-RECENT_YEARS:].any()

    @cached_property
    def draws(self) -> dict[str, NDArray]:
        """Every parameter and state, with a row for each draw. A `NAME_level` is the drifting part of the residuals."""
        if not self.converged:
            raise InputError(f"The fit did not converge, so it has no results: {'; '.join(self.faults)}.")
        draws, rng = dict(self._chains.draws), np.random.default_rng(self._seed)
        for name, noise in _NOISE_OF.items():
            if (residuals := draws.get(f"{name}_residuals")) is not None:
                steps = draws.get(f"{name}_drift", np.zeros(len(residuals)))
                draws[f"{name}_level"] = drift.draw_levels(
                    residuals, draws[noise][:, None], steps[:, None], rng
                )
        return draws

    @property
    def prior_draws(self) -> pd.DataFrame:
        return self._chains.prior_draws

    @cached_property
    def today(self) -> dict[str, NDArray]:
        """Draws of the rates of a median year, at the levels that they had reached when the record ends."""
        draws = self.draws
        today = {
            "alpha": draws["alpha"] + draws["lake_level"][:, -1],
            "harvest_logit": draws["harvest_logit"] + draws["harvest_level"][:, -1],
            "spawning_success": np.ones(len(draws["alpha"])),
        }
        if self.has_smolts:
            today["marine_survival"] = draws["marine_survival"] * np.exp(draws["marine_level"][:, -1])
        if "fry_survival" in draws:
            today["fry_survival"] = draws["fry_survival"] * np.exp(draws["lake_level"][:, -1])
        if "success_logit" in draws:
            today["spawning_success"] = expit(draws["success_logit"] + draws["success_level"][:, -1])
        return today

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The `median` and 95% interval (`low`, `high`) of each parameter and reference point."""
        draws = self.draws
        rows = {name: draws[name] for name in self.prior_draws}
        rows |= self._reference_points(
            draws | {"spawning_success": expit(draws.get("success_logit", np.inf))}
        )
        if self.has_smolts:
            rows |= {f"{name}_today": self.today[name] for name in self.today if name != "harvest_logit"}
            rows |= {
                f"{name}_today": values for name, values in self._reference_points(draws | self.today).items()
            }
            if "success_logit" not in draws:
                del rows["spawning_success_today"]
        return pd.DataFrame({name: interval(values) for name, values in rows.items()}).T

    @cached_property
    def series(self) -> dict[str, pd.DataFrame]:
        """Each quantity as draws by years. Recruits and rates of survival are by brood year, and the rest by their
        own."""
        draws, first = self.draws, self.counts.table.index[0]
        recruits = np.exp(draws["log_recruits"][:, self.structure.ages[-1] :])
        harvest = expit(draws["logit_harvest"]) * self.data["is_fished"]
        found = {
            "returns": draws["returns"],
            "escapement": draws["returns"] * (1 - harvest),
            "catch": draws["returns"] * harvest,
            "harvest_rate": harvest,
            "spawners": draws["spawners"],
            "recruits": recruits,
        }
        if "logit_success" in draws:
            found["spawning_success"] = expit(draws["logit_success"])
        if self.has_smolts:
            wild, clipped = draws["wild_smolts"], draws["hatchery_smolts"]
            as_wild = wild + clipped * np.reshape(draws.get("hatchery_marine_survival", 1), (-1, 1))
            found["smolts"] = wild + clipped
            found["smolts_per_spawner"] = wild / draws["spawners"][:, : wild.shape[1]]
            found["marine_survival"] = recruits / as_wild[:, : recruits.shape[1]]
        else:
            found["recruits_per_spawner"] = recruits / draws["spawners"][:, : recruits.shape[1]]
        lag = {"smolts": len(self.counts.table) - found.get("smolts", harvest).shape[1]}
        return {
            name: pd.DataFrame(values, columns=first + lag.get(name, 0) + np.arange(values.shape[1]))
            for name, values in found.items()
        }

    @cached_property
    def years(self) -> pd.DataFrame:
        """The `median`, `low` and `high` of each `quantity` of `series` in each `year`."""
        return pd.concat(
            [
                pd.DataFrame({"quantity": name, "year": table.columns, **interval(table.to_numpy())})
                for name, table in self.series.items()
            ],
            ignore_index=True,
        )

    @property
    def small_broods(self) -> tuple[int, float, float]:
        """How many broods had under a tenth of the spawners that give the most young, that number, and the fewest."""
        spawners = np.median(self.draws["spawners"][:, : self.draws["lake_residuals"].shape[1]], axis=0)
        small = min(1 / np.median(self.draws["beta"]), spawners.max()) / 10
        return int((spawners < small).sum()), float(small), float(spawners.min())

    @property
    def warnings(self) -> list[str]:
        if not self.converged:
            return [f"The chains did not converge, so there are no estimates: {'; '.join(self.faults)}."]
        said, (broods, small, fewest), found = [], self.small_broods, self.parameters
        if broods < FEWEST_SMALL_BROODS:
            said.append(
                f"The data hold too few small broods to judge depensation: {broods} had under {small:,.0f} spawners, "
                f"and the smallest had {fewest:,.0f}. Below that, the curve is an extrapolation."
            )
        if (
            "delta" in found.index
            and not self.beliefs.delta
            and found.loc["delta", "high"] > 0.8 * self.data["delta_prior"]
        ):
            said.append(
                f"The top of delta's prior, {self.data['delta_prior']:,.0f}, sets the top of its interval."
            )
        if self.assumed_capacity:
            said.append(
                "The record has no brood large enough to show the lake's capacity. So 1 / beta has an assumed "
                f"lognormal prior: a median of {self.assumed_capacity:,.0f} spawners, which is {ASSUMED_CAPACITY} "
                f"times the largest escapement, and an SD of {ASSUMED_CAPACITY_SD:g} in its log. Smsy and any large "
                f"projected run rest on it. Give {option('capacity')} if you know better."
            )
        elif found.loc["beta", "low"] * self.data["most"] < 0.1:
            said.append(
                "The evidence for density dependence is weak, so the top of Smsy's interval rests on the prior."
            )
        if found.loc["smsy_today" if self.has_smolts else "smsy", "median"] == 0:
            said.append(
                "At today's rates the wild stock does not replace itself in a median year, so its Smsy is 0."
            )
        if known_harvest(self.counts).iloc[-1] == 0 and not self.is_unfished:
            said.append(
                f"The record ends unfished, but for fewer than {RECENT_YEARS} years, so a projection or a scenario "
                "still has a fishery. Set fishery.harvest_rate to 0 if it has closed for good."
            )
        return said

    def young(self, spawners: NDArray, at: dict[str, Any] | None = None) -> NDArray:
        """The smolts or recruits of a median year, as draws by `spawners`, over the record or `at` other values."""
        columns = {
            name: np.reshape(values, (-1, 1)) for name, values in self._curve(at or self.draws).items()
        }
        return expected_young(np, self.model, columns, spawners)[0]

    def _curve(self, at: dict[str, Any]) -> dict[str, Any]:
        return {name: at[name] for name in ("alpha", "beta", "delta", "refuge") if name in at}

    def _reference_points(self, at: dict[str, Any]) -> dict[str, NDArray]:
        """In adults at the fence, for the wild stock. They are 0 for a draw that cannot replace itself."""
        success, curve = at["spawning_success"], self._curve(at)
        last_stage = at["marine_sd"] if self.has_smolts else at["sigma"]
        variance = last_stage**2 / (1 - at.get("phi", 0) ** 2) + at["sigma"] ** 2 * self.has_smolts
        curve = {
            name: values / success if name in ("delta", "refuge") else values
            for name, values in curve.items()
        }
        curve |= {
            "alpha": at["alpha"]
            + np.log(success * at.get("marine_survival", 1))
            + self.bias_corrected * variance / 2,
            "beta": at["beta"] * success,
        }
        is_ricker = self.model in (*WITHOUT_DELTA, "milfoil", "fishing")
        points = points_of(
            lambda spawners, at: expected_young(np, self.model, at, spawners)[0],
            curve,
            self.data["most"],
            is_ricker,
        )
        return {name: np.nan_to_num(points[name], posinf=np.inf) for name in MEANINGS}


def _check(model: str, beliefs: Beliefs, draws: int, seed: int) -> None:
    if model not in MODELS:
        raise InputError(
            f'The model must be one of {", ".join(MODELS)}, not "{model}".{nearest(model, MODELS)}'
        )
    for name, value in vars(beliefs).items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{option(name)} must be a number above 0, not {value}.")
    if model in WITHOUT_DELTA and (beliefs.delta or beliefs.delta_limit):
        raise InputError(f"The {model} model has no delta, so it takes no prior for one.")
    if beliefs.delta and beliefs.delta_limit:
        raise InputError(f"Give {option('delta')} or {option('delta_limit')}, not both.")
    if beliefs.milfoil_since and model != "milfoil":
        raise InputError(f"{option('milfoil_since')} is for the milfoil model.")
    if not 50 <= draws <= 10_000:
        raise InputError(f"{option('draws')} must be from 50 to 10,000, not {draws}.")
    if seed < 0:
        raise InputError(f"{option('seed')} must be 0 or more, not {seed}.")
