"""Figures, reports, and saving them."""
