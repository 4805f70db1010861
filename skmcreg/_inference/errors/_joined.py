"""The errors of estimates that draw on several fits, each with its own variance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._factor import row_lengths, unit_rows
from ..._typing import Bools, Floats, Ints
from ._model import NO_VARIANCE_NOTE, ErrorModel, UndefinedResultError, has_variance

_NO_VARIANCE = 1e-13  # Of the largest eigenvalue of a correlation matrix.


@dataclass(frozen=True, eq=False)
class ErrorsOfParts(ErrorModel):
    """Several models of errors side by side: loadings have a block for each.

    An estimate from one part alone has that part's variance and degrees of freedom.

    Attributes
    ----------
    parts : tuple of ErrorModel
    widths : ndarray of shape (n_parts,)
        The number of loadings of each.
    """

    parts: tuple[ErrorModel, ...]
    widths: Ints

    @property
    def obstacle(self) -> None:
        """Nothing: a part that allows no inference costs only its own estimates."""
        return None

    def with_df(self, df: float) -> Self:
        """Give every part the same degrees of freedom."""
        parts = (part if part.obstacle else part.with_df(df) for part in self.parts)
        return replace(self, parts=tuple(parts))

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Return the factor that makes a Wald ratio an F, and its denominator df.

        Across parts it is approximate, on the least df of any estimate.
        """
        blocks = list(self._blocks(loadings))
        if len(blocks) == 1:
            part, _, block = blocks[0]
            return part.joint(block)
        return 1.0, float(np.min(self.df(loadings)))

    def supports(self, loadings: Floats) -> Bools:
        """Tell which estimates have a variance, in each part that they draw on."""
        found = np.asarray(loadings.any(axis=1))
        for part, rows, block in self._blocks(loadings):
            found[rows] &= False if part.obstacle else part.supports(block)
        return found

    def few_events(self, loadings: Floats) -> Bools:
        """Tell which estimates rest on hardly any events, in some part."""
        found = np.zeros(len(loadings), dtype=bool)
        for part, rows, block in self._blocks(loadings):
            found[rows] |= part.few_events(block)
        return found

    def caveats(self, loadings: Floats, df: Any) -> dict[str, Bools]:
        """Return the notes of all the parts, and one on the rest with no variance."""
        notes: dict[str, Bools] = {}
        unexplained = ~self.supports(loadings)
        each_df = np.broadcast_to(df, len(loadings))
        for part, rows, block in self._blocks(loadings):
            if part.obstacle:
                continue
            unexplained[rows] &= part.supports(block)
            for text, which in part.caveats(block, each_df[rows]).items():
                mask = notes.setdefault(text, np.zeros(len(loadings), dtype=bool))
                mask[rows] |= which
        notes[NO_VARIANCE_NOTE] = notes.get(NO_VARIANCE_NOTE, False) | unexplained
        return notes

    def _blocks(self, loadings: Floats) -> Iterator[tuple[ErrorModel, Ints, Floats]]:
        """Yield each part that is used, the estimates that use it, and their block."""
        blocks = np.split(loadings, np.cumsum(self.widths)[:-1], axis=1)
        for part, block in zip(self.parts, blocks, strict=True):
            if len(rows := np.flatnonzero(block.any(axis=1))):
                yield part, rows, block[rows]


@dataclass(frozen=True, eq=False)
class JoinedErrors(ErrorsOfParts):
    """The errors of several parts, with a known covariance between them.

    Attributes
    ----------
    covariance : ndarray of shape (n_loadings, n_loadings)
        Of all the parts' combinations. Its diagonal blocks are the parts' own.
    is_wishart : bool
        Whether the covariances between the parts were estimated from the same rows as
        their variances, as for several responses.
    """

    covariance: Floats
    is_wishart: bool = False

    def root(self, loadings: Floats) -> Floats:
        """Return a root of the covariance of some estimates."""
        return loadings @ self._root

    def spanning(self, loadings: Floats) -> Floats:
        """Return the root, since the parts may depend on each other exactly.

        A Wishart matrix may be singular merely for lack of rows, so it is no guide.
        """
        is_short = self.is_wishart and np.min(self.df(loadings)) < len(self.parts)
        return loadings if is_short else self.root(loadings)

    def df(self, loadings: Floats) -> Any:
        """Return degrees of freedom for each estimate, or one number for them all.

        An estimated variance on df degrees of freedom has a relative standard deviation
        of ``sqrt(2 / df)``. That of a sum of variances is at most the weighted mean of
        theirs, however they depend. Satterthwaite's df follow from that bound.
        """
        unit = unit_rows(loadings)
        variances, spreads = np.zeros((2, len(unit)))
        own_dfs = []
        for part, rows, block in self._blocks(unit):
            if part.obstacle:
                continue
            own_dfs.append(part.df(block))
            own_variances = row_lengths(part.root(block)) ** 2
            variances[rows] += own_variances
            spreads[rows] += own_variances / np.sqrt(own_dfs[-1])
        if all(np.ndim(df) == 0 for df in own_dfs) and len(set(own_dfs)) <= 1:
            return float(own_dfs[0]) if own_dfs else np.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            df = (variances / spreads) ** 2
        return np.where(spreads > 0, df, np.inf)

    def joint(self, loadings: Floats) -> tuple[float, float]:
        """Return the factor that makes a Wald ratio an F, and its denominator df.

        A covariance that is estimated between the parts gets Hotelling's correction.
        """
        factor, least = super().joint(loadings)
        n_used = len(list(self._blocks(loadings)))
        if n_used == 1 or not self.is_wishart:
            return factor, least
        dimension = min(n_used, len(loadings))
        if (df := least - dimension + 1) < 1:
            raise UndefinedResultError(
                f"With {least:.3g} degrees of freedom, the covariance of {dimension} "
                "responses can't be estimated well enough to test them together. Ask "
                "about fewer, or use a table by max-t."
            )
        return df / least, df

    def with_df(self, df: float) -> Self:
        """Give every part the same degrees of freedom, and joint tests too."""
        return replace(super().with_df(df), is_wishart=False)

    def supports(self, loadings: Floats) -> Bools:
        """Tell which estimates have a variance, in each part and in their sum."""
        return super().supports(loadings) & has_variance(loadings, self._root)

    @cached_property
    def _root(self) -> Floats:
        """A root of `covariance`, with as many columns as its rank."""
        # By way of the correlations, so that small parts keep their digits.
        sd = np.sqrt(self.covariance.diagonal())
        units = np.where(sd > 0, sd, 1.0)
        variances, axes = np.linalg.eigh(self.covariance / np.outer(units, units))
        kept = variances > _NO_VARIANCE * variances.max(initial=0.0)
        return sd[:, np.newaxis] * axes[:, kept] * np.sqrt(variances[kept])


@dataclass(frozen=True, eq=False)
class SeparateErrors(ErrorsOfParts):
    """The errors of separate fits: any two are independent, or nothing is known.

    Attributes
    ----------
    is_unknown : ndarray of shape (n_parts, n_parts)
        Marks the pairs of fits that aren't known to be independent.
    """

    is_unknown: Bools

    @property
    def unknown_pairs(self) -> Bools:
        """The pairs of fits that aren't known to be independent."""
        return self.is_unknown

    def root(self, loadings: Floats) -> Floats:
        """Return the parts' roots side by side, as if all were independent."""
        return self._side_by_side("root", loadings)

    def spanning(self, loadings: Floats) -> Floats:
        """Return vectors that depend on each other just as some estimates do."""
        return self._side_by_side("spanning", loadings)

    def df(self, loadings: Floats) -> Any:
        """Return Welch and Satterthwaite's df for sums of independent estimates."""
        blocks = list(self._blocks(unit_rows(loadings)))
        if len(blocks) == 1 and len(blocks[0][1]) == len(loadings):
            part, _, block = blocks[0]
            return part.df(block)
        variances, spreads = np.zeros((2, len(loadings)))
        for part, rows, block in blocks:
            own_variances = row_lengths(part.root(block)) ** 2
            variances[rows] += own_variances
            spreads[rows] += own_variances**2 / part.df(block)
        if not spreads.any():
            return np.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(spreads > 0, variances**2 / spreads, np.inf)

    def unknown_variances(self, loadings: Floats) -> Bools:
        """Tell which estimates draw on two fits whose correlation isn't known."""
        uses = self._uses(loadings)
        return np.asarray((uses @ self.is_unknown & uses).any(axis=1))

    def knows_correlations(self, loadings: Floats) -> bool:
        """Tell whether the fits that some estimates draw on are all independent."""
        used = self._uses(loadings).any(axis=0)
        return not self.is_unknown[np.ix_(used, used)].any() and all(
            part.knows_correlations(block) for part, _, block in self._blocks(loadings)
        )

    def covariance_of(self, loadings: Floats) -> Floats:
        """Return the covariance of some estimates, with NaN where it isn't known."""
        found = np.zeros((len(loadings), len(loadings)))
        for part, rows, block in self._blocks(loadings):
            found[np.ix_(rows, rows)] += part.covariance_of(block)
        uses = self._uses(loadings)
        return np.where(uses @ self.is_unknown @ uses.T, np.nan, found)

    def _uses(self, loadings: Floats) -> Bools:
        """Tell which parts (columns) each estimate draws on."""
        blocks = np.split(loadings, np.cumsum(self.widths)[:-1], axis=1)
        return np.column_stack([block.any(axis=1) for block in blocks])

    def _side_by_side(self, method: str, loadings: Floats) -> Floats:
        """Call a method of each part on its block, and put the results in a row."""
        results = [np.zeros((len(loadings), 0))]
        for part, rows, block in self._blocks(loadings):
            own = getattr(part, method)(block)
            results.append(np.zeros((len(loadings), own.shape[1])))
            results[-1][rows] = own
        return np.hstack(results)
