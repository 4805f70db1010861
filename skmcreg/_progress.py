"""The one way in which long work shows its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    show: bool, description: str, total: int, unit: str
) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the amount of work just done."""
    if not show:
        yield lambda amount: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        raise ImportError(
            "progress=True needs tqdm. Install it, or skmcreg's 'progress' extra."
        ) from None
    with tqdm(desc=description, total=total, unit=unit, unit_scale=True) as bar:
        yield bar.update
