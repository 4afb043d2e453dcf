"""The individual engine: the Mesa model, its calendar, and each stock's fish."""
