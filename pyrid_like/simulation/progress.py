"""The progress bar of a run."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(is_shown: bool, done: int, total: int | None) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with the steps done and their total, which changes if `dt` does. None is no end."""
    if not is_shown:
        yield lambda done, total: None
        return
    from tqdm import TqdmWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TqdmWarning)  # that a notebook lacks ipywidgets; the text bar does as well
        from tqdm.auto import tqdm

    def show(done: int, total: int | None) -> None:
        bar.total = total
        bar.update(done - bar.n)

    # Steps can slow down at any time, so no update is skipped; and the estimate should soon forget any compiling.
    with tqdm(total=total, initial=done, unit="step", delay=1.0, miniters=1, smoothing=0.8) as bar:
        yield show
