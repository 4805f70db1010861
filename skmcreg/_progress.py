"""The one way in which long work shows its progress."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from sklearn.utils.parallel import Parallel

from ._extras import require
from ._inputs import check_flag, check_jobs


@contextmanager
def progress_bar(
    show: bool, description: str, total: int | None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the amount of work just done."""
    if not show:
        yield lambda amount: None
        return
    tqdm = require("tqdm.auto", "progress", "progress=True").tqdm
    with tqdm(
        desc=description, total=total, unit="", unit_scale=(total or 0) >= 10_000
    ) as bar:
        yield bar.update


def in_parallel(
    jobs: Iterable[Any], n_jobs: int | None, show: bool, description: str, total: int
) -> list[Any]:
    """Return the results of some delayed calls, in order."""
    check_jobs(n_jobs)
    check_flag("progress", show)
    try:
        parallel = Parallel(n_jobs, return_as="generator" if show else "list")
    except ValueError:  # This backend can't give results as they come.
        parallel = Parallel(n_jobs)
    results = []
    with progress_bar(show, description, total) as report:
        for result in parallel(jobs):
            results.append(result)
            report(1)
    return results
