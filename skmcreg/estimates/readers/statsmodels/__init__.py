"""Read a fit of statsmodels: its parameters, its formula, and its random effects."""
