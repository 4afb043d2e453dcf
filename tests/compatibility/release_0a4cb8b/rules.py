import numpy as np

from environment import Process, Result, Trait


class Otters(Process):
    """Otters take bold fry and adults, and get better at it with practice."""

    daily_hazard: float = 0.002
    boldness: Trait = Trait(mean=1, sd=0.2, heritability=0.4)
    weeks_hunted = Result("Weeks in which the otters have hunted fry.")

    def at_start(self, now):
        now.state.weeks = 0

    def hazard_in_lake(self, fish, now):
        now.state.weeks += 1
        now.results["weeks_hunted"] = now.state.weeks
        return self.daily_hazard * np.maximum(fish.boldness, 0) * (1 + now.state.weeks / 200)

    def hazard_in_river(self, fish, now):
        return 5 * self.daily_hazard * np.maximum(fish.boldness, 0)
