from environment import Mortality


class Herons(Mortality):
    weekly_hazard: float = 0.01

    def hazard(self, fish, now):
        return self.weekly_hazard * (fish.length_mm < 50)
