"""The same stencils from three generators.

Only `stencils`, `with_stencilgen` and `with_toolkit` may import our packages.
"""
