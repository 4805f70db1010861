"""Least squares with a model of the errors that is estimated."""
