"""X, y and the weights: their containers, their categories, and what is refused."""
