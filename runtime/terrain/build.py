"""Choose between idealised and mapped ground. The libraries that read maps are slow to load, and so load late."""

from collections.abc import Sequence
from pathlib import Path

from runtime.case import Case
from runtime.terrain.shapes import idealised_site
from runtime.terrain.site import Coverage, Pair, RoughnessMap, Site


def build_site(case: Case, area: Pair | None = None) -> Site:
    """`area` is the size of the part that was asked for, about the middle. The rest may lie beyond the file."""
    if case.terrain.file is None:
        return idealised_site(case, area)
    from runtime.terrain.mapped import mapped_site

    return mapped_site(case, area)


def coverage(case: Case) -> Coverage:
    """What the case's terrain file offers, whatever its domain."""
    from runtime.terrain.terrain_file import file_coverage

    return file_coverage(case)


def roughness_map(case: Case, site: Site, files: Path | Sequence[Path]) -> RoughnessMap:
    from runtime.terrain.roughness import read_roughness

    return read_roughness(case, site, (files,) if isinstance(files, Path) else tuple(files))
