"""Exact search over all subsets, by branch and bound. It works on arrays alone."""
