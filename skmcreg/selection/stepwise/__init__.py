"""Selectors that enter and remove one term at a time."""
