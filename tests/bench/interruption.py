"""Signals end a run by an exception, but never in the middle of setting up or clearing away."""

import contextlib
import signal
from typing import Callable, ContextManager, Iterator, TypeVar

SIGNALS = signal.SIGHUP, signal.SIGINT, signal.SIGTERM
Resource = TypeVar("Resource")
received: list[int] = []


def exit_if_signalled() -> None:
    if received:
        raise SystemExit(128 + received[0])


def exit_on_signals() -> None:
    def handle(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            exit_if_signalled()

    for number in SIGNALS:
        signal.signal(number, handle)


@contextlib.contextmanager
def undisturbed() -> Iterator[None]:
    """Signals wait, also for the commands that are started meanwhile."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Cleanup:
    """Holds resources, and releases them in reverse order."""

    def __init__(self) -> None:
        self.stack = contextlib.ExitStack()

    def __enter__(self) -> "Cleanup":
        return self

    def __exit__(self, *_: object) -> None:
        with undisturbed():
            self.stack.close()

    def hold(self, make: Callable[[], ContextManager[Resource]]) -> Resource:
        with undisturbed():
            return self.stack.enter_context(make())
