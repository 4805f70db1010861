"""Share out blocks of rows among as many threads as BLAS is allowed.

BLAS splits a cross-product by columns, and with a few hundred of them gains almost
nothing from a second core. A block of rows for each core nearly doubles the speed.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

_Result = TypeVar("_Result")

_MIN_BLOCKS_EACH = 10  # Each thread holds a block, so this bounds the memory.
_LIMITING = threading.Lock()  # The limit on BLAS is one for the whole process.


def share_out(
    work: Callable[[list[slice]], _Result], blocks: list[slice]
) -> list[_Result]:
    """Return the results of `work` on consecutive parts of `blocks`."""
    most = len(blocks) // _MIN_BLOCKS_EACH
    if most > 1 and (blas := _blas()) is not None:
        with _LIMITING:
            allowed = min((pool["num_threads"] for pool in blas.info()), default=1)
            if (n := min(most, allowed)) > 1:
                cuts = [len(blocks) * i // n for i in range(n + 1)]
                parts = [blocks[cuts[i] : cuts[i + 1]] for i in range(n)]
                with blas.limit(limits=1), ThreadPoolExecutor(n) as threads:
                    return list(threads.map(work, parts))
    return [work(blocks)]


@cache
def _blas() -> Any:
    """Return the control of BLAS's threads, from a package that scikit-learn brings."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController().select(user_api="blas")
