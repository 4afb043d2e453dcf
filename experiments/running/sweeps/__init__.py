"""Sweeps: many combinations of values, run side by side and kept on disk as they finish."""
