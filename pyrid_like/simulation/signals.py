"""Ctrl-C and SIGTERM wait for a whole step."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any


class Interruptions:
    """While it is entered, a signal is only noted, and is passed on when it is left."""

    def __init__(self) -> None:
        self.received: set[int] = set()
        self._previous: dict[int, Any] = {}
        self._calling: str | None = None

    def __enter__(self) -> "Interruptions":
        self.received, self._previous, self._calling = set(), {}, None
        if threading.current_thread() is threading.main_thread():  # no other thread may set a handler
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (None, signal.SIG_IGN):  # None was not set from Python
                    self._previous[number] = signal.signal(number, self._note)
        return self

    def _note(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGINT and number in self.received and self._calling:
            raise KeyboardInterrupt(
                f"Broke out of {self._calling}. The simulation is on a whole step, with no new checkpoint, "
                "and run() goes on from there."
            )
        self.received.add(number)

    def call(self, what: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a user's function. It may never return, so a second Ctrl-C raises in it at once."""
        try:
            self._calling = what
            return function(*arguments)
        finally:
            self._calling = None

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        if kind is KeyboardInterrupt:
            self.received.discard(signal.SIGINT)
        for number in sorted(self.received, reverse=True):  # SIGTERM first
            if self._previous[number] == signal.SIG_DFL:
                raise SystemExit(128 + number)
            signal.raise_signal(number)
