"""From the case's terrain to the height of the ground at every corner of the mesh."""

from runtime.terrain.build import build_site
from runtime.terrain.site import Site

__all__ = ["Site", "build_site"]
