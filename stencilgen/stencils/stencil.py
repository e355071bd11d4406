"""What `toolkit.stencil` makes."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stencilgen.errors import caller
from stencilgen.language.symbols import Access
from stencilgen.lowering.reserved import is_reserved
from stencilgen.stencils.definition import Definition, define
from stencilgen.stencils.source import LANGUAGES, Sources, real_type

if TYPE_CHECKING:
    import loopy

    from stencilgen.stencils.arguments import Signature
    from stencilgen.stencils.launch import Launcher


class Stencil:
    """Assignments to fields, to be made on arrays. Every value is computed from the arrays as they were before."""

    def __init__(self, definition: Definition) -> None:
        self._definition, self._sources = definition, Sources(definition)

    @cached_property
    def _runner(self) -> "tuple[Signature, Launcher]":
        # PyOpenCL and loopy are slow to load, and a spec that imports the toolkit needs neither.
        from stencilgen.stencils.arguments import Signature
        from stencilgen.stencils.launch import Launcher

        return Signature(self._definition), Launcher(self._definition, self._sources)

    def __call__(self, /, *unnamed: Any, **arguments: Any) -> None:
        """Write every point whose stencil lies inside the arrays, and leave the others as they were.

        Each field takes a NumPy or PyOpenCL array, [z, y, x], [y, x] or [x], and each parameter a number.
        `spacing` is (dx, dy, dz), and `origin` is the position of the arrays' low corner.
        """
        if unnamed:
            names = ", ".join(f"{field.name}=..." for field in self._definition.fields)
            raise TypeError(f"a stencil takes its arguments by name, as in ({names})")
        signature, launcher = self._runner
        launcher.run(signature.check(arguments))

    def source(self, language: str = "opencl", dtype: Any = np.float32, name: str = "stencil") -> str:
        """A file of "opencl", "c" or "cuda" that compiles alone, and defines the function `name`."""
        if language not in LANGUAGES:
            raise ValueError(f"there is no source in {language!r}; choose one of {', '.join(LANGUAGES)}")
        return self._sources.render(language, real_type(dtype), _function_name(name), offsets=False)

    def to_loopy(self, dtype: Any = np.float32, dimensions: int = 3, name: str = "stencil") -> "loopy.TranslationUnit":
        """A kernel with the arithmetic, over the indices i, j and k, for arrays of so many dimensions."""
        from stencilgen.stencils.loopy_kernel import loopy_kernel

        if dimensions not in range(self._definition.dimensions, 4):
            raise ValueError(f"dimensions must be from {self._definition.dimensions} to 3, not {dimensions}")
        return loopy_kernel(self._definition, real_type(dtype), dimensions, _function_name(name))

    def __repr__(self) -> str:
        definition = self._definition
        taken = ", ".join(quantity.name for quantity in (*definition.fields, *definition.parameters))
        return f"<stencil of {taken}; writes {', '.join(field.name for field in definition.outputs)}>"


def _function_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or is_reserved(name):
        raise ValueError(f"name must be a letter, then letters, digits or _, and no word of C; {name!r} is not")
    return name


def stencil(assignments: Mapping[Access, Any]) -> Stencil:
    """Turn {field: expression} into a function of your own arrays. See docs/stencils.md."""
    return Stencil(define(assignments, caller()))
