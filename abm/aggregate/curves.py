"""Stock-recruitment curves. The individual engine is calibrated to one, and never evaluates it."""

from typing import Any

import numpy as np

from agents.parameters import SETTING, Parameters, parameter

MODE = "Korman & Grout 2008, section 3.0"


def depensatory_ricker(spawners: Any, alpha: Any, beta: Any, delta: Any) -> Any:
    """Korman & Grout (2008), eq. 1, in a median year. With `delta` 0 it is Ricker's curve."""
    return spawners / np.maximum(spawners + delta, 1e-300) * spawners * np.exp(alpha - beta * spawners)


class Curve(Parameters):
    """The spawner-to-smolt curve that the lake is calibrated to."""

    alpha: float = parameter(
        4.54, "Log of smolts per spawner, with no crowding or depensation.", source=MODE, ge=-10, le=10
    )
    beta: float = parameter(1.23e-5, "Crowding.", unit="per spawner", source=MODE, ge=0, le=1)
    delta: float = parameter(
        2960, "Spawners at which depensation halves the smolts.", unit="spawners", source=MODE, ge=0, le=1e9
    )
    sigma: float = parameter(0.62, "Spread among years of log smolts.", source=MODE, ge=0, le=3)
    observations: str = parameter(
        "",
        "Built-in spawner and smolt counts to show beside the curve.",
        source=SETTING,
        pattern="^(|cultus)$",
    )

    def smolts(self, spawners: Any) -> Any:
        """Smolts from so many spawners in a median year."""
        return depensatory_ricker(spawners, self.alpha, self.beta, self.delta)
