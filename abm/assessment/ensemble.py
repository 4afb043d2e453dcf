"""An ensemble sampler for a few parameters, and its autocorrelation time.

The emcee package does the same, but to import it and step its walkers one by one would nearly double the time of
`sockeye fit`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_SHARE_STRETCHED = 0.2


def walk(
    log_density: Callable[[NDArray], NDArray], start: NDArray, steps: int, rng: np.random.Generator
) -> NDArray:
    """The walkers' places as steps by walkers by parameters. Each half moves in turn, guided by the other.

    Most steps are of differential evolution (ter Braak 2006), and the rest are stretches (Goodman & Weare 2010).
    """
    (walkers, size), half = start.shape, len(start) // 2
    chains, places, densities = np.empty((steps, walkers, size)), start.copy(), log_density(start)
    is_stretch, shape = rng.random(steps) < _SHARE_STRETCHED, (steps, 2, half)
    guide = rng.integers(half, size=shape)
    second_guide = (guide + rng.integers(1, half, shape)) % half
    reach = 2.38 / np.sqrt(2 * size) * (1 + 1e-5 * rng.standard_normal((*shape, 1)))
    stretch = (1 + rng.random((*shape, 1))) ** 2 / 2
    hurdle = np.log(rng.random(shape)) - is_stretch[:, None, None] * (size - 1) * np.log(stretch[..., 0])
    for step in range(steps):
        for side, (own, other) in enumerate(
            ((slice(half), slice(half, None)), (slice(half, None), slice(half)))
        ):
            now, guides = places[own], places[other][guide[step, side]]
            if is_stretch[step]:
                proposed = guides + stretch[step, side] * (now - guides)
            else:
                proposed = now + reach[step, side] * (guides - places[other][second_guide[step, side]])
            density = log_density(proposed)
            moves = density - densities[own] > hurdle[step, side]
            now[moves], densities[own][moves] = proposed[moves], density[moves]
        chains[step] = places
    return chains


def autocorrelation_time(chains: NDArray, *, is_pooled: bool = False) -> NDArray:
    """For each parameter, the steps that one independent draw is worth, summed over a window of five such times.

    About each walker's own mean, any short walk seems to be ten times long. About the pooled mean, it does not.
    """
    steps = len(chains)
    spectrum = np.fft.rfft(chains - chains.mean(axis=(0, 1) if is_pooled else 0), 2 * steps, axis=0)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[:steps]
    if is_pooled:
        covariance = covariance.mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        times = 2 * (covariance / covariance[0]).mean(axis=1).cumsum(axis=0) - 1
    is_wide_enough = np.arange(steps)[:, None] >= 5 * times
    return times[
        np.where(is_wide_enough.any(axis=0), is_wide_enough.argmax(axis=0), steps - 1), range(times.shape[1])
    ]
