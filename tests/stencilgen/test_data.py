"""Data that the case gives, and what a spec can know of the ground and the sides. One model reads them all."""

import netCDF4
import numpy as np
import pytest
import rasterio

from runtime.errors import InputError

SPEC = """
from stencilgen import toolkit as sg

cover, edge = sg.Raster("cover", sg.CENTRE, "1"), sg.Raster("edge", sg.CORNER, "1", default=-1)
haze, supply = sg.DataField("haze", sg.CENTRE, "1", default=0), sg.Series("supply", "1", default=0)
fed, held = sg.Field("fed", sg.CENTRE, "1"), sg.Field("held", sg.CENTRE, "1")
kappa = sg.Parameter("kappa", "1", 0)

def build():
    model = sg.Model("data", sg.runge_kutta)
    shown = {"cover_map": cover, "edge_map": edge, "haze_field": haze, "normal": sg.ground_normal[sg.X]}
    for name, value in (shown | {"away": sg.ground_distance(sg.CENTRE)}).items():
        model.outputs.append(sg.Output(name, value, "1", name))
    model.evolve(fed)
    sides = sum(sg.side_flux(side, 10**power * supply) for power, side in enumerate(["west", "south", "lid"]))
    model.add_term(fed, "supply", sides + sg.ground_flux(supply / 10))
    model.totals.append(sg.Total("fed_total", [sg.volume * fed]))
    model.evolve(held)
    model.add_term(held, "spread", sg.divergence([kappa * sg.derivative(held, sg.X), 0, 0]))
    model.add_term(held, "sides", sg.side_value("west", held, 1, kappa) + sg.side_value("east", held, 3, kappa))
    return model
"""
CASE = """
[domain]
size = [80, 40, 160]
spacing = 10
boundaries = ["open", "periodic"]
[physics]
equations = "{spec}"
[data]
cover = 0
[time]
duration = 4
step = 1
"""
SLOPE = "terrain.formula='30 + x / 2'"


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "data.py"
    path.write_text(SPEC)
    return path.as_posix()


@pytest.fixture
def run(run_case, spec):
    return lambda *changes: run_case(*changes, text=CASE.format(spec=spec))


def write_map(path, function, west=-60):
    x, y = west + 2.5 + 5 * np.arange(24), 27.5 - 5 * np.arange(12)[:, None]
    shape = {"width": 24, "height": 12, "count": 1, "dtype": "float32", "nodata": -1e9}
    with rasterio.open(path, "w", "GTiff", transform=rasterio.Affine(5, 0, west, 0, -5, 30), **shape) as file:
        file.write(function(x, y).astype("float32"), 1)


def write_volume(path, x=(-50, -5, 50), units="m"):
    """In km along z, which falls, and with the dimensions out of order."""
    with netCDF4.Dataset(path, "w") as file:
        for name, points, unit in (
            ("time", [0, 1], "s"),
            ("x", x, units),
            ("z", [0.2, 0.1, 0], "km"),
            ("y", [-20, 20], "m"),
        ):
            file.createDimension(name, len(points))
            file.createVariable(name, "f8", (name,))[:] = points
            file[name].units = unit
        t, x, z, y = np.ix_(*(file[name][:] for name in ("time", "x", "z", "y")))
        file.createVariable("smog", "f8", ("time", "x", "z", "y"))[:] = t * (x + 2 * y + 3000 * z)


@pytest.mark.parametrize("size", [1e-9, 1e5])
@pytest.mark.slow
def test_a_raster_of_any_size_is_placed_on_every_level_and_read_anew(run, tmp_path, size):
    write_map(tmp_path / "map.tif", lambda x, y: size * (100 + x + 2 * y))
    result = run("data.cover=map.tif", "data.edge=map.tif", SLOPE, "domain.levels=1")
    for level in (result, result["level_1"]):
        assert np.allclose(level["cover_map"][0] / size, 100 + level["x"][:] + 2 * level["y"][:][:, None], rtol=1e-5)
        wanted = 100 + level["xn"][:] + 2 * level["yn"][:-2][:, None]
        assert np.allclose(level["edge_map"][0, -1, :-2] / size, wanted, rtol=1e-5)


@pytest.mark.slow
def test_the_default_fills_what_a_raster_lacks(run, tmp_path):
    write_map(tmp_path / "map.tif", lambda x, y: 7 + 0 * (x + y), west=0)
    row = run("data.edge=map.tif")["edge_map"][0, 0, 0]
    assert np.all(row[:3] == -1) and np.all(row[-3:] == 7)
    with pytest.raises(InputError, match=r"data\.cover: map.tif: it does not cover the whole domain"):
        run("data.cover=map.tif")


@pytest.mark.slow
def test_a_field_is_interpolated_from_netcdf_and_an_output_can_be_read_back(run, tmp_path):
    write_volume(tmp_path / "air.nc")
    result = run("data.haze={file='air.nc', variable='smog'}", SLOPE)
    z, y, x = np.ix_(*(result[name][:] for name in "zyx"))
    assert np.ma.allclose(result["haze_field"][0], x + 2 * y + 3 * z, atol=1e-4)
    again = run(f"data.haze={{file='{result.filepath()}', variable='haze_field'}}", SLOPE)
    assert np.ma.allclose(again["haze_field"][0], result["haze_field"][0])
    assert 'variable = "haze_field"' in again.case


@pytest.mark.parametrize("table", ["[[0, 0], [2, 4], [9, 4]]", "supply.csv"])
@pytest.mark.slow
def test_fluxes_through_the_ground_and_the_sides_follow_a_series(run, tmp_path, table):
    (tmp_path / "supply.csv").write_text("time (s),other,Supply [K m/s]\n0,1,0\n2,1,4\n9,1,4\n")
    result = run(f"data.supply={table}", SLOPE)
    west, lid, ground = 40 * 150, 80 * 40, 80 * 40 * np.hypot(1, 0.5)
    assert result["fed_total"][-1] == pytest.approx(12 * (west + 100 * lid + ground / 10), rel=1e-6)


@pytest.mark.slow
def test_values_on_two_sides_give_a_straight_line(run):
    result = run("parameters.kappa=40", "time.duration=240")
    assert np.allclose(result["held"][-1], 2 + result["x"][:] / 40, atol=1e-5)


@pytest.mark.slow
def test_the_ground_s_normal_and_distance(run):
    result = run(SLOPE)
    is_cut = (result["volume_fraction"][:] > 0) & (result["volume_fraction"][:] < 1)
    assert np.allclose(result["normal"][0][is_cut], -0.5 / np.hypot(1, 0.5)) and not result["normal"][0, -1].any()
    above = result["z"][:5][:, None] - 30 - result["x"][2:5] / 2
    assert np.ma.allclose(result["away"][0, :5, 0, 2:5], above / np.hypot(1, 0.5), atol=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("data.covr=1", r"data\.covr: .* Did you mean cover"),
        ("data.cover=absent.tif", r"data\.cover: absent.tif: there is no such file"),
        ("data.cover={formula='z'}", r"data\.cover: is a raster"),
        ("data.cover={path='a'}", r"data\.cover: cannot be a table"),
        ("data.supply=[[0, 1], [3, 1]]", r"data\.supply: it runs from 0 to 3 s"),
        ("data.supply=[[5, 1], [0, 1]]", r"data\.supply: its times must rise"),
        ("parameters.supply=1", r"Give it under \[data\]"),
        ("data.haze=air.nc", r"data\.haze: air.nc: it has no variable haze, only smog"),
        ("data.haze={file='narrow.nc', variable='smog'}", r"its x runs from -10 to 10 m"),
        ("data.haze={file='degrees.nc', variable='smog'}", r"x is in degrees_east"),
        ("data.haze=case0.toml", r"cannot be read as netCDF"),
    ],
)
def test_wrong_data_are_refused(run, tmp_path, change, message):
    write_volume(tmp_path / "air.nc")
    write_volume(tmp_path / "narrow.nc", x=(-10, 0, 10))
    write_volume(tmp_path / "degrees.nc", units="degrees_east")
    with pytest.raises(InputError, match=message):
        run(change)
