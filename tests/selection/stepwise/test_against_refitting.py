from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector

from .refitting import Refitting

RULES = {
    "F'": StepwiseFprimeSelector,
    "FMAX": partial(FmaxSelector, critical="independent"),
    "F": StepwiseFSelector,
}
SEARCHES = [
    ("forward", "empty"),
    ("backward", "full"),
    ("both", "full"),
    ("both", "empty"),
]


def random_problem(seed):
    """Strongly correlated columns; the seed's bits switch the options on."""
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(16, 60)
    X = rng.normal(size=(n_rows, 3)) @ rng.normal(size=(3, 8))
    X += 0.5 * rng.normal(size=X.shape) + rng.normal(size=8)
    y = X @ (rng.normal(size=8) * (rng.random(8) < 0.5)) + rng.normal(size=n_rows)
    terms = [[0, 4, 5], [1], [2, 7], [3], [6]] if seed & 1 else [[i] for i in range(8)]
    options = {
        "keep": [1] if seed & 2 else [],
        "weights": rng.uniform(0.2, 5, n_rows) if seed & 4 else None,
        "center": not seed & 8,
    }
    return X, y, terms, options


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize(("direction", "start"), SEARCHES)
@pytest.mark.parametrize("rule", RULES)
def test_every_step_agrees_with_refitting_every_model(rule, direction, start, seed):
    X, y, terms, options = random_problem(seed)
    slow = Refitting(X, y, terms, rule, 0.1, **options)
    chosen = slow.run(direction, start)

    selector = RULES[rule](
        0.1,
        direction=direction,
        start=start,
        keep=options["keep"],
        feature_groups=dict(enumerate(terms)),
        fit_intercept=options["center"],
    ).fit(X, y, sample_weight=options["weights"])

    columns = sorted(column for term in chosen for column in terms[term])
    assert selector.get_support(indices=True).tolist() == columns
    steps = selector.steps_
    moves = list(zip(steps["action"], map(int, steps["feature"]), strict=True))
    assert moves == [step[:2] for step in slow.steps]
    expected = np.array([step[2:] for step in slow.steps]).reshape(-1, 3)
    assert_allclose(steps[["statistic", "rss"]], expected[:, [0, 2]], rtol=1e-7)
    assert_allclose(steps["pvalue"], expected[:, 1], rtol=1e-6, atol=1e-8)

    weights = 1 if options["weights"] is None else options["weights"]
    rss = np.sum(weights * (y - selector.predict(X)) ** 2)
    assert_allclose(rss, slow.fit(chosen)[0])


def test_a_mixed_search_that_cycles_ends_on_a_model_that_passes_the_test():
    # Here a group leaves, a single column enters, and the group has to return.
    X, y, terms, _ = random_problem(27)
    selector = StepwiseFprimeSelector(0.3, feature_groups=terms).fit(X, y)
    assert "came back" in selector.stop_reason_
    chosen = {i for i, columns in enumerate(terms) if selector.support_[columns[0]]}
    _, pvalue = Refitting(X, y, terms, "F'", 0.3).test(chosen)
    assert pvalue > 0.3
