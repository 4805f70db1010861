"""From the arguments of `GLMSelector.fit` to a model that can be fitted and tested."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._data import InMemory, Partitions, check_basis, require_rows
from ..._inputs import (
    MAX_NUMBERS,
    TargetValues,
    check_cluster_labels,
    is_dask,
    quote_all,
    warn,
)
from .._problem import FEW_CLUSTERS_REMEDY, read_terms
from .._terms import Terms
from ._model import MAX_COEFFICIENTS, Fits
from .fitting._design import Design
from .fitting._families import Classes, Family, Poisson, choose_family
from .fitting._parts import Part, Survey
from .fitting._passes import Passes, Reader

MAX_CLASSES_BY_COLUMNS = 500_000
_MIN_CLUSTERS = 6  # As for the wild bootstrap, fewer can show next to nothing.


@dataclass(frozen=True, eq=False)
class GLMProblem:
    """The candidates of a selection, its limits, and what to say of its data.

    Attributes
    ----------
    n_events : float
        The observations outside the commonest class, or for a Poisson
        model the effective number that carry y, or all of them for a Gaussian one.
    """

    fits: Fits
    terms: Terms
    min_features: int
    max_features: int
    n_events: float
    facts: dict[str, str]
    notes: list[str]

    @classmethod
    def pose(
        cls, selector: Any, X: Any, y: Any, sample_weight: Any, clusters: Any
    ) -> "GLMProblem":
        """Check the data against a selector's options, in two passes."""
        if selector.basis is not None:
            check_basis(selector.basis)
        read: Any = partial(Part.read, weight_type=selector.weight_type)
        rows: Any
        if is_dask(X):
            arguments = {"X": X, "y": y, "sample_weight": sample_weight}
            arguments |= {} if clusters is None else {"clusters": clusters}
            rows = Partitions(read, arguments)
        else:
            rows = InMemory(read(X, y, sample_weight, clusters))
        survey: Survey = require_rows(rows.reduce(Survey.of))
        encoding, sizes = survey.data.encoding, survey.data.cluster_sizes
        if is_dask(X):
            survey.data.check_labels(complete=True)
            if is_dask(clusters):
                check_cluster_labels(sizes.index, getattr(clusters, "dtype", None))
        family = choose_family(selector.family, survey.values)
        terms, max_features = read_terms(selector, encoding)

        rows = rows.encoded(encoding)
        design = Design.learn(rows, encoding, selector.basis)
        labels = None if sizes is None else sizes.index
        _check_size(design, family, terms, labels)
        if labels is not None and len(labels) < _MIN_CLUSTERS:
            warn(
                f"With only {len(labels)} cluster(s), the tests are rough, and find "
                f"little. {FEW_CLUSTERS_REMEDY}"
            )
        n = survey.n_observations
        reader = Reader(design, family, survey.weight_sum / n, labels)
        is_robust = labels is not None or _needs_sandwich(selector, family, survey)
        fits = Fits(
            Passes(rows, reader, n, survey.least_weight / reader.weight_unit),
            terms,
            is_robust,
        )

        data = f"{n} observations, {len(encoding.names)} features"
        if labels is not None:
            data += f", {len(labels)} clusters"
        problem = cls(
            fits,
            terms,
            selector.min_features,
            max_features,
            _count_events(family, survey),
            {"Data": data, "Family": _describe_family(family, survey.values)},
            _design_notes(design, selector.basis),
        )
        if selector.family == "auto":
            survey.values.warn_if_measurement("set family='gaussian' or 'poisson'")
        if selector.family == "auto" and (note := _guess_note(family, survey.values)):
            return replace(problem, notes=[note, *problem.notes])
        return problem


def _needs_sandwich(selector: Any, family: Family, survey: Survey) -> bool:
    """Tell whether the rows' own variances must be used, beside the family's."""
    # Weights that balance classes, or come from a survey, aren't inverse variances.
    # Nor are exposures, once the counts vary more than Poisson's law allows.
    if isinstance(family, Classes | Poisson) and survey.has_unequal_weights:
        return True
    # A full model bends toward the largest amounts, and so understates the dispersion.
    # On medical spending, step-down without the sandwich erred in a fifth of runs.
    if isinstance(family, Poisson) and selector.method == "stepdown":
        return True
    return selector.cov_type == "robust"


def _check_size(design: Design, family: Family, terms: Terms, clusters: Any) -> None:
    """Refuse a design whose tests would take too much memory or time."""
    n_columns, width = len(design.feature_of), family.width
    if (width + 1) * n_columns > MAX_CLASSES_BY_COLUMNS:
        raise ValueError(
            f"X has {n_columns:,} columns once it is encoded, and the limit for "
            f"classes times columns is {MAX_CLASSES_BY_COLUMNS:,}, with a number "
            "counting as two classes. Merge rare classes, or put a ScreeningSelector "
            "first."
        )
    sizes = np.bincount(terms.of_feature[design.feature_of]) * width
    if sizes.max() + width > MAX_COEFFICIENTS:
        raise ValueError(
            f"{terms.names[sizes.argmax()]!r} has {sizes.max():,} coefficients, which "
            "are its columns times one less than the classes, and the limit for a "
            f"model is {MAX_COEFFICIENTS:,}. Merge rare levels or classes."
        )
    if clusters is not None and len(clusters) * sizes.sum() > MAX_NUMBERS:
        raise ValueError(
            f"{len(clusters):,} clusters and {sizes.sum():,} coefficients are past the "
            f"limit of {MAX_NUMBERS:,} for their product. Use fewer features, or merge "
            "clusters at random."
        )


def _count_events(family: Family, survey: Survey) -> float:
    """Return the effective number of events, by which a model's size is judged."""
    values = survey.values
    if isinstance(family, Classes) and values.counts:
        return survey.n_observations - max(values.counts.values())
    if not isinstance(family, Poisson):
        return survey.n_observations
    if not 0 < survey.total_of_squares < np.inf:
        return values.n_positive
    # Kish's effective size, which is small if a few rows hold most of the total.
    return (survey.total / survey.total_of_squares**0.5) ** 2


def _describe_family(family: Family, values: TargetValues) -> str:
    """Describe the family in words, with the count of any rarest class."""
    if not (isinstance(family, Classes) and values.counts):
        return f"{family.name}, with an estimated dispersion"
    rarest = min(family.classes, key=values.counts.__getitem__)
    return (
        f"{family.name}, for {len(family.classes)} classes. The rarest, {rarest!r}, "
        f"has {values.counts[rarest]:.0f} observation(s)"
    )


def _guess_note(family: Family, values: TargetValues) -> str | None:
    """Say what else y could have been taken for, if it is in doubt."""
    if family.name == "multinomial" and values.kind == "integers":
        return (
            "The integers in y were taken as classes with no order. If they are "
            "counts, set family='poisson', or for a score, family='gaussian'."
        )
    if family.name == "gaussian" and values.least == 0:
        return (
            "y was taken as a measurement. For counts, rates or skewed amounts, set "
            "family='poisson'."
        )
    return None


def _design_notes(design: Design, basis: Any) -> list[str]:
    """Name the features with holes or an outlier, and a basis that was of no use."""
    names, notes = np.array(design.encoding.names, dtype=object), []
    if design.has_holes.any():
        notes.append(
            "Tested together with a flag of where they are missing: "
            f"{quote_all(names[design.has_holes])}."
        )
    if design.has_outlier.any():
        notes.append(
            f"In {quote_all(names[design.has_outlier])}, one value is so far from the "
            "rest that it can hide an effect. If it is a code for a missing value, "
            "make it NaN. Otherwise take a logarithm or ranks."
        )
        warn(notes[-1])
    if design.bases:
        notes.append(f"Tested as curves: {quote_all(names[list(design.bases)])}.")
    elif basis is not None:
        notes.append(
            "basis expanded no feature, since none is a number with more than ten "
            "different values."
        )
        warn(notes[-1])
    return notes
