"""Sampling the fish as a field crew would. It changes none of them."""
