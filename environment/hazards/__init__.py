"""Competing risks: in a week of the lake, on the days of a journey, and as a fixed take."""
