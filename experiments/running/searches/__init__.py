"""Searches: for a tipping point, or for the best policy."""
