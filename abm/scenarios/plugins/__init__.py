"""Users' own Python: loading it, running it, and keeping it with the results."""
