"""Seeded random draws, in rounds: permutations, random signs, and signed sums."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..._factor import squared_lengths, unit_columns
from ..._typing import Floats

ROUND = 2**10  # Draws between two looks at the p-values.

# Units that get signs when all their scores are at hand. The others are then many and
# each is smaller than these, so their sum is close to normal.
_MAX_SIGNED = 200
_RIDGE = 1e-12  # Lets a singular correlation matrix have a Cholesky factor.
_SUMS_BATCH = 2**22  # Numbers in memory.

RoundSeed = Callable[[int], list[int]]
"""Gives the seed of a round from its number, so that any round can be drawn again."""


class Draws(ABC):
    """Random draws that come in numbered rounds, each in batches with a row a draw.

    Attributes
    ----------
    round_size : int
    least_pvalue : float
        The chance that a draw repeats the data, below which no p-value can be.
    """

    round_size = ROUND
    least_pvalue = 0.0

    @abstractmethod
    def batches(self, number: int, count: int) -> Iterable[Any]:
        """Return the batches of the first `count` draws of a round."""


class _Generated(Draws):
    """Draws that come straight from a random generator."""

    def __init__(self, round_seed: RoundSeed, batch_size: int) -> None:
        self._round_seed = round_seed
        self._batch_size = batch_size

    @abstractmethod
    def _draw(self, rng: np.random.Generator, count: int) -> Any:
        """Return `count` draws, as rows."""

    def batches(self, number: int, count: int) -> Iterator[Any]:
        """Yield the batches of the first `count` draws of a round."""
        rng = np.random.default_rng(self._round_seed(number))
        for start in range(0, count, self._batch_size):
            yield self._draw(rng, min(self._batch_size, count - start))


class Permutations(_Generated):
    """Random orders of `n_rows` rows."""

    def __init__(self, n_rows: int, round_seed: RoundSeed, batch_size: int) -> None:
        super().__init__(round_seed, batch_size)
        self._n_rows = n_rows

    def _draw(self, rng: np.random.Generator, count: int) -> Any:
        # Sorting random keys is twice as fast as a shuffle. Each key ends in the bits
        # of its own position, so the sorted keys spell out the permutation.
        position_bits = int(self._n_rows).bit_length()
        keys = rng.bit_generator.random_raw((count, self._n_rows)).view(np.int64)
        keys <<= position_bits
        keys |= np.arange(self._n_rows)
        keys.sort(axis=1)
        keys &= (1 << position_bits) - 1
        return keys


class RandomSigns(_Generated):
    """Multipliers for the wild bootstrap: Rademacher signs, and then normal numbers.

    If the units' scores are independent and symmetric about zero, every choice of signs
    is as likely as the one observed, whatever their variances. The many small units
    need no sign each: their sum is drawn as normal, from a root of its covariance.

    Parameters
    ----------
    n_signed, n_normal : int
        The units with a sign, and the rows of that root.
    n_units : int
        All the units, small ones included.
    round_seed : callable
    two_sided : bool
        Whether a statistic is unchanged when all the signs are reversed.
    round_size, batch_size : int
        A batch is a whole round unless its size is given.
    """

    def __init__(
        self,
        n_signed: int,
        n_normal: int,
        n_units: int,
        round_seed: RoundSeed,
        *,
        two_sided: bool = True,
        round_size: int = ROUND,
        batch_size: int | None = None,
    ) -> None:
        super().__init__(round_seed, batch_size or round_size)
        self._n_signed = n_signed
        self._n_normal = n_normal
        self.round_size = round_size
        n_free_signs = n_units - 1 if two_sided else n_units
        self.least_pvalue = 2.0 ** -min(n_free_signs, 1000)

    def _draw(self, rng: np.random.Generator, count: int) -> Floats:
        bits = rng.integers(2, size=(count, self._n_signed), dtype=np.int8)
        normals = rng.standard_normal((count, self._n_normal))
        return np.hstack([2 * bits - 1, normals])


class SignedSums(Draws):
    """Sums of the rows of `scores`, each row times a multiplier from `signs`.

    `width` is how many numbers the user of a draw holds, if more than its sums.
    """

    def __init__(self, signs: Draws, scores: Floats, width: int = 1) -> None:
        self._signs = signs
        self._scores = scores
        self._batch_size = max(_SUMS_BATCH // max(width, scores.shape[1]), 1)
        self.round_size = signs.round_size
        self.least_pvalue = signs.least_pvalue

    def batches(self, number: int, count: int) -> Iterator[Floats]:
        """Yield the batches of the first `count` sums of a round."""
        for multipliers in self._signs.batches(number, count):
            for start in range(0, len(multipliers), self._batch_size):
                yield multipliers[start : start + self._batch_size] @ self._scores


class Remembered(Draws):
    """Draws whose first `n_rounds` are kept, since many tests will use them."""

    def __init__(self, draws: Draws, n_rounds: float = np.inf) -> None:
        self._draws = draws
        self._n_rounds = n_rounds
        self._kept: dict[tuple[int, int], list[Any]] = {}
        self.round_size = draws.round_size
        self.least_pvalue = draws.least_pvalue

    def batches(self, number: int, count: int) -> Iterable[Any]:
        """Return the batches of the first `count` draws of a round."""
        if number >= self._n_rounds:
            return self._draws.batches(number, count)
        if (number, count) not in self._kept:
            self._kept[number, count] = list(self._draws.batches(number, count))
        return self._kept[number, count]


def split_by_size(scores: Floats) -> tuple[Floats, Floats]:
    """Return the largest units' scores, and a root of the others' cross-products.

    Each unit is a row. The result doesn't depend on their order.
    """
    keys = -squared_lengths(scores)
    order = np.argsort(keys, kind="stable")
    # Units of equal size go by their scores. Sorting all by every column is slow.
    _, counts = np.unique(keys, return_counts=True)
    is_tied = np.repeat(counts > 1, counts)
    tied = order[is_tied]
    order[is_tied] = tied[np.lexsort([*scores[tied].T, keys[tied]])]
    large, small = np.split(scores[order], [_MAX_SIGNED])
    if not len(small):
        return large, small
    unit, lengths = unit_columns(small, in_place=True)
    correlations = unit.T @ unit + _RIDGE * np.eye(len(lengths))
    return large, np.linalg.cholesky(correlations).T * lengths
