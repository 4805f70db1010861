"""Every public estimator behind one interface, for the tests that they all share."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skmcreg
from skmcreg import AutoAR, FeasibleGLS, GroupComparisonRegressor, LagFeatures

REGRESSORS = [  # Their table has labels in its second column.
    skmcreg.StepwiseFprimeSelector(),
    skmcreg.FmaxSelector(),
    skmcreg.StepwiseFSelector(),
    skmcreg.StepdownSelector(),
    skmcreg.BestSubsetSelector(),
    skmcreg.AdequateSubsetSelector(),
    skmcreg.StepwiseCV(alphas=[0.01, 0.2], cv=3),
    skmcreg.WeightedRestrictedLS(),
    FeasibleGLS(),
    skmcreg.GeometricMeanRegressor(),
    skmcreg.SimultaneousBandRegressor(region="data", tol=0.05),
    GroupComparisonRegressor(1, region="data", tol=0.05),
]
RESAMPLING = [
    skmcreg.MultiResponseRegressor(n_draws=99),
    skmcreg.ScreeningSelector(n_draws=99),
]
ESTIMATORS = [*REGRESSORS, *RESAMPLING, skmcreg.GLMSelector(), AutoAR(2), LagFeatures()]


def each(estimators):
    return pytest.mark.parametrize(
        "estimator", estimators, ids=lambda e: type(e).__name__
    )


def fit(estimator, X, y, sample_weight=None, weight_type="precision"):
    model = clone(estimator)
    if isinstance(model, AutoAR):
        return model.fit(y, X)
    if sample_weight is None:
        return model.fit(X, y)
    if isinstance(model, skmcreg.StepwiseCV):
        model.set_params(
            selector=skmcreg.StepwiseFprimeSelector(weight_type=weight_type)
        )
    else:
        model.set_params(weight_type=weight_type)
    return model.fit(X, y, sample_weight)


def output(model, X):
    """What a fitted estimator makes of rows like those that it has seen."""
    if isinstance(model, AutoAR):
        future = X[:3].reset_index(drop=True) if isinstance(X, pd.DataFrame) else X[:3]
        return model.predict(3, future).to_numpy()
    if isinstance(model, skmcreg.ScreeningSelector | skmcreg.GLMSelector):
        return np.empty(0 * len(model.transform(X)))  # Its results are its p-values.
    return model.transform(X) if isinstance(model, LagFeatures) else model.predict(X)


def inference(model, X):
    """The widths of its intervals, in the units of y, and its p-values."""
    pvalues, widths = [], np.empty(0)
    if hasattr(model, "pvalues_"):
        pvalues = np.sort(np.ravel(model.pvalues_))
        pvalues = pvalues[~np.isnan(pvalues)]
    elif hasattr(model, "steps_"):
        pvalues = model.steps_["pvalue"]
    if isinstance(model, GroupComparisonRegressor):
        pvalues = np.append(model.comparisons_["pvalue"], model.f_test_.pvalue)
        widths = width(model.difference_band(X, *model.groups_[:2]))
    elif hasattr(model, "predict_band"):
        widths = width(model.predict_band(X))
    elif hasattr(model, "anova"):
        pvalues, widths = model.anova()["pvalue"], width(model.predict_interval(X))
    elif isinstance(model, AutoAR):
        future = pd.DataFrame(X[:3]).reset_index(drop=True)
        widths = width(model.predict_interval(3, future))
    elif hasattr(model, "conf_int") and not isinstance(
        model, skmcreg.GeometricMeanRegressor
    ):
        table = model.conf_int()  # A slope's width, as a share of it, has no unit.
        pvalues = np.append(
            pvalues, np.sort(width(table) / table["estimate"].abs())[:1]
        )
    return widths, np.asarray(pvalues)


def width(limits):
    return np.asarray(limits["upper"] - limits["lower"])


def assert_equivalent(model, X, expected, X_expected, unit=1.0, offset=0.0, rtol=1e-6):
    """Compare two fits. The first had ``unit * y + offset`` as its response."""
    outputs = output(expected, X_expected)
    tolerance = rtol * np.abs(outputs).max(initial=0) + 4 * np.spacing(
        abs(offset / unit)
    )
    assert_allclose((output(model, X) - offset) / unit, outputs, atol=tolerance)
    (widths, pvalues), (widths_expected, pvalues_expected) = (
        inference(model, X),
        inference(expected, X_expected),
    )
    assert_allclose(widths / abs(unit), widths_expected, rtol=rtol, atol=tolerance)
    assert_allclose(pvalues, pvalues_expected, rtol=100 * rtol, atol=1e-12)
