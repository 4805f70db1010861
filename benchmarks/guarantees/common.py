"""The kinds of error, and tables as Markdown."""

import numpy as np


def normal(rng, x):
    return rng.normal(size=len(x))


def heavy(rng, x):
    """Student's t on 3 degrees of freedom, with unit variance."""
    return rng.standard_t(3, size=len(x)) / np.sqrt(3)


def unequal(rng, x):
    """Normal, with a spread that doubles for each standard deviation of x."""
    spread = 2 ** ((x - x.mean()) / x.std())
    return rng.normal(scale=spread / np.sqrt(np.mean(spread**2)))


def markdown(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def percent_se(rate, runs):
    return f"{100 * np.sqrt(rate * (1 - rate) / runs):.1f}"
