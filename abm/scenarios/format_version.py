"""The version of the format that scenarios, results and sweeps are stored in."""

FORMAT_VERSION = 1
