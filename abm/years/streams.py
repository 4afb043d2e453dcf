"""One random stream for each process, so that changing one process leaves the others' draws alone."""

import hashlib

import numpy as np


class Streams(dict[str, np.random.Generator]):
    """`streams["ocean"]` depends on the seed, the trial, the stock and that name, and on nothing else."""

    def __init__(self, seed: int, trial: int, stock: str) -> None:
        super().__init__()
        self._root = seed, trial, stock

    def __missing__(self, process: str) -> np.random.Generator:
        digest = hashlib.blake2b(repr((*self._root, process)).encode(), digest_size=16).digest()
        self[process] = np.random.default_rng(int.from_bytes(digest, "little"))
        return self[process]
