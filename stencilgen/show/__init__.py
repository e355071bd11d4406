"""Specs and kernels as people read them: `python -m stencilgen show`, and docs/equations.md."""
