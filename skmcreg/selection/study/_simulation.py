"""Payne's study of selection procedures (chapters 7, 9 and 10), for any design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import delayed

from ..._inputs import (
    check_count,
    draw_seed,
    is_collection,
    is_estimator,
    read_clusters,
)
from ..._progress import in_parallel
from ..._typing import Floats
from ._study import REFERENCES, Study, cluster_arguments

MAX_RUNS = 10**6


def simulate_selection(
    X: Any,
    coef: Any,
    selectors: Any,
    *,
    correlation: Any = None,
    noise: Any = 1.0,
    n_runs: int = 1000,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: Any = 0,
    clusters: Any = None,
) -> pd.DataFrame:
    """Measure how often selectors find a known model, and how well they predict.

    The design stays fixed. Each run draws a new response ``X @ coef + errors``, and
    fits a copy of every selector to it.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n_samples, n_features), or int
        Your design, or the number of rows to generate. Generated columns are normal,
        with means of exactly zero and the `correlation` and unit variances as their
        sample moments: exactly, unless there are as many columns as rows.
    coef : array-like of shape (n_coefficients,), dict or Series
        The true slopes, as in a selector's ``coef_``. By name, such as
        ``{"age": 0.2, "city[Oslo]": 3}``, those left out are zero.
    selectors : estimator, or list or dict of them
        Feature selectors, or sparse linear models such as `LassoCV`, alone or in a
        Pipeline or a grid search. One that can't predict is followed by least squares.
        A dict gives them names. An option ``random_state=None`` is seeded in each run.
    correlation : float or array-like of shape (n_features, n_features), default=None
        Between generated columns. None means that they are orthogonal.
    noise : float or callable, default=1.0
        The standard deviation of normal errors, or a function ``noise(rng, X)`` that
        draws an error for each row from a NumPy Generator.
    n_runs : int, default=1000
        The number of responses, up to a million.
    n_jobs : int, default=None
        Number of joblib's workers. -1 means one for each core. The result is the same.
    progress : bool, default=False
        Whether to show a progress bar. Needs tqdm.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the design and the errors.
    clusters : array-like of shape (n_samples,), default=None
        A label for each row. It goes to the `fit` of each selector that has
        ``cov_type="robust"``. To make the errors correlated too, give `noise`.

    Returns
    -------
    table : DataFrame
        A row for each selector, then for least squares on the ``full model`` and on the
        ``true model``. Each of these columns is a mean over the runs, and has its
        standard error in another that ends in ``_se``:

        - ``exact``: the real features were selected, and no others.
        - ``overfitted``: all of them were, and some noise.
        - ``underfitted``: only real ones were, but not all.
        - ``mixed``: noise was selected, and a real feature was not.
        - ``n_false`` and ``n_missed``: noise features taken, and real ones left out.
        - ``prediction_error``: the mean squared distance of the predictions from the
          true means, over the rows of X. It leaves out the variance of a new error.

    References
    ----------
    D. J. Payne (1973), "The determination of regression relationships using stepwise
    regression techniques", PhD thesis, University of Nottingham. Sections 7.2 and 7.3.

    Examples
    --------
    >>> from skmcreg import StepwiseFprimeSelector, StepwiseFSelector
    >>> from skmcreg import simulate_selection
    >>> rules = {"F'": StepwiseFprimeSelector(), "usual": StepwiseFSelector()}
    >>> table = simulate_selection(50, [1, 1] + [0] * 8, rules, n_runs=100)
    >>> table[["exact", "exact_se", "overfitted", "prediction_error"]].round(2)
                exact  exact_se  overfitted  prediction_error
    F'           0.90      0.03        0.08              0.09
    usual        0.56      0.05        0.44              0.12
    full model   0.00      0.00        1.00              0.24
    true model   1.00      0.00        0.00              0.06
    """
    check_count("n_runs", n_runs, least=2, most=MAX_RUNS)
    named = _by_name(selectors)
    study = Study.read(X, coef, correlation, noise, draw_seed(random_state))
    if clusters is not None:
        study = replace(study, clusters=read_clusters(clusters, len(study.means)))
        if not any(map(cluster_arguments, named.values())):
            raise ValueError(
                "clusters goes only to selectors that have cov_type='robust', and none "
                "has. Set that, or leave clusters out."
            )
    counts = run_study(study, list(named.values()), n_runs, n_jobs, progress)

    false, missed, error = np.moveaxis(counts, -1, 0)
    measures = {
        "exact": (false == 0) & (missed == 0),
        "overfitted": (false > 0) & (missed == 0),
        "underfitted": (false == 0) & (missed > 0),
        "mixed": (false > 0) & (missed > 0),
        "n_false": false,
        "n_missed": missed,
        "prediction_error": error,
    }
    means = {name: values.mean(axis=0) for name, values in measures.items()}
    errors = {
        f"{name}_se": values.std(axis=0, ddof=1) / np.sqrt(n_runs)
        for name, values in measures.items()
    }
    return pd.DataFrame(means | errors, index=[*named, *REFERENCES])


def run_study(
    study: Study, selectors: list[Any], n_runs: int, n_jobs: int | None, progress: bool
) -> Floats:
    """Return the outcomes of `Study.run`, stacked for all the runs."""
    jobs = (delayed(study.run)(selectors, number) for number in range(n_runs))
    return np.array(in_parallel(jobs, n_jobs, progress, "Runs", n_runs))


def _by_name(selectors: Any) -> dict[Any, Any]:
    """Return the selectors of a simulation as a dict, named by repr if need be."""
    if isinstance(selectors, Mapping):
        pairs = list(selectors.items())
    else:
        is_list = is_collection(selectors) and not hasattr(selectors, "fit")
        each = selectors if is_list else [selectors]
        pairs = [(" ".join(repr(selector).split()), selector) for selector in each]
    named = dict(pairs)
    if not (named and all(map(is_estimator, named.values()))):
        raise ValueError(
            f"selectors={selectors!r} is not allowed. It must be an estimator such as "
            "FmaxSelector(), or a list or dict of them."
        )
    if len({*named, *REFERENCES}) < len(pairs) + len(REFERENCES):
        raise ValueError(
            "Two rows of the result would have one name. Give selectors as a dict, "
            f"with names other than {REFERENCES[0]!r} and {REFERENCES[1]!r}."
        )
    return named
