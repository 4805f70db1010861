"""Adjusted p-values of many tests, from rounds of draws in blocks of responses."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._inputs import (
    draw_seed,
    warn,
)
from .._progress import progress_bar
from .._typing import Floats, Ints
from ..distributions import (
    ResampledFamily,
    false_discovery,
    is_decided,
)
from ._data import BLOCK_SIZE, blocks_of
from ._draws import Draws, draws_of
from ._fits import Fits, Tests

MAX_DRAWS = 10**7
_ROUND = 2**10  # Draws between two looks at the p-values.


class Outcome(NamedTuple):
    """The adjusted p-values, and the draws that gave them.

    Attributes
    ----------
    pvalues : ndarray of shape (2, n_findings)
        Adjusted p-values, and their simulation errors.
    kinds : list of str
        The kinds of draw that a finding had to pass.
    maxima : list of ndarray
        For each kind, the largest of the other statistics in each draw.
    """

    pvalues: Floats
    n_draws: int
    kinds: list[str]
    maxima: list[Floats]


def resample(
    options: Any, fits: Fits, tests: Tests, findings: Ints, others: Tests | None = None
) -> Outcome:
    """Adjust some tests as an estimator's options say.

    `findings` numbers the finding that each hypothesis stands for, term by term. The
    `others` get the same draws, of which only the largest statistic is kept.
    """
    alpha, clusters = options.alpha, fits.data.clusters
    kinds = ["permutations"] * (clusters is None) + ["random signs"] * fits.is_robust
    both = [_Tally(each, kinds) for each in (tests, others) if each and each.any()]
    found = np.full((2, findings.max(initial=-1) + 1), np.nan)
    if not tests.any():
        return Outcome(found, 0, kinds, [])
    tested = findings[~np.isnan(tests.statistics).ravel()]
    present, codes, sizes = np.unique(tested, return_inverse=True, return_counts=True)
    for n_draws in _rounds(options, fits, both):
        is_fdr, values, counts = options.method == "fdr", np.ones(len(present)), n_draws
        families = both[0].counts.values()
        by_kind = [each.pooled() if is_fdr else each.step_down() for each in families]
        np.minimum.at(values, codes, np.max(by_kind, axis=0))
        if is_fdr:  # Each discovery adds to the draws behind its threshold.
            values = false_discovery(np.minimum(values * sizes, 1.0))
            counts = n_draws * np.sort(values).searchsorted(values, "right")
        found[:, present] = values, np.sqrt(values * (1 - values) / (1 + counts))
        if is_decided(values, counts, alpha):
            break
    if clusters is not None and 2.0 ** (1 - clusters.shape[0]) > alpha:
        warn(
            f"With only {clusters.shape[0]} cluster(s), nothing can be significant. "
            "Add clusters."
        )
    elif not is_fdr and (n_draws + 1) * alpha < 1:
        warn(f"With {n_draws} draws, no p-value can reach alpha. Raise n_draws.")
    maxima = [each.null.maxima for other in both[1:] for each in other.counts.values()]
    return Outcome(found, n_draws, kinds, maxima)


class _Tally:
    """The tested hypotheses, weakest first, with counts for each kind of draw."""

    def __init__(self, tests: Tests, kinds: list[str]) -> None:
        terms, responses = np.nonzero(~np.isnan(tests.statistics))
        self.tests = tests
        statistics = tests.statistics[terms, responses]
        self.counts = {kind: ResampledFamily(statistics) for kind in kinds}
        order = self.counts[kinds[0]].order
        self._terms, self._responses = terms[order], responses[order]

    def drawn(self, draws: Draws, width: int) -> Iterator[Floats]:
        """Yield blocks of the drawn statistics, with a row for each hypothesis."""
        for block in blocks_of(len(self._terms), width):
            terms, responses = self._terms[block], self._responses[block]
            present = np.unique(terms)
            parts = [draws(self.tests, t, responses[terms == t]) for t in present]
            places = np.argsort(np.argsort(terms, kind="stable"))
            yield parts[0] if len(parts) == 1 else np.vstack(parts)[places]


def _rounds(options: Any, fits: Fits, families: list[_Tally]) -> Iterator[Any]:
    """Add rounds of draws to some tallies, and yield the total when it may stop."""
    given = None if options.n_draws == "auto" else int(options.n_draws)
    seed, n_rows = draw_seed(options.random_state), len(fits.data.basis)
    size = max(map(len, families[0].tests.spans))
    # A batch is as large as memory allows, since each computes the residuals again.
    room = np.clip(n_rows * len(fits.own) // 8, 2 * BLOCK_SIZE, 2**23)
    batch = max(room // (n_rows * size), 1)
    with progress_bar(options.progress, "Draws", given) as report:
        for start in range(0, given or MAX_DRAWS, _ROUND):
            stop = min(start + _ROUND, given or MAX_DRAWS)
            for kind in families[0].counts:
                rng = np.random.default_rng([start, seed])
                for count in np.diff([*range(start, stop, batch), stop]):
                    draws = draws_of(fits, kind, count, rng)
                    for family in families:
                        pools = options.method == "fdr" and family is families[0]
                        blocks = family.drawn(draws, max(count * size, n_rows))
                        family.counts[kind].add(blocks, pools)
            report(stop - start)
            if given in (None, stop):
                yield stop
