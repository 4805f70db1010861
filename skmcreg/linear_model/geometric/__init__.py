"""Regression with error in every variable."""
