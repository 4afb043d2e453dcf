"""The figures, by their public name."""

from experiments.output.figures import *  # noqa: F403
from experiments.output.figures import __all__  # noqa: F401
