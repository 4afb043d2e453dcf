"""The young of some lakes, as processes see them in one week."""

from collections.abc import Mapping, Sequence

from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fry import Fry, Yearlings, lake_day
from environment.hazards.takes import kill_taken
from environment.lake.kernels import exposed_rows
from environment.lake.lake_year import LakeYear
from environment.processes.asking import Processes
from environment.processes.fish import Fish, SomeFish
from environment.processes.hooks import Hook
from environment.processes.together import Answer


class SeenWeek:
    """All the hooks of the week that ends on `day` share one view of each cohort, until its fish move or die."""

    def __init__(self, lakes: Mapping[Processes, LakeYear], day: int) -> None:
        self.lakes, self.day = lakes, day
        self._seen: dict[tuple[Processes, str], Fish] = {}

    def parts(self, hook: Hook, *cohorts: str) -> list[Fish]:
        return [
            part for stock in hook.acting.stocks for name in cohorts if (part := self.of(stock, name))._size
        ]

    def of(self, stock: Processes, cohort: str) -> Fish:
        if (stock, cohort) not in self._seen:
            fry = getattr(self.lakes[stock], cohort)
            self._seen[stock, cohort] = stock.view(fry, self.day, exposed(fry, self.day))
        return self._seen[stock, cohort]

    def every_row(self, stock: Processes) -> Fish:
        return stock.view(self.lakes[stock].fry, self.day, kind=SomeFish)

    def kill(self, takes: Sequence[Answer]) -> None:
        if takes:
            kill_taken(takes, self.day)
            self.look_again()

    def look_again(self) -> None:
        self._seen = {}


def exposed(fry: Fry, day: int) -> NDArray:
    today = lake_day(day) + DAYS if isinstance(fry, Yearlings) else lake_day(day)
    return exposed_rows(fry.emergence_day, fry.hazard_budget, today)
