"""Null distributions that are known only from random signs or permutations."""
