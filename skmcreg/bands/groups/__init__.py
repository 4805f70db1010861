"""Bands for the differences between the regressions of several groups."""
