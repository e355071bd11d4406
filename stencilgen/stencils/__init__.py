"""Stencils on the user's own arrays, with no model and no runtime. See docs/stencils.md."""
