"""The largest of a list of correlated t ratios, by importance sampling."""
