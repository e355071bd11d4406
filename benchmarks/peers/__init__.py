"""The same stencils from three generators. Only `stencils` and `with_stencilgen` may import our packages."""
