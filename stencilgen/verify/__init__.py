"""The checks of `stencilgen verify`. Each gives a short verdict, None if it passes without one, or raises."""


class Refuted(Exception):
    """A spec, or a kernel made from it, is not what it should be."""


class NotMade(Exception):
    """A check that does not apply, or could not be made. A message says what that leaves unexamined."""

    def __init__(self, gap: str = "", verdict: str | None = None) -> None:
        super().__init__(gap)
        self.gap, self.verdict = gap, verdict
