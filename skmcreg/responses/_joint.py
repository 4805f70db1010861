"""The coefficients of a few responses as one family, with their joint covariance.

Each response has the model of errors that a least-squares fit to it alone would have.
"""

from dataclasses import replace

import numpy as np

from .._factor import build_factor, squared_lengths, unit_rows
from .._inference import ClassicalErrors, ErrorModel, JoinedErrors, LinearFit
from .._inputs import MAX_NUMBERS
from .._typing import Floats
from ..estimates import GivenEstimates, JoinedEstimates
from ._data import ResponseData, blocks_of
from ._fits import Fits, Pattern
from ._sandwich import PatternSandwich

MAX_JOINT = 1000  # Coefficients of all the responses.


def joint_estimates(
    fits: Fits, coefficients: Floats, responses: Floats, is_robust: bool
) -> JoinedEstimates | None:
    """Return all the coefficients, response by response, or None if there are many.

    `coefficients` and `responses`, as given, have a row for each response.
    """
    data = fits.data
    n_responses, n_rows = len(data.unit), len(data.basis)
    size = coefficients.size
    if size > MAX_JOINT or (is_robust and size * n_rows > MAX_NUMBERS):
        return None
    residuals = np.empty((n_responses, n_rows))
    for block in blocks_of(*residuals.shape):
        residuals[block] = fits.residuals(np.arange(n_responses)[block])
    residuals[squared_lengths(residuals) <= fits.floor] = 0.0

    sandwiches = [PatternSandwich(data, pattern) for pattern in fits.patterns]
    sigmas = np.sqrt(squared_lengths(residuals) / fits.df_resid.clip(1))
    errors: list[ErrorModel] = [
        ClassicalErrors(float(sigma), int(df))
        for sigma, df in zip(sigmas, fits.df_resid, strict=True)
    ]
    if is_robust:
        errors = _robust_errors(sandwiches, errors, residuals, responses)
        covariance = _robust_covariance(fits, sandwiches, errors, residuals)
    else:
        covariance = _classical_covariance(fits, sandwiches, sigmas, residuals)

    loadings = [data.coefficients.loadings @ pattern.axes for pattern in fits.patterns]
    designs = [_singular_design(data, pattern) for pattern in fits.patterns]
    parts = [
        GivenEstimates(np.nan_to_num(values), unit * loadings[k], own, designs[k])
        for values, unit, k, own in zip(
            coefficients, data.unit, fits.pattern_of, errors, strict=True
        )
    ]
    ranks = np.array([part.root.shape[1] for part in parts])
    joined = JoinedErrors(tuple(errors), ranks, covariance, is_wishart=True)
    widths = np.full(n_responses, coefficients.shape[1])
    return JoinedEstimates(tuple(parts), widths, joined)


def _singular_design(data: ResponseData, pattern: Pattern) -> LinearFit | None:
    """Return a fit that tells which functions are estimable, if some aren't."""
    if not pattern.rows.any() or not (pattern.lost.size or len(data.aliased)):
        return None
    design = data.design[pattern.rows]
    return LinearFit.of(build_factor(design, np.zeros(len(design))), len(design))


def _robust_errors(
    sandwiches: list[PatternSandwich],
    classical: list[ErrorModel],
    residuals: Floats,
    responses: Floats,
) -> list[ErrorModel]:
    """Return the sandwich of each response. One with no residuals stays classical."""
    errors = list(classical)
    for sandwich in sandwiches:
        first = None
        for j in sandwich.pattern.responses:
            if classical[j].obstacle:
                continue
            own = sandwich.errors(residuals[j], responses[j][sandwich.data.rows])
            first = (
                first or own
            )  # The rows that give the df serve all, so store one set.
            errors[j] = replace(
                own, kept_rows=first.kept_rows, kept_sizes=first.kept_sizes
            )
    return errors


def _robust_covariance(
    fits: Fits,
    sandwiches: list[PatternSandwich],
    errors: list[ErrorModel],
    residuals: Floats,
) -> Floats:
    """Return the sandwich of all the responses' orthonormal combinations."""
    adjusted = np.zeros_like(residuals)
    for sandwich in sandwiches:
        responses = sandwich.pattern.responses
        if sandwich.design.size:
            adjusted[responses] = sandwich.adjusted(residuals[responses])
    scores = [
        fits.data.unit_sums(sandwiches[k].design.T * row)
        for k, row in zip(fits.pattern_of, adjusted, strict=True)
    ]
    stacked = np.vstack(scores)
    covariance = stacked @ stacked.T
    # A response's own block may be larger, if rows with no scatter borrowed a variance.
    start = 0
    for own, block in zip(errors, scores, strict=True):
        root = own.root(np.eye(len(block)))
        place = slice(start, start + len(block))
        covariance[place, place] = root @ root.T
        start += len(block)
    return covariance


def _classical_covariance(
    fits: Fits, sandwiches: list[PatternSandwich], sigmas: Floats, residuals: Floats
) -> Floats:
    """Return the covariance of all the responses' orthonormal combinations.

    For two responses it is their errors' covariance, times the products of their
    designs on the rows that they share.
    """
    designs = np.hstack([sandwich.design for sandwich in sandwiches])
    ranks = np.array([sandwich.design.shape[1] for sandwich in sandwiches])
    of_pattern = np.split(np.arange(ranks.sum()), np.cumsum(ranks)[:-1])
    columns = np.concatenate([of_pattern[k] for k in fits.pattern_of])
    owners = np.arange(len(sigmas)).repeat(ranks[fits.pattern_of])
    products = (designs.T @ designs)[np.ix_(columns, columns)]
    between = _correlations(residuals, fits.data.known) * np.outer(sigmas, sigmas)
    return between[np.ix_(owners, owners)] * products


def _correlations(residuals: Floats, known: np.ndarray | None) -> Floats:
    """Return the correlations on the rows of each pair, made into a valid matrix."""
    squares = squared_lengths(residuals)[:, np.newaxis]
    if known is not None:
        squares = residuals**2 @ known.T
    sizes = np.sqrt(squares) * np.sqrt(squares.T)
    pairwise = residuals @ residuals.T / np.where(sizes > 0, sizes, 1.0)
    # Pairs on different rows can give negative eigenvalues, which are dropped.
    values, vectors = np.linalg.eigh(pairwise)
    root = unit_rows(vectors * np.sqrt(values.clip(0)))
    return root @ root.T
