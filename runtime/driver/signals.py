"""Turn SIGINT and SIGTERM into a request to stop after the present step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Repeated signals change nothing: launchers pass on what the terminal has sent already."""
    requested = threading.Event()
    earlier = {}
    if threading.current_thread() is threading.main_thread():  # Python allows no other to set handlers.
        for number in (signal.SIGINT, signal.SIGTERM):
            earlier[number] = signal.signal(number, lambda *_: requested.set())
    try:
        yield requested
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
