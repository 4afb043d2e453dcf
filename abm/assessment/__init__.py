"""Stock assessment from counts: stock-recruitment fits, forecasts, status, cycles and production."""
