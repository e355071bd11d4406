"""From the case's terrain to the height and roughness of the ground at every corner of the mesh."""

from runtime.terrain.build import build_site, coverage, roughness_map
from runtime.terrain.site import Coverage, RoughnessMap, Site

__all__ = ["Coverage", "RoughnessMap", "Site", "build_site", "coverage", "roughness_map"]
