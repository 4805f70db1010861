"""Stepwise selection by the FMAX rule."""

from functools import partial
from typing import Any

import numpy as np

from ..._inputs import check_choice, check_flag, draw_seed
from .._problem import Problem
from ._base import StepwiseSelector
from ._procedure import (
    Procedure,
    check_joint_options,
    joint_procedure,
    wide_procedure,
    wild_bootstrap,
)
from ._rules import FMax, FPrime, Rule, Test
from .robust._both_tests import robust_rule
from .robust._sign_rules import RobustFMax, RobustFPrime

_GUARD_SHARE = 0.8  # Of alpha, for the strongest feature. The rest is for all together.


class FmaxSelector(StepwiseSelector):
    """Stepwise selection that tests the best candidate as the best of many.

    At each step, the strongest feature left out is compared with what the strongest
    of as many noise features would reach. On pure noise with normal errors, it
    therefore selects something with probability `alpha` at most.

    If there are too many columns for the rows, so that the model with all of them shows
    little of the noise, the search starts from the empty model, with a test that needs
    no error variance. With ``direction="both"`` it then looks some steps ahead, for
    effects that hide each other.

    Parameters
    ----------
    alpha : float, default=0.05
        Error rate of each test of all the features left out.
    direction : {"both", "forward", "backward"}, default="both"
        Whether features may enter, leave, or both.
    start : {"full", "empty"}, default="full"
        Where a search in both directions begins. Ignored by the others.
    null : {"zero", "negligible"}, default="zero"
        What the features left out are presumed to be: without effect, or each too
        weak to improve prediction. The second selects fewer, and always takes the
        candidates as independent.
    critical : {"exact", "independent"}, default="exact"
        "exact" uses the candidates' partial correlations, and simulates when bounds
        can't decide. "independent" ignores them: it never simulates, and its error
        rate is below `alpha` when they are strong.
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
        Seeds the simulation.
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. A finding must then pass both tests, and the error rates are approximate.
        `clusters` in `fit` implies it.
    guard : bool, default=True
        Whether a search from the full model selects nothing unless the features are
        significant alone or together. Without that, it selects noise
        a few times more often than `alpha` if they are strongly correlated.
    requires : "auto" or dict, default=None
        A feature is in the model only with those that it needs. A dict maps it to
        them. "auto" reads products and powers from names such as ``a:b`` and ``a^2``.
    min_residual_df : int or "auto", default="auto"
        If the full model leaves fewer degrees of freedom, the data count as wide.
        "auto" is a third of the candidate columns, but at most 12 unless the
        columns outnumber the rows.

    Attributes
    ----------
    support_, coef_, coef_names_, intercept_, steps_, stop_reason_, aliased_
        As in `StepwiseFprimeSelector`.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if X had text names.

    See Also
    --------
    StepwiseFprimeSelector : Tests the features left out jointly, which finds many
        small effects more often.
    StepwiseFSelector : The conventional rule, with no control of the error rate.

    References
    ----------
    D. J. Payne (1973), "The determination of regression relationships using stepwise
    regression techniques", PhD thesis, University of Nottingham.
    Sections 5.4, 5.6, 6.2, 8.4 and 8.5.

    Examples
    --------
    >>> import numpy as np
    >>> from skmcreg import FmaxSelector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(60, 500))
    >>> y = 3 * X[:, 7] - 2 * X[:, 100] + rng.normal(size=60)
    >>> FmaxSelector().fit(X, y).get_support(indices=True)
    array([  7, 100])
    """

    _enough_df = 12

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        direction: str = "both",
        start: str = "full",
        null: str = "zero",
        critical: str = "exact",
        keep: Any = None,
        feature_groups: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        noise_variance: float | None = None,
        random_state: Any = 0,
        cov_type: str = "classical",
        guard: bool = True,
        requires: Any = None,
        min_residual_df: int | str = "auto",
    ) -> None:
        self.alpha = alpha
        self.direction = direction
        self.start = start
        self.null = null
        self.critical = critical
        self.keep = keep
        self.feature_groups = feature_groups
        self.min_features = min_features
        self.max_features = max_features
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.noise_variance = noise_variance
        self.random_state = random_state
        self.cov_type = cov_type
        self.guard = guard
        self.requires = requires
        self.min_residual_df = min_residual_df

    def _check_options(self) -> None:
        super()._check_options()
        check_joint_options(self)
        check_flag("guard", self.guard)
        check_choice("critical", self.critical, "exact", "independent")

    def _procedure(self, problem: Problem) -> Procedure:
        seed = draw_seed(self.random_state)
        simulate = seed if self.critical == "exact" else None
        if problem.noise is None or (problem.wide and self.noise_variance is None):
            return wide_procedure(self, problem, simulate)
        noise, full = problem.noise, problem.full
        negligible = self.null == "negligible"
        for_strongest = _GUARD_SHARE * self.alpha
        for_all = (1 - _GUARD_SHARE) * self.alpha
        may_postpone = not problem.robust  # Robust rules compare the p-values.
        rule: Rule = FMax(noise, self.alpha, full, negligible, simulate, may_postpone)
        strongest: Rule = FMax(noise, for_strongest, full, False, simulate)
        together: Rule = FPrime(noise, for_all, full, negligible=False)
        name = f"FMAX ({'independent' if negligible else self.critical})"
        if problem.robust:
            bootstrap, name = wild_bootstrap(self, problem, seed), "FMAX"
            robust = partial(robust_rule, problem)
            rule = robust(RobustFMax(bootstrap, self.alpha), rule)
            strongest = robust(RobustFMax(bootstrap, for_strongest), strongest)
            together = robust(RobustFPrime(noise, bootstrap, for_all, full), together)
        procedure = joint_procedure(self, problem, rule, name)
        guard = partial(_guard, problem, strongest, together)
        return procedure.with_guard(guard) if self.guard else procedure


def _guard(problem: Problem, strongest: Rule, together: Rule) -> Test:
    """Test whether any candidate matters, by FMAX and F' with a split error rate."""
    model = problem.empty_model()
    if np.count_nonzero(model.gains().df) < 2:  # The search made this very test.
        return Test(1.0, 0.0, 0.0)
    joint = together.test(model)
    test = joint if joint.significant else strongest.test(model)
    pvalue = min(test.pvalue / _GUARD_SHARE, joint.pvalue / (1 - _GUARD_SHARE), 1.0)
    return test._replace(pvalue=pvalue)
