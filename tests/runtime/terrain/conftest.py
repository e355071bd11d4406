from pathlib import Path

import numpy as np
import pytest
import tomli_w

from runtime.case import load_case
from runtime.terrain import build_site

SAMPLES = Path(__file__).resolve().parents[4] / "shared" / "data" / "terrain"


@pytest.fixture
def case_of(tmp_path):
    """Load a case from keys of [terrain]; those of [domain] are picked out by name."""

    def build(**keys):
        domain = {"spacing": 100, "boundaries": "open"}
        domain |= {key: keys.pop(key) for key in ("size", "spacing", "boundaries", "levels", "cube") if key in keys}
        terrain = {key: str(value) if isinstance(value, Path) else value for key, value in keys.items()}
        path = tmp_path / "case.toml"
        path.write_text(tomli_w.dumps({"domain": domain, "terrain": terrain, "time": {"duration": 0}}))
        return load_case(path)

    return build


@pytest.fixture
def site_of(case_of):
    return lambda area=None, **keys: build_site(case_of(**keys), area)


@pytest.fixture
def corners():
    """x, y and the ground at every finest corner of a site."""

    def of(site, levels=0):
        i, j = (np.arange((site.cells[axis] << levels) + 1) for axis in (0, 1))
        x, y = (site.origin[axis] + index * site.spacing[axis] / 2**levels for axis, index in enumerate((i, j)))
        return *np.meshgrid(x, y), site.ground(i, j)

    return of


@pytest.fixture
def sample():
    def find(name):
        if not (SAMPLES / name).exists():
            pytest.skip(f"the sample {name} is not beside the repository")
        return SAMPLES / name

    return find


@pytest.fixture
def geotiff(tmp_path):
    """Write heights whose first pixel has its outer corner at `corner`."""
    import rasterio

    def write(heights, corner=(400000, 4800000), step=(30, -30), crs="EPSG:32612", point=False, unit=None, **more):
        heights = np.asarray(heights)
        bands = heights.reshape(-1, *heights.shape[-2:])
        more.setdefault("transform", rasterio.Affine(step[0], 0, corner[0], 0, step[1], corner[1]))
        path = tmp_path / more.pop("name", "made.tif")
        shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
        with rasterio.open(path, "w", driver="GTiff", dtype=heights.dtype, crs=crs, **shape, **more) as file:
            file.update_tags(AREA_OR_POINT="Point" if point else "Area")
            file.write(bands)
            if unit:
                file.units = [unit]
        return path

    return write
