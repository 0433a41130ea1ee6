"""Stopping on a signal without harm to the result file."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class _Interrupt(BaseException):
    """Passes through the handlers that record a point as failed."""


class Stop:
    """Whether a signal has asked the run to stop. It cuts short a solve, but never a write or a message."""

    def __init__(self) -> None:
        self.requested = False
        self._interruptible = False

    def _on_signal(self, *_: object) -> None:
        self.requested = True
        if self._interruptible:
            self._interruptible = False
            raise _Interrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over the signals for a while."""
        previous = {number: signal.signal(number, self._on_signal) for number in _SIGNALS}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def unless_stopped(self, action: Callable[..., T], *arguments: object) -> T | None:
        """The action's result, or None if a signal came before it ended."""
        try:
            try:
                self._interruptible = True
                result = None if self.requested else action(*arguments)
            finally:
                self._interruptible = False
        except _Interrupt:
            return None
        # A library may have turned the interrupt into an error of its own, which is no fault of the point.
        return None if self.requested else result
