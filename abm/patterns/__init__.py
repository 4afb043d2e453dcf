"""Fitting a lake's mechanisms to several kinds of observation at once."""
