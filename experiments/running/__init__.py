"""Running trials, comparisons and sweeps."""
