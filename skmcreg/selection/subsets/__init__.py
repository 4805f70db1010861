"""Selectors that consider every subset."""
