"""The checks of `python -m stencilgen verify`. Each gives a short verdict, None if it does not apply, or raises."""


class Refuted(Exception):
    """A spec, or a kernel made from it, is not what it should be."""
