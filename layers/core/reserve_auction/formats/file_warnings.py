"""The channel for warnings about files: "accepted, but look at this".

A reader calls `warn`, however deep it is. The command or the receipt that asked for the file listens. With
no listener a warning becomes a Python warning, which is how the Python API gives them, so none is ever lost.
"""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict

from reserve_auction.market.faults import FileWarning

_listener: ContextVar[Callable[[FileWarning], None] | None] = ContextVar("listener", default=None)


class InputWarning(UserWarning):
    """A table was accepted, but something in it may not mean what its author intended."""

    def __init__(self, warning: FileWarning) -> None:
        super().__init__(warning)
        self.cause: str = warning.cause
        self.file: str | None = warning.file
        self.sheet: str | None = warning.sheet
        self.row: int | None = warning.row
        self.column: str | None = warning.column


def warn(warning: FileWarning) -> None:
    """Passes a warning to the innermost `collected_warnings`, or else issues it as a Python warning."""
    if listener := _listener.get():
        listener(warning)
    else:
        warnings.warn(InputWarning(warning), stacklevel=_depth_of_caller())


@contextmanager
def collected_warnings(show: Callable[[FileWarning], None] | None = None) -> Iterator[list[FileWarning]]:
    """Collects the block's warnings in a list, each once. They go no further, except to `show`."""
    found: list[FileWarning] = []
    seen: set[FileWarning] = set()

    def listen(warning: FileWarning) -> None:
        if warning not in seen:
            seen.add(warning)
            found.append(warning)
            if show:
                show(warning)

    token = _listener.set(listen)
    try:
        yield found
    finally:
        _listener.reset(token)


def warnings_as_json(found: Iterable[FileWarning]) -> list[dict[str, object]]:
    return [asdict(warning) | {"message": str(warning)} for warning in found]


def _depth_of_caller() -> int:
    """Returns the stack level of the first frame outside this package, which is the line to blame."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("reserve_auction."):
        frame, depth = frame.f_back, depth + 1
    return depth
