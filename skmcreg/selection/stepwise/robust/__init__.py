"""Stopping rules that allow for unequal variances and clusters."""
