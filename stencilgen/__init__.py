"""Generates OpenCL kernels from finite-volume equations written in SymPy.

Specs are written with `stencilgen.language`. Nothing is imported here, so that a run whose kernels are up
to date never loads SymPy.
"""

__version__ = "0.1.0"
