"""Simulation studies of selectors."""
