"""The version of the format that scenarios, results and sweeps are stored in."""

FORMAT_VERSION = 1

DRAWS_EDITION = 3
"""It goes up whenever the same scenario and seed come to draw other fish. Results record it."""
