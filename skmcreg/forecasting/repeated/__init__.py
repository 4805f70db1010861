"""Fit a forecaster many times: at several origins, or to each series of a table."""
