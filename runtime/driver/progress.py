"""Messages and progress on standard error: a bar on a terminal, and a few whole lines in a log."""

import sys
from contextlib import suppress
from time import monotonic
from typing import Any

#: A log's lines come after these many seconds, then ever more seldom, but at least this often.
_FIRST_LINE, _LONGEST_SILENCE = 10, 600
_BAR = "{percentage:3.0f}%|{bar}| {n:.0f} of {total:.0f} s{postfix}"


def spoken(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.{int(seconds < 10)}f} s"


class Progress:
    def __init__(self, silent: bool) -> None:
        self._silent = silent
        self._bar: Any = None
        self._first: tuple[float, float] | None = None
        self._next_line = float(_FIRST_LINE)

    def say(self, message: str) -> None:
        if self._silent:
            return
        with suppress(OSError):  # A closed pipe or a full log must not end the run.
            if self._bar is not None:
                self._bar.clear()
            print(message, file=sys.stderr, flush=True)

    def show(self, time: float, duration: float, step: float, limit: str, settling: str | None = None) -> None:
        """Call after each step. The pace is taken from the end of the first, which pays for compilation.

        `settling` tells how far a steady run has come, whose duration is only a limit.
        """
        if self._silent:
            return
        if self._first is None:
            self._first = monotonic(), time
            return
        elapsed = monotonic() - self._first[0]
        left = elapsed * (duration - time) / (time - self._first[1])
        status = f"step {step:.3g} s ({limit}), {spoken(left)} left"
        if settling is not None:
            status = ", ".join(filter(None, (settling, f"at most {spoken(left)} left")))
        if sys.stderr.isatty():
            self._draw(time, duration, status)
        elif elapsed >= self._next_line:
            self._next_line = elapsed + min(elapsed / 2 + _FIRST_LINE, _LONGEST_SILENCE)
            self.say(f"{time / duration:4.0%}  {time:.0f} of {duration:.0f} s, {status}")

    def _draw(self, time: float, duration: float, status: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(total=duration, initial=time, bar_format=_BAR, leave=False, dynamic_ncols=True, miniters=0)
        self._bar.set_postfix_str(status, refresh=False)
        self._bar.update(min(time, duration) - self._bar.n)

    def close(self) -> None:
        """Another run may follow."""
        self._first, self._next_line = None, float(_FIRST_LINE)
        if self._bar is not None:
            self._bar.close()
            self._bar = None
