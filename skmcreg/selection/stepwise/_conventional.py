"""Stepwise selection by the conventional F rule."""

from functools import partial
from typing import Any

from ..._inputs import check_choice, check_real, check_seed, draw_seed
from .._noise import Noise
from .._problem import Problem, warn_wide
from ._base import StepwiseSelector
from ._procedure import Procedure, starting_model, wild_bootstrap
from ._rules import Rule, SingleF
from ._searches import backward, efroymson, forward, simultaneous
from .robust._both_tests import robust_rule
from .robust._sign_rules import RobustSingleF


class StepwiseFSelector(StepwiseSelector):
    """Conventional stepwise selection, for comparison and for reproducing results.

    Each feature is tested as if it were the only candidate, so `alpha` does **not**
    limit the chance of selecting noise, which grows with the number of features.

    If the full model has no residual degrees of freedom, a search that would start
    from it warns and starts from the empty model.

    Parameters
    ----------
    alpha : float, default=0.05
        Level of the test by which one feature enters.
    direction : {"both", "forward", "backward", "simultaneous"}, default="both"
        Whether features may enter, leave, or both. "simultaneous" tests each feature
        once, in the full model, and  removes all that fail.
    start : {"full", "empty"}, default="full"
        Where a search in both directions begins; from "empty" it is Efroymson's
        procedure. Ignored by the others.
    alpha_remove : float, default=None
        A feature leaves when its p-value is above this. By default it leaves when
        it couldn't enter.
    f_enter : float, default=None
        The F value that a feature must reach to enter, in place of `alpha`.
    f_remove : float, default=None
        The F value below which it leaves, in place of `alpha_remove`.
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
    cov_type : {"classical", "robust"}, default="classical"
        "robust" allows for unequal variances, at the cost of a second pass over the
        rows. A finding must then pass both tests, and the error rates are approximate.
        `clusters` in `fit` implies it.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the simulation, which only robust tests need.
    requires : "auto" or dict, default=None
        A feature is in the model only with those that it needs. A dict maps it to
        them. "auto" reads products and powers from names such as ``a:b`` and ``a^2``.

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
    StepwiseFprimeSelector : Controls the error rate by a joint test.
    FmaxSelector : Controls it by testing the best candidate as the best of many.

    References
    ----------
    D. J. Payne (1973), "The determination of regression relationships using stepwise
    regression techniques", PhD thesis, University of Nottingham.
    Sections 2.1, 5.7 and 9.1.

    Examples
    --------
    >>> from skmcreg import StepwiseFSelector
    >>> from skmcreg.datasets import load_hald
    >>> X, y = load_hald()
    >>> selector = StepwiseFSelector(start="empty", f_enter=4).fit(X, y)
    >>> selector.steps_[["action", "feature", "statistic"]].round(2)
          action feature  statistic
    step
    1      enter      x4      22.80
    2      enter      x1     108.22
    3      enter      x2       5.03
    4     remove      x4       1.86
    """

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        direction: str = "both",
        start: str = "full",
        alpha_remove: float | None = None,
        f_enter: float | None = None,
        f_remove: float | None = None,
        keep: Any = None,
        feature_groups: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        fit_intercept: bool = True,
        weight_type: str = "precision",
        noise_variance: float | None = None,
        cov_type: str = "classical",
        random_state: Any = 0,
        requires: Any = None,
    ) -> None:
        self.alpha = alpha
        self.direction = direction
        self.start = start
        self.alpha_remove = alpha_remove
        self.f_enter = f_enter
        self.f_remove = f_remove
        self.keep = keep
        self.feature_groups = feature_groups
        self.min_features = min_features
        self.max_features = max_features
        self.fit_intercept = fit_intercept
        self.weight_type = weight_type
        self.noise_variance = noise_variance
        self.cov_type = cov_type
        self.random_state = random_state
        self.requires = requires

    def _check_options(self) -> None:
        super()._check_options()
        check_seed(self.random_state)
        check_choice(
            "direction", self.direction, "forward", "backward", "both", "simultaneous"
        )
        check_real("alpha_remove", self.alpha_remove, below=1, optional=True)
        check_real("f_enter", self.f_enter, allow_zero=True, optional=True)
        check_real("f_remove", self.f_remove, allow_zero=True, optional=True)
        if self.alpha_remove is not None and self.f_remove is not None:
            raise ValueError(
                f"alpha_remove={self.alpha_remove} and f_remove={self.f_remove} both "
                "set the test for removal. Give only one."
            )
        if self.direction == "both":
            self._refuse_cycling()

    def _refuse_cycling(self) -> None:
        """Refuse a level for removal that is stricter than the one for entry."""
        why = "or a feature could enter and leave for ever"
        if self.f_enter is None:
            if self.alpha_remove is not None and self.alpha_remove < self.alpha:
                raise ValueError(
                    f"alpha_remove={self.alpha_remove} is not allowed. It must be at "
                    f"least alpha={self.alpha}, {why}."
                )
        elif self.f_remove is not None and self.f_remove > self.f_enter:
            raise ValueError(
                f"f_remove={self.f_remove} is not allowed. It must be at most "
                f"f_enter={self.f_enter}, {why}."
            )

    def _procedure(self, problem: Problem) -> Procedure:
        direction, start = self.direction, starting_model(self.direction, self.start)
        if problem.wide and start == "full":
            direction, start = "both" if direction == "both" else "forward", "empty"
            warn_wide(
                problem,
                "The search starts from the empty model instead, and is likely to "
                "select noise. FmaxSelector controls the error rate for such data.",
            )

        noise = Noise()
        if problem.noise and self.noise_variance is not None:
            noise = problem.noise
        bootstrap = None
        if problem.robust:
            bootstrap = wild_bootstrap(self, problem, draw_seed(self.random_state))

        def single(alpha: float, f_value: float | None) -> Rule:
            classical = SingleF(noise, alpha, f_value)
            if bootstrap is None:
                return classical
            by_signs = RobustSingleF(bootstrap, alpha, f_value)
            return robust_rule(problem, by_signs, classical)

        to_enter = to_stay = self.alpha, self.f_enter
        if self.alpha_remove is not None or self.f_remove is not None:
            to_stay = self.alpha_remove or self.alpha, self.f_remove
        entry, removal = single(*to_enter), single(*to_stay)
        enters = f"{_threshold(*to_enter)} to enter"
        stays = f"{_threshold(*to_stay)} to stay"
        search: Any
        both = partial(efroymson, removal_rule=removal)
        search, rule, levels = {
            "forward": (forward, entry, enters),
            "backward": (backward, removal, stays),
            "simultaneous": (simultaneous, removal, stays),
            "both": (both, entry, f"{enters}, {stays}"),
        }[direction]
        levels += ", robust" * bool(problem.robust)
        name = f"conventional F, {levels}; the overall error rate is not controlled"
        return Procedure(search, rule, direction, start, name)


def _threshold(alpha: float, f_value: float | None) -> str:
    """Write the level or the F value at which features enter or leave."""
    return f"alpha = {alpha:g}" if f_value is None else f"F = {f_value:g}"
