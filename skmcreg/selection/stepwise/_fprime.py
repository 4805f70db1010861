"""Stepwise selection by the F' rule."""

import math
from typing import Any

from ..._inputs import draw_seed
from .._problem import Problem, warn_wide
from ._base import StepwiseSelector
from ._procedure import (
    Procedure,
    check_joint_options,
    joint_procedure,
    wide_procedure,
    wild_bootstrap,
)
from ._rules import FPrime
from .robust._both_tests import robust_rule
from .robust._sign_rules import RobustFPrime


class StepwiseFprimeSelector(StepwiseSelector):
    """Stepwise selection that stops when the features left out are jointly noise.

    At each step, one F test (called F', "F prime") compares the current model with the
    full one, which has all the features. Going forward on pure noise with normal
    errors, it therefore selects something with probability exactly `alpha`, however
    many features there are and however they are correlated.

    F' needs clearly more rows than columns. Without them, this selector warns and does
    what `FmaxSelector` does on wide data.

    Parameters
    ----------
    alpha : float, default=0.05
        Error rate of each test of all the features left out.
    direction : {"both", "forward", "backward"}, default="both"
        Whether features may enter, leave, or both.
    start : {"full", "empty"}, default="full"
        Where a search in both directions begins. Ignored by the others.
    null : {"zero", "negligible"}, default="zero"
        What the features left out are presumed to be: without effect, or together
        too weak to improve prediction. The second selects fewer.
    keep : str, int or list of them, default=None
        Features that are always in the model, by name or position.
    feature_groups : list of lists or dict, default=None
        Features that enter and leave together. A dict gives each group a name.
        A category column is a group already.
    min_features : int, default=0
        Select at least this many features, whatever the tests say.
    max_features : int, default=None
        Select at most this many. Both limits count columns of X, kept ones too.
    fit_intercept : bool, default=True
        Whether every model has an intercept.
    weight_type : {"precision", "frequency"}, default="precision"
        Whether `sample_weight` holds inverse variances or repeat counts.
    noise_variance : float, default=None
        The error variance (of a row of weight one), if it is known.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation, which only wide data and robust tests need.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. A finding must then pass both tests, and the error rates are approximate.
        `clusters` in `fit` implies it.
    requires : "auto" or dict, default=None
        A feature is in the model only with those that it needs. A dict maps it to
        them. "auto" reads products and powers from names such as ``a:b`` and ``a^2``.
    min_residual_df : int or "auto", default="auto"
        If the full model leaves fewer degrees of freedom, the data count as wide.
        "auto" is a third of the candidate columns.

    Attributes
    ----------
    support_ : ndarray of shape (`n_features_in_`,)
        True for the selected features.
    coef_ : ndarray of shape (n_coefficients,)
        Least-squares slopes, zero where not selected. A number has one, and a
        category has one for each level but the reference.
    coef_names_ : ndarray of shape (n_coefficients,)
        Their names, such as ``age`` and ``city[Oslo]``.
    intercept_ : float
        The intercept of the chosen model.
    steps_ : DataFrame
        The features entered and removed, in order, with the test behind each.
    stop_reason_ : str
        Why the search ended, with the last test.
    aliased_ : list of str
        Columns that are constant, or determined by kept or earlier ones.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    FmaxSelector : Tests the strongest feature left out, which finds a few effects
        among many candidates more often.
    StepwiseFSelector : The conventional rule, with no control of the error rate.

    References
    ----------
    D. J. Payne (1973), "The determination of regression relationships using stepwise
    regression techniques", PhD thesis, University of Nottingham.
    Sections 5.4, 6.3, 8.3 and 8.5.

    Examples
    --------
    >>> from skmcreg import StepwiseFprimeSelector
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> selector = StepwiseFprimeSelector().fit(X, y)
    >>> selector.conf_int().round(2)
        estimate  lower  upper
    x1      1.47   0.99   1.95
    x2      0.66   0.48   0.84
    """

    _enough_df = math.inf

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        direction: str = "both",
        start: str = "full",
        null: str = "zero",
        keep: Any = None,
        feature_groups: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        noise_variance: float | None = None,
        random_state: Any = 0,
        cov_type: str = "classical",
        requires: Any = None,
        min_residual_df: int | str = "auto",
    ) -> None:
        self.alpha = alpha
        self.direction = direction
        self.start = start
        self.null = null
        self.keep = keep
        self.feature_groups = feature_groups
        self.min_features = min_features
        self.max_features = max_features
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.noise_variance = noise_variance
        self.random_state = random_state
        self.cov_type = cov_type
        self.requires = requires
        self.min_residual_df = min_residual_df

    def _check_options(self) -> None:
        super()._check_options()
        check_joint_options(self)

    def _procedure(self, problem: Problem) -> Procedure:
        seed = draw_seed(self.random_state)
        if problem.noise is None or (problem.wide and self.noise_variance is None):
            warn_wide(
                problem,
                "F' doesn't exist without them, and needs many to find anything. So "
                "the search starts empty, with the FMAX test for wide data, as "
                "FmaxSelector's does without a warning.",
            )
            return wide_procedure(self, problem, seed)
        if problem.wide and self.direction != "forward":
            warn_wide(problem, "The search goes forward, as with direction='forward'.")
        negligible = self.null == "negligible"
        rule = FPrime(problem.noise, self.alpha, problem.full, negligible)
        if not problem.robust:
            return joint_procedure(self, problem, rule, "F'")
        bootstrap = wild_bootstrap(self, problem, seed)
        by_signs = RobustFPrime(problem.noise, bootstrap, self.alpha, problem.full)
        robust = robust_rule(problem, by_signs, rule)
        # The search ranks by classical sums of squares, which favour noisy rows.
        procedure = joint_procedure(self, problem, robust, "F'")
        return procedure.with_guard(lambda: robust.test(problem.empty_model()))
