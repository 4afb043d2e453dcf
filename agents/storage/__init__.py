"""How fish are stored and random numbers are drawn: columns, cohorts, compiled loops and memory."""
