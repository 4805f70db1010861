"""Adjusted means and slopes of a fitted model."""
