from types import SimpleNamespace

import numpy as np
import pytest

from runtime.atmosphere.profile import load_profile
from runtime.case import load_case

CASE = "domain = {size = [1, 1, 1], spacing = 1}\ntime.duration = 0"


@pytest.fixture(scope="session")
def air():
    """An atmosphere with a constant lapse rate, whose pressure is known exactly, in SI units."""
    z = np.array([120.0, 480, 1050, 1900, 3100, 4400, 6200, 8500])
    t = 291 - 0.006 * z
    p = 101_000 * (t / 291) ** (9.81 / 287 / 0.006)
    dew = t - 6
    partial, most = (611.2 * np.exp(17.67 * (k - 273.15) / (k - 29.65)) for k in (dew, t))
    u, v = 4 + z / 400, 6 - z / 900
    return SimpleNamespace(
        z=z,
        t=t,
        p=p,
        dew=dew,
        u=u,
        v=v,
        theta=t * (1e5 / p) ** (2 / 7),
        vapour=0.622 * partial / (p - partial),
        humidity=partial / most,
        speed=np.hypot(u, v),
        direction=np.degrees(np.arctan2(-u, -v)) % 360,
    )


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """The profile over mapped ground, from a sounding's text, bytes or path, and keys of [atmosphere]."""
    folder = tmp_path_factory.mktemp("air")
    (folder / "case.toml").write_text(CASE)

    def load(sounding, *keys, duration=0, floor=120, position=None):
        if isinstance(sounding, str | bytes):
            (folder / "air").write_bytes(sounding.encode() if isinstance(sounding, str) else sounding)
            sounding = "air"
        settings = [f"atmosphere.{key}" for key in (f"sounding={sounding}", *keys)]
        settings += [f"time.duration={duration}", *["terrain.file=dem.tif"] * bool(floor)]
        return load_profile(load_case(folder / "case.toml", settings), floor, 8500, position)

    return load


@pytest.fixture(scope="session")
def csv():
    def csv(columns, separator=","):
        rows = zip(*np.broadcast_arrays(*map(np.asarray, columns.values())), strict=True)
        cells = [[f"{x:.7g}".replace("nan", "") if x.dtype.kind == "f" else str(x) for x in row] for row in rows]
        return "".join(separator.join(row) + "\n" for row in [columns, *cells])

    return csv


@pytest.fixture(scope="session")
def is_the_air(air):
    def check(profile, moist=False):
        assert profile.theta(air.z) == pytest.approx(air.theta, abs=0.15)
        assert np.array(profile.wind(air.z)) == pytest.approx(np.array([air.u, air.v]), abs=0.25)
        if moist:
            assert profile.vapour(air.z) == pytest.approx(air.vapour, rel=0.02)

    return check
