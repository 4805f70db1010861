"""What the p-values of a table test: a null value, or a zone of equivalence."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._inference import Estimates
from ..._inputs import is_number, level_position, quote_all
from ..._typing import Floats
from .._family import Family
from ._transform import at, falls, inverse


class Hypotheses(NamedTuple):
    """The null value of each estimate, on the scale of `Family.for_tests`.

    Attributes
    ----------
    null : ndarray of shape (n_estimates,)
    zone : ndarray of shape (2, n_estimates) or None
        For tests of equivalence, the ends between which each is to be shown to lie.
    """

    null: Floats
    zone: Floats | None

    def statistics(self, estimates: Estimates, side: str) -> Floats:
        """Return the t ratios, signed so that large ones count."""
        if self.zone is None:
            return estimates.less(self.null).statistics(side)
        # Both one-sided tests must reject (Schuirmann, 1987), so the weaker decides.
        above_low = estimates.less(self.zone[0]).statistics("lower")
        below_high = estimates.less(self.zone[1]).statistics("upper")
        return np.minimum(above_low, below_high)


def read_hypotheses(
    family: Family, null: Any, margin: Any, side: str, transform: Any
) -> Hypotheses:
    """Read `null` and `margin`, which are on the scale that the table shows."""
    center = np.zeros(len(family.labels))
    if null is not None:
        center = _on_test_scale(family, "null", null, transform)
    if margin is None:
        return Hypotheses(center, None)
    if side != "two-sided":
        raise ValueError(
            f"margin tests for equivalence on both sides, so it can't be used with "
            f"side={side!r}. For non-inferiority, give the margin as null=."
        )
    if isinstance(margin, tuple | list) and len(margin) == 2:
        if null is not None:
            raise ValueError(
                f"margin={margin!r} gives both ends, so null has no effect. Leave it "
                "out."
            )
        ends = [_on_test_scale(family, "margin", end, transform) for end in margin]
        return Hypotheses(center, np.sort(ends, axis=0))
    width = _on_test_scale(family, "margin", margin, transform)
    if falls(family, transform):
        width = -width
    if not (width > 0).all():
        nothing = shown(family, 0 * width, transform)[(width <= 0).argmax()]
        raise ValueError(
            f"margin={margin!r} is not allowed. It is the upper end of the zone of "
            f"equivalence, so it must be beyond {nothing:g}, which means no effect. Or "
            "give both ends, as in margin=(0.8, 1.25)."
        )
    return Hypotheses(center, np.array([center - width, center + width]))


def shown(family: Family, values: Floats, transform: Any) -> Floats:
    """Take a value for each estimate from the scale of the tests to the table's."""
    with np.errstate(over="ignore"):
        return at(transform, np.where(family.ratios, np.exp(values), values))


def _on_test_scale(family: Family, option: str, given: Any, transform: Any) -> Floats:
    """Take the values of an option from the table's scale to that of the tests."""
    values = _one_for_each(family, option, given)
    estimates = family.estimates
    start = (
        np.median(estimates.values[estimates.estimable])
        if estimates.estimable.any()
        else 0.0
    )
    inverses = {value: inverse(transform, value, start) for value in set(values)}
    plain = np.array([inverses[value] for value in values])
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.where(family.ratios, np.log(plain), plain)
    if not np.isfinite(found).all():
        raise ValueError(
            f"{option} has {values[np.isfinite(found).argmin()]:g}, which no estimate "
            "can be. Give it on the scale that the table shows, after any transform: "
            "for a ratio, a number above zero, where 1 means no effect."
        )
    return found


def _one_for_each(family: Family, option: str, given: Any) -> Floats:
    """Return a finite number for each estimate, from one number or from a dict."""
    labels = tuple(family.labels)
    values = [given] * len(labels)
    if isinstance(given, Mapping | pd.Series):
        named = {
            level_position(option, k, labels, "label"): v for k, v in given.items()
        }
        if lacking := [label for i, label in enumerate(labels) if i not in named]:
            raise ValueError(
                f"{option} has no value for {quote_all(lacking)}. Give one for each "
                "estimate, or one number for all."
            )
        values = [named[i] for i in range(len(labels))]
    if not all(is_number(value) and np.isfinite(value) for value in values):
        raise ValueError(
            f"{option}={given!r} is not allowed. It must be a finite number, or a dict "
            "with one for each label."
        )
    return np.array(values, dtype=np.float64)
