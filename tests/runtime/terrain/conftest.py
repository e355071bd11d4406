import json
from pathlib import Path

import numpy as np
import pyproj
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
        terrain = json.loads(json.dumps(keys, default=str))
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
        more.setdefault("driver", "GTiff")
        with rasterio.open(path, "w", dtype=heights.dtype, crs=crs, **shape, **more) as file:
            if more["driver"] == "GTiff":
                file.update_tags(AREA_OR_POINT="Point" if point else "Area")
            file.write(bands)
            if unit:
                file.units = [unit]
        return path

    return write


@pytest.fixture
def plane():
    """A slope as a function of x and y, and its heights, all whole, on the default grid of `geotiff`."""

    def height(x, y):
        return 1000 + (x - 400015) / 10 + (4799985 - y) / 30

    return height, height(400015 + 30.0 * np.arange(40), 4799985 - 30.0 * np.arange(30)[:, None])


@pytest.fixture
def assert_plane(site_of, corners, plane):
    def check(file, within=1e-3, epsg=32612, **keys):
        site = site_of(file=file, spacing=20, size=[1000, 700, 1000], center=[400600, 4799550], **keys)
        x, y, ground = corners(site)
        np.testing.assert_allclose(ground, plane[0](x, y), rtol=0, atol=within)
        assert (site.crs_wkt and pyproj.CRS(site.crs_wkt).to_epsg()) == epsg
        return " ".join(site.notes)

    return check
