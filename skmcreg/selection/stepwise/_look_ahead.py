"""Find a set of terms that is significant, though none of them is alone.

On wide data the effects that are left out count as noise, so several of one size hide
each other. The set is tested as the best of all sets of its size, by Bonferroni's
bound. So the error rate holds however the set was found.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._factor import PivotedModel
from ...distributions import f_isf, f_log_sf
from .._noise import Noise, candidates, f_ratio, strongest, weakest
from ._pivoted_path import PivotedPath
from ._rules import Test

_MAX_STEPS = 30


def look_ahead(path: PivotedPath, noise: Noise, alpha: float) -> list[tuple[int, Test]]:
    """Return the terms of the best set, each with its test, if it is significant."""
    start, problem = path.model, path.problem
    most = min(start.df_resid // 3, _MAX_STEPS)
    if most < 2 or start.rss == 0:
        return []
    n_candidates = np.count_nonzero(~start.included)
    best: tuple[float, list[int], Test] | None = None
    for model, terms in _sets_tried(path, noise, most):
        df, df_resid = model.rank - start.rank, model.df_resid
        is_allowed = problem.terms.n_features @ model.included <= problem.max_features
        if not (is_allowed and 2 <= len(terms) <= most and df and df_resid):
            continue
        # The sizes from two up share alpha as 1/2, 1/6, 1/12 and so on.
        size = len(terms)
        n_sets = size * (size - 1) * float(math.comb(int(n_candidates), size))
        ratio = f_ratio(start.rss - model.rss, df, model.rss / df_resid)
        log_pvalue = f_log_sf(np.array([min(ratio, 1e100)]), df, df_resid)[0]
        log_pvalue += np.log(n_sets)
        if best is None or log_pvalue < best[0]:
            critical = float(f_isf(alpha / n_sets, df, df_resid))
            test = Test(ratio, critical, np.exp(min(log_pvalue, 0.0)), "look-ahead")
            best = log_pvalue, list(terms), test
        if model.rss == 0 and best[2].significant:
            break
    return [(term, best[2]) for term in best[1]] if best and best[2].significant else []


def _sets_tried(
    path: PivotedPath, noise: Noise, most: int
) -> Iterator[tuple[PivotedModel, list[int]]]:
    """Yield the models of an untested forward search, and then of a backward one."""
    model, terms = path.model.copy(), path.problem.terms
    added: list[int] = []
    while len(added) < most:
        if (best := strongest(model, candidates(model, noise), noise)) is None:
            break
        for term in terms.hierarchy.entering(best, model.included):
            model.enter(term)
            added.append(term)
        yield model, added
    while len(added) > 2:
        spare = np.flatnonzero(terms.removable(model.included) & ~path.model.included)
        worst = weakest(model, model.losses(spare), noise)
        assert worst is not None
        model.remove(worst)
        added.remove(worst)
        yield model, added
