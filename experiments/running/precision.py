"""Running trials until the headline chances are known well enough."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import pandas as pd

from abm.aggregate.twins import Twins
from abm.results.estimates import SURPRISES, Estimate, half_width
from abm.results.intervals import Z
from abm.scenarios.scenario import Scenario
from abm.tables.text import duration
from agents.errors import InputError, option
from experiments.running.pilot import Pilot

MOST_SECONDS = 3600
MOST_TRIALS = 200_000
_STEPS = {"individual": 20, "aggregate": 1000}
"""Trials are added in multiples of these, which a sweep's batches fit."""
_USUAL_GAIN = 10
_GAIN_WITH_OWN_PROCESSES = 2
_SECONDS = {"individual": 2e-3, "aggregate": 1e-5}
"""For one stock and year of a capped trial, on one core. It serves until some trials have been timed."""
Estimates = dict[str, Estimate]


@dataclass(frozen=True)
class Precision:
    """How well the chances are to be known, and the `most` trials that the user allows, if any."""

    wanted: float
    most: int | None

    def __post_init__(self) -> None:
        if isinstance(self.wanted, bool) or not isinstance(self.wanted, Real) or not 0 < self.wanted < 0.5:
            raise InputError(
                f"{option('precision')} is a share, above 0 and under 0.5, such as 0.01 for one point either way. "
                f"It cannot be {self.wanted!r}."
            )
        if self.most is not None and self.most < 2:
            raise InputError(
                f"With {option('precision')}, {option('trials')} is the most to run, and must be 2 or more."
            )

    @property
    def attainable(self) -> float:
        """No finer than the `most` trials could give, so that no twins are simulated in vain."""
        return max(self.wanted, Z * math.sqrt(SURPRISES) / (self.most or MOST_TRIALS))

    def first_round(self, engine: str) -> int:
        """About the fewest that could do, even if the twins were never wrong."""
        return self._rounded(1.1 * Z * math.sqrt(SURPRISES) / self.wanted, engine)

    def check_time(
        self,
        scenarios: Sequence[Scenario],
        cores: int,
        pilot: Callable[[Sequence[Scenario], float], Pilot] | None = None,
        times: float = 1,
        first_rounds: int = 0,
    ) -> None:
        """Refuse, before the real work, what would take too long even if the twins do as well as they usually do.

        The scenarios are to be run so many `times`, and for so many `first_rounds` besides. That is judged from the
        usual cost of a trial, and then from a few trials that the `pilot` runs, until there is no doubt.
        """
        engine = scenarios[0].run.engine
        least, at_worst = self.first_round(engine), (Z / self.wanted) ** 2 / 4
        gain = _GAIN_WITH_OWN_PROCESSES if any(own.all_mechanisms for own in scenarios) else _USUAL_GAIN

        def cost(trials: float, each: float) -> tuple[float, float]:
            trials = max(trials, least)
            return trials, (trials * times + first_rounds * least) * each / cores

        usual = sum(_SECONDS[own.run.engine] * own.years * len(own.members) for own in scenarios)
        self._refuse_if_long(*cost(at_worst / (_USUAL_GAIN if engine == "individual" else 1), usual))
        if pilot is None or engine == "aggregate" or self.most:
            return
        most_trials, runs_on_a_core = cost(at_worst, 1)
        found = pilot(scenarios, MOST_SECONDS / runs_on_a_core if most_trials <= MOST_TRIALS else 0)
        self._refuse_if_long(*cost(4 * found.variance * at_worst / gain, found.seconds))

    def reach(
        self,
        engine: str,
        twins: Iterable[Twins],
        run_trials: Callable[[range], Sequence[pd.DataFrame]],
        report: Callable[[int, float], object] = lambda trials, width: None,
        first: int = 0,
    ) -> list[Estimates]:
        """Run the same trials of some scenarios, in rounds whose sizes depend on the results alone.

        `run_trials` gives each scenario's measures in some trials. After each round, `report` is told how many trials
        are now expected in all, and the widest interval so far. The `twins` are not waited for until the first is over.
        """
        done, rounds = 0, []
        total = self.first_round(engine)
        report(total, math.nan)
        while True:
            began = time.perf_counter()
            rounds.append(run_trials(range(first + done, first + total)))
            seconds, done = (time.perf_counter() - began) / (total - done), total
            twins = list(twins)
            found = [own.estimates(pd.concat(runs)) for own, *runs in zip(twins, *rounds, strict=True)]
            every = [each for own in found for each in own.values()]
            needed = max((each.trials_for(self.wanted) for each in every), default=0)
            if needed <= done or done == (self.most or MOST_TRIALS):
                return found
            self._refuse_if_long(needed, (needed - done) * seconds)
            total = self._rounded(min(max(needed, 1.05 * done), 2 * done), engine)
            report(self._rounded(max(needed, total), engine), widest(every))

    def _rounded(self, trials: float, engine: str) -> int:
        return min(_STEPS[engine] * math.ceil(trials / _STEPS[engine]), self.most or MOST_TRIALS)

    def _refuse_if_long(self, trials: float, seconds: float) -> None:
        if self.most is None and (seconds > MOST_SECONDS or trials > MOST_TRIALS):
            raise InputError(
                f"A precision of {self.wanted:g} would take about {float(f'{trials:.2g}'):,.0f} trials and "
                f"{duration(seconds)} here. The limits are {MOST_TRIALS:,} trials and an hour. Ask for less, or give "
                f"{option('trials')} as the most that you will wait for."
            )


def widest(estimates: Sequence[Estimate]) -> float:
    widths = (half_width(each.interval) for each in estimates)
    return max((width for width in widths if not math.isnan(width)), default=math.nan)
