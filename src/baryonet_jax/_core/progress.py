"""Progress bars."""

from typing import Any

from tqdm.auto import tqdm


def progress_bar(progress: bool | None, *args: Any, **kwargs: Any) -> Any:
    """A tqdm bar that is shown if `progress` is true or, if it is None, on a terminal."""
    return tqdm(*args, disable=None if progress is None else not progress, **kwargs)
