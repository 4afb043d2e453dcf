"""The best policy: a sample of the whole space, an optimiser from the best of that, and a race of the finalists."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.stats import qmc

from agents.errors import InputError
from experiments.running.searches.candidates import RACED, SEARCHED, Candidates
from experiments.running.searches.question import Question
from experiments.running.searches.space import Numbers

_FINALISTS = 5
_APART, _STARTS_APART = 0.02, 0.25
"""How far finalists, and the optimiser's starts, must differ in some key, as a share of its range."""
_FIRST_STEP, _LAST_STEP = 0.15, 0.002
_WORST = 1e6


def usual_candidates(keys: int) -> int:
    return 30 * keys


class _Score(NamedTuple):
    loss: float
    slacks: NDArray
    """How far each requirement is met."""
    margins: NDArray
    """Each slack, less one standard error. A policy that only just passes would fail half of all fresh tests."""


class _Optimiser:
    def __init__(self, candidates: Candidates, question: Question, most: int) -> None:
        self.candidates, self.question, self.most = candidates, question, most
        self.points: dict[Numbers, NDArray] = {}
        self.scores: dict[Numbers, _Score] = {}
        self._loss_scale, self._scales = 1.0, np.ones(len(question.requirements))

    def sample(self) -> None:
        """A third of the candidates, spread evenly, with the two that have every key at one end."""
        keys, size = len(self.candidates.space), max(self.most // 3, 3)
        sobol = qmc.Sobol(keys, seed=self.candidates.space.base.run.seed)
        spread = [np.zeros(keys), np.ones(keys), *sobol.random_base2(size.bit_length())[: size - 2]]
        self._add(list(np.linspace(0, 1, size)[:, None]) if keys == 1 else spread)
        if not self.scores:
            raise InputError(f"No candidate gave a value for each of {', '.join(self.question.measures)}.")
        self._loss_scale = float(np.ptp([score.loss for score in self.scores.values()])) or 1.0
        spreads = np.ptp([score.slacks for score in self.scores.values()], axis=0)
        self._scales = np.where(spreads > 0, spreads, 1)

    def improve(self) -> None:
        """COBYLA, from the best of the sample and then, while candidates are left, from the best in other regions."""
        margins = [{"type": "ineq", "fun": lambda point: self._at(point)[1:]}] if len(self._scales) else []
        for start in self.distinct(self.ranked(), _STARTS_APART)[:3]:
            if (left := self.most - len(self.points)) < len(start) + 2:
                return
            minimize(
                lambda point: self._at(point)[0],
                self.points[start],
                method="COBYLA",
                bounds=[(0, 1)] * len(start),
                constraints=margins,
                options={"rhobeg": _FIRST_STEP, "tol": _LAST_STEP, "maxiter": left},
            )

    def ranked(self, scores: dict[Numbers, _Score] | None = None) -> list[Numbers]:
        """Those that meet the requirements with a margin, then those that just do, then the least short of them."""
        own = scores or self.scores

        def rank(numbers: Numbers) -> tuple:
            loss, slacks, margins = own[numbers]
            return (np.maximum(-slacks, 0) / self._scales).sum(), bool((margins < 0).any()), loss

        return sorted(own, key=rank)

    def distinct(self, ranked: list[Numbers], apart: float) -> list[Numbers]:
        kept: list[Numbers] = []
        for numbers in ranked:
            if all(np.abs(self.points[numbers] - self.points[other]).max() >= apart for other in kept):
                kept.append(numbers)
        return kept

    def score(self, numbers: Numbers, futures: Sequence[int] = (SEARCHED,)) -> _Score:
        """Over some sets of futures."""
        question, levels = self.question, self.question.requirements

        def pooled(measure: str, name: str) -> float:
            return float(np.mean([self.candidates.known(numbers, measure, each)[name] for each in futures]))

        if question.cost:
            loss = question.cost_of(dict(zip(self.candidates.space.keys, numbers, strict=True)))
        else:
            loss = pooled(question.objective, "mean") * (-1 if question.is_maximised else 1)
        slacks = np.array([level.slack(pooled(level.measure, "mean")) for level in levels])
        errors = np.array([pooled(level.measure, "error") for level in levels]) / np.sqrt(len(futures))
        return _Score(loss, slacks, slacks - errors)

    def _add(self, points: list[NDArray]) -> None:
        wanted = {self.candidates.space.at(point): np.clip(point, 0, 1) for point in points}
        for numbers in self.candidates.run([each for each in wanted if each not in self.points]):
            if np.isfinite([(score := self.score(numbers)).loss, *score.slacks]).all():
                self.scores[numbers] = score
        self.points = wanted | self.points

    def _at(self, point: NDArray) -> NDArray:
        """The loss and then each margin, on like scales."""
        if (numbers := self.candidates.space.at(point)) not in self.points:
            self._add([point])
        if (score := self.scores.get(numbers)) is None:
            return np.array([_WORST, *np.full(len(self._scales), -1.0)])
        return np.array([score.loss / self._loss_scale, *score.margins / self._scales])


class Best(NamedTuple):
    numbers: Numbers
    is_allowed: bool
    """Whether it met the requirements on the trials that chose it."""


def best_policy(candidates: Candidates, question: Question, most: int) -> Best:
    optimiser = _Optimiser(candidates, question, most)
    optimiser.sample()
    optimiser.improve()
    finalists = optimiser.distinct(optimiser.ranked(), _APART)[:_FINALISTS]
    scores = {each: optimiser.score(each, (SEARCHED, RACED)) for each in candidates.run(finalists, RACED)}
    winner = optimiser.ranked(scores)[0]
    return Best(winner, bool((scores[winner].slacks >= 0).all()))
