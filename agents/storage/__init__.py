"""How fish are stored and chance is drawn: columns, cohorts, compiled loops and memory."""
