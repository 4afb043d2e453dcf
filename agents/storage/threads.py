"""Threads that share a large brood."""

from concurrent.futures import ThreadPoolExecutor


class Threads(ThreadPoolExecutor):
    """A pool that a copied or saved model gets anew."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.count = count

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Threads, (self.count,)
