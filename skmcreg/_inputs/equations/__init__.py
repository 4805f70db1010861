"""Statements about coefficients, as text or as matrices."""
