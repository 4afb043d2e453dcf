"""Inheritance and inbreeding."""
