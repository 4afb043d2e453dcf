"""A model as a file, from which it can go on later."""
