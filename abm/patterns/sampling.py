"""Drawing from a posterior with emcee (Foreman-Mackey et al. 2013), until independent ensembles of walkers agree."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.assessment.ensemble import autocorrelation_time
from abm.patterns.likelihood import Posterior

Mapper = Callable[[Callable, Sequence[tuple]], Iterable]
"""Calls a function with each of some tuples of arguments, perhaps on other processes, and keeps their order."""
ENSEMBLES = 4
MOST_R_HAT, FEWEST_DRAWS = 1.05, 400
_FEWEST_TIMES = 6
"""Autocorrelation times in the kept part of a walk. With fewer, that time is itself too poorly known."""
_FIRST_STEPS, _TRIED_FOR_EACH = 100, 12


class Chains(NamedTuple):
    points: NDArray
    """The kept draws, as rows."""
    densities: NDArray
    r_hat: NDArray
    """By key, the spread of all the draws over that within each half of an ensemble's walk."""
    effective_draws: NDArray
    steps: int
    converged: bool


def sample(
    posterior: Posterior,
    seeds: np.random.SeedSequence,
    most_steps: int,
    mapper: Mapper,
    report: Callable[[Chains], object],
) -> Chains:
    """Walk until the ensembles agree, or for `most_steps`. The first third of each walk is left out."""
    size = len(posterior.priors)
    states = list(mapper(_start, [(posterior, 2 * size + 8, seed) for seed in seeds.spawn(ENSEMBLES)]))
    points, densities = np.empty((ENSEMBLES, 0, *states[0].shape)), np.empty((ENSEMBLES, 0, len(states[0])))
    while True:
        done = points.shape[1]
        steps = max(min(max(done // 3, 2 * _FIRST_STEPS), most_steps - done), 6 - done)
        walks = list(
            mapper(
                _walk,
                [
                    (posterior, *each)
                    for each in zip(states, [steps] * ENSEMBLES, seeds.spawn(ENSEMBLES), strict=True)
                ],
            )
        )
        points = np.concatenate([points, [walk for walk, _ in walks]], axis=1)
        densities = np.concatenate([densities, [own for _, own in walks]], axis=1)
        states, chains = list(points[:, -1]), _judged(points, densities)
        report(chains)
        if chains.converged or chains.steps >= most_steps:
            return chains


def _start(posterior: Posterior, walkers: int, seed: np.random.SeedSequence) -> NDArray:
    """Each ensemble finds its own way from the whole prior. Walkers that lag far behind are brought to the others."""
    rng, size = np.random.default_rng(seed), len(posterior.priors)
    tried = rng.random((_TRIED_FOR_EACH * walkers, size))
    state = tried[np.argsort(-posterior(tried))[:walkers]]
    for own in seed.spawn(2 + size // 3):
        points, densities = _walk(posterior, state, _FIRST_STEPS // 2, own)
        state, lags = points[-1], densities[-1] < densities[-1].max() - 6 - 1.5 * size
        is_good = densities[-10:] >= np.sort(densities[-1])[walkers // 2]
        chosen = rng.choice(points[-10:][is_good], lags.sum())
        state[lags] = np.clip(chosen + 1e-4 * rng.standard_normal(chosen.shape), 0, 1)
    return state


def _walk(
    posterior: Posterior, state: NDArray, steps: int, seed: np.random.SeedSequence
) -> tuple[NDArray, NDArray]:
    import emcee

    moves = [
        (emcee.moves.DEMove(), 0.5),
        (emcee.moves.DEMove(gamma0=0.2), 0.3),
        (emcee.moves.StretchMove(), 0.2),
    ]
    sampler = emcee.EnsembleSampler(len(state), state.shape[1], posterior, moves=moves, vectorize=True)
    dice = np.random.RandomState(seed.generate_state(4)).get_state()
    with np.errstate(invalid="ignore"):
        sampler.run_mcmc(emcee.State(state, random_state=dice), steps, skip_initial_state_check=True)
    return sampler.get_chain(), sampler.get_log_prob()


def _judged(points: NDArray, densities: NDArray) -> Chains:
    """Both are by ensemble, step and walker."""
    steps, size = points.shape[1], points.shape[-1]
    length = steps // 3 * 2
    kept, densities = points[:, -length:], densities[:, -length:]
    halves = kept.reshape(2 * ENSEMBLES, -1, size)
    with np.errstate(all="ignore"):
        r_hat = np.sqrt(1 + halves.mean(axis=1).var(axis=0, ddof=1) / halves.var(axis=1).mean(axis=0))
        times = autocorrelation_time(np.concatenate(list(kept), axis=1), is_pooled=True).clip(1)
    draws = ENSEMBLES * length * points.shape[2] / times
    converged = (
        (r_hat < MOST_R_HAT).all()
        and (draws >= FEWEST_DRAWS).all()
        and (length >= _FEWEST_TIMES * times).all()
    )
    every = max(int(np.nan_to_num(times).min() / 2), 1)
    return Chains(
        kept[:, ::every].reshape(-1, size),
        densities[:, ::every].ravel(),
        r_hat,
        draws,
        steps,
        bool(converged),
    )
