"""Exact search over all subsets, by branch and bound. It works on arrays alone."""

from ._adequate import MinimalSubsets
from ._best import BestSubsets, Criterion, count_subsets
from ._search import LimitReachedError, Search
from ._space import Goal, Space

__all__ = [
    "BestSubsets",
    "Criterion",
    "Goal",
    "LimitReachedError",
    "MinimalSubsets",
    "Search",
    "Space",
    "count_subsets",
]
