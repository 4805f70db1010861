"""Share out blocks of rows among as many threads as BLAS is allowed.

BLAS splits a cross-product by columns, and with a few hundred of them gains almost
nothing from a second core. A block of rows for each core can double the speed.

Each thread's BLAS must then keep to one core. It does for small products. For large
ones it must be limited, and the limit is one for the whole process. So that is done
only if the process has no other thread: one that forked meanwhile, or set and restored
a limit of its own, would be left with BLAS on one thread for good.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_Result = TypeVar("_Result")

_MIN_BLOCKS_EACH = 10  # Each thread holds a block, so this bounds the memory.


def share_out(
    work: Callable[[list[slice]], _Result], blocks: list[slice], limit_blas: bool = True
) -> list[_Result]:
    """Return the results of `work` on consecutive parts of `blocks`.

    Work that makes no large matrix products needn't `limit_blas`.
    """
    most = len(blocks) // _MIN_BLOCKS_EACH
    if most > 1 and (not limit_blas or threading.active_count() == 1):
        allowed = min((pool["num_threads"] for pool in _blas().info()), default=1)
        if (n := min(most, allowed)) > 1:
            cuts = [len(blocks) * i // n for i in range(n + 1)]
            parts = [blocks[cuts[i] : cuts[i + 1]] for i in range(n)]
            limit = _blas().limit(limits=1) if limit_blas else nullcontext()
            with limit, ThreadPoolExecutor(n) as threads:
                return list(threads.map(work, parts))
    return [work(blocks)]


@cache
def _blas() -> Any:
    """Return the controller of BLAS's thread limit."""
    return ThreadpoolController().select(user_api="blas")
