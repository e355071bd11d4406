"""Thomas's algorithm for V x − δ(g δx) = b along whole columns, in place. Values under the ground may be stale."""

from typing import NamedTuple

from stencilgen.language import Expr, Z, extent, named, position, shift, spacing, where
from stencilgen.language.symbols import Access


def _times(share: Expr, value: Expr) -> Expr:
    return where(share, share * value, 0)


class Tridiagonal(NamedTuple):
    #: g, between a point and the one below it.
    coupling: Access
    #: V until it is factorised.
    per_pivot: Access

    @property
    def _above(self) -> Expr:
        return named("coupling", where(extent[Z] - position[Z] - 3 * spacing[Z] / 4, shift(self.coupling, Z, 1), 0))

    @property
    def _passed_up(self) -> Expr:
        return named("passed", _times(self.coupling, shift(self.per_pivot, Z, -1)))

    def factorised(self) -> dict[Access, Expr]:
        """Upward."""
        pivot = self.per_pivot + self._above + self.coupling * (1 - self._passed_up)
        return {self.per_pivot: where(self.per_pivot, 1 / pivot, 0)}

    def eliminated(self, unknown: Access) -> Expr:
        """Upward."""
        return unknown + _times(self._passed_up, shift(unknown, Z, -1))

    def solved(self, unknown: Access) -> Expr:
        """Downward."""
        return named("solved", _times(self.per_pivot, unknown + _times(self._above, shift(unknown, Z, 1))))
