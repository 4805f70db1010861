"""Read the rows of a generalized linear model, and fit it."""
