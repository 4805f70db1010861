"""Draw the README's picture again."""

from pathlib import Path

from sklearn.datasets import load_diabetes

from skmcreg import FmaxSelector
from skmcreg.plotting import SelectionPathDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
selector = FmaxSelector(alpha=0.05, direction="forward").fit(X, y)
figure = SelectionPathDisplay.from_estimator(selector).figure_
figure.set_size_inches(6.4, 3)
figure.savefig(Path(__file__).with_name("path.png"), dpi=90)
