"""Fitting a lake that is too slow to simulate at every step, by a smooth surface through some hundreds of runs.

Each round simulates points from the last round's posterior, so the surface becomes exact where it matters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.stats.qmc import LatinHypercube

from abm.patterns.likelihood import Posterior, Seen, Simulator
from abm.patterns.sampling import Chains, Mapper, sample

MOST_ROUNDS = 12
_FIRST_FOR_EACH_KEY, _LATER_FOR_EACH_KEY, _REPLICATES = 16, 12, 6
_SMOOTHINGS = 10.0 ** np.arange(-4, 4)
_FOLDS = 4
_WIDER = 1.5
"""Half of a round's points are moved this much further from their mean, so that the surface holds in the tails."""
_FAR = 5
"""The SDs of a miss beyond which it is squeezed, so that hopeless points do not bend the surface."""
_MOST_SHIFT, _MOST_ERROR = 0.5, 0.25
"""In posterior SDs between rounds, and as a share of an observation's variance."""
_STEPS_IN_A_ROUND = 1500


class Emulator:
    """A smoothing spline for each observation. How smooth is chosen by how well it predicts the latest points."""

    def __init__(self, points: NDArray, logs: NDArray, seen: Seen, latest: int) -> None:
        self._seen, recent = seen, points[-latest:]
        spread, axes = np.linalg.eigh(np.atleast_2d(np.cov(recent.T)))
        self._centre, self._scale = recent.mean(axis=0), axes / np.sqrt(np.maximum(spread, 1e-12))
        at, misses = self._placed(points), np.arcsinh((logs - seen.logs) / seen.sds / _FAR)
        # A value that there is none of, such as the weight of no smolts, counts as the worst that there is.
        worst = np.take_along_axis(misses, np.nan_to_num(np.abs(misses), nan=-1).argmax(axis=0)[None], axis=0)
        misses = np.nan_to_num(np.where(np.isnan(misses), worst, misses), nan=_FAR)
        folds = np.where(np.arange(len(at)) < len(at) - latest, -1, np.arange(len(at)) % _FOLDS)

        def errors(smoothing: float) -> NDArray:
            found = np.empty_like(misses)
            for is_out in (folds == fold for fold in range(_FOLDS)):
                found[is_out] = _spline(at[~is_out], misses[~is_out], smoothing)(at[is_out])
            return ((found - misses)[-latest:] ** 2).mean(axis=0)

        tried = {smoothing: errors(smoothing) for smoothing in _SMOOTHINGS}
        best = min(tried, key=lambda smoothing: tried[smoothing].sum())
        self._spline, self._most = _spline(at, misses, best), np.abs(misses).max() + 1
        self.scatter = tried[best] * (_FAR * seen.sds) ** 2
        """The variance of a new run's logs about the surface."""

    def __call__(self, points: NDArray) -> NDArray:
        misses = np.clip(self._spline(self._placed(points)), -self._most, self._most)
        return self._seen.logs + _FAR * self._seen.sds * np.sinh(misses)

    def _placed(self, points: NDArray) -> NDArray:
        return (points - self._centre) @ self._scale


def _spline(points: NDArray, values: NDArray, smoothing: float) -> RBFInterpolator:
    return RBFInterpolator(points, values, kernel="cubic", degree=1, smoothing=smoothing)


class Emulated(NamedTuple):
    posterior: Posterior
    chains: Chains
    runs: int
    doubt: str
    """Why the rounds did not settle, if they did not."""


def emulate(
    simulator: Simulator,
    seeds: np.random.SeedSequence,
    most_steps: int,
    mapper: Mapper,
    report: Callable[[str], object],
) -> Emulated:
    """Go round until the posterior stops moving, and the surface errs by little more than the fish do."""
    priors, seen, size = simulator.priors, simulator.seen, len(simulator.priors.of_model)
    rng = np.random.default_rng(seeds.spawn(1)[0])
    new = LatinHypercube(size, seed=rng).random(_FIRST_FOR_EACH_KEY * max(size, 2))
    points, logs, ends = np.empty((0, size)), np.empty((0, len(seen.logs))), None
    for number in range(1, MOST_ROUNDS + 1):
        report(f"Round {number}: simulating {len(new)} sets of values")
        points, logs = (
            np.vstack([points, new]),
            np.vstack([logs, _simulated(simulator, new, len(logs), mapper)]),
        )
        emulator = Emulator(points, logs, seen, len(new))
        posterior = Posterior(emulator, priors, seen, emulator.scatter)
        report(f"Round {number}: sampling")
        chains = sample(posterior, seeds, min(most_steps, _STEPS_IN_A_ROUND), mapper, lambda _: None)
        before, ends = ends, np.quantile(chains.points, [0.025, 0.5, 0.975], axis=0)
        shift = (
            np.inf
            if before is None or number < 3
            else (np.abs(ends - before) / chains.points.std(axis=0)).max()
        )
        doubt = f"the posterior still moved by {shift:.2g} of its SDs in the last of {number} rounds"
        if shift < _MOST_SHIFT:
            noise = _noise(simulator, ends[1, :size], len(logs), mapper)
            error = np.mean(
                (emulator.scatter - noise) / (posterior.sds_at(ends[[1]])[0] ** 2 - emulator.scatter + noise)
            )
            doubt = (
                "the broods do not change smoothly enough with these keys for the errors that the table gives"
            )
            if error < _MOST_ERROR:
                doubt = ""
                break
        new = rng.choice(chains.points[:, :size], _LATER_FOR_EACH_KEY * max(size, 2))
        new[::2] += (_WIDER - 1) * (new[::2] - new.mean(axis=0))
        new = 1 - np.abs(1 - np.abs(new))
    if not (doubt or chains.converged) and most_steps > _STEPS_IN_A_ROUND:
        report("Sampling")
        chains = sample(posterior, seeds, most_steps, mapper, lambda _: None)
    return Emulated(posterior, chains, len(points), doubt)


def _simulated(simulator: Simulator, points: NDArray, first_replicate: int, mapper: Mapper) -> NDArray:
    tasks = [(points[at : at + 2], first_replicate + at) for at in range(0, len(points), 2)]
    return np.vstack(list(mapper(simulator, tasks)))


def _noise(simulator: Simulator, point: NDArray, first_replicate: int, mapper: Mapper) -> NDArray:
    """The variance that chance among the fish gives each log, which no surface could follow."""
    if not simulator.has_fish:
        return np.zeros(1)
    logs = _simulated(simulator, np.tile(point, (_REPLICATES, 1)), first_replicate, mapper)
    return np.ma.masked_invalid(logs).var(axis=0, ddof=1).filled(0)
