"""Telling the user when a value of theirs has no effect, or when calibration makes up for it."""
