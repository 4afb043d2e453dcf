"""The life-cycle fit: a Bayesian state-space model of a stock's yearly counts. Only sampling it needs NumPyro."""
