"""Read groups that were stored before format 3, with a separate fit for each."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._data import Expansion
from ..._estimator import stored_as
from ..._inputs import Encoding
from ..._typing import Floats
from ._fits import GroupFits
from ._layout import GroupColumns


@stored_as("group fits")
@stored_as("shared slopes")
def _read_fields(**fields: Any) -> SimpleNamespace:
    """Read a format 2 object as a namespace, with the fields that it may lack."""
    return SimpleNamespace(**{"robust": None, "shared": None, **fields})


@stored_as("group layout")
def _read_layout(
    encoding: Encoding, basis: Any, named: bool, plain: tuple[int, ...], **fields: Any
) -> GroupColumns:
    """Rebuild the `GroupColumns` of a group comparison that format 2 stored."""
    expansion = None if basis is None else Expansion(basis, encoding, named, plain)
    return GroupColumns(encoding, **fields, expansion=expansion)


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """Return the fitted attributes of a regressor, with one fit for all the groups."""
    old, encoding, layout = state["_groups"], state["_encoding"], state["_layout"]
    factors = [fit.factor for fit in old.fits]
    width = len(factors[0].scale) - 1
    is_shared = old.shared.columns if old.shared else np.zeros(width, dtype=bool)
    is_group = encoding.is_group
    is_group = layout.in_model(is_group, width) if layout else is_group
    count = sum(fit.n_observations for fit in old.fits)
    groups = GroupFits.of(factors, count, ~is_shared & ~is_group, is_shared)
    if old.robust:
        change = _change_of_basis(old, groups)
        fit, basic = (
            replace(each, loadings=each.loadings @ change, errors=old.robust)
            for each in (groups.fit, groups.basic)
        )
        groups = replace(groups, fit=fit, basic=basic)
    if layout is None:  # Format 1 had none.
        pooled = groups.pooled.factor
        layout = GroupColumns(encoding, is_shared, pooled.mean[:-1], pooled.scale[:-1])
    return state | {
        "_groups": groups,
        "_layout": layout,
        "_multiples": None,
        "_notes": [],
        "_reversals": {},
    }


def _change_of_basis(old: Any, groups: GroupFits) -> Floats:
    """Return the matrix that takes today's loadings to those of the stored sandwich.

    Those had a block for each group, in its own standard deviation unless slopes were
    shared, and then a block for the shared slopes.
    """
    sigma, edges = groups.fit.sigma, np.cumsum([0, *(fit.rank for fit in old.fits)])
    today, stored = [], []
    for g, fit in enumerate(old.fits):
        functions = fit.spanning_functions
        today.append(groups.estimate(np.eye(groups.n_groups)[g], functions).loadings)
        stored.append(block := np.zeros_like(today[-1]))
        has_own = fit.df_resid and not old.shared
        spread = max(fit.sigma, 1e-5 * sigma) if has_own else sigma
        block[:, edges[g] : edges[g + 1]] = spread * fit.estimate(functions).loadings
        if old.shared:
            moves = functions[:, 1:] - functions[:, :1] * old.shared.centers[g]
            block[:, edges[-1] :] = sigma * moves @ old.shared.transfers[g]
    return np.linalg.lstsq(np.vstack(today), np.vstack(stored), rcond=None)[0]
