"""Tables of points and netCDF files whose names or coordinates could mislead."""

import netCDF4
import numpy as np
import pyproj
import pytest

from runtime.errors import InputError

X, Y = (each.ravel() for each in np.meshgrid(400015 + 90.0 * np.arange(14), 4799985 - 90.0 * np.arange(11)))
LON, LAT = pyproj.Transformer.from_crs(32612, 4326, always_xy=True).transform(X, Y)
INDEX = np.arange(len(X))


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, separator=","):
        rows = (separator.join(str(cell) for cell in row) for row in zip(*columns, strict=True))
        (tmp_path / "dem.csv").write_text("\n".join([header, *rows]).lstrip("\n"), "utf-8")
        return tmp_path / "dem.csv"

    return write


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        (",x,y,z", "ixyz"),
        ('"","x","y","z"', "qxyz"),
        ('"","x","y","z"', "sxyz"),
        ('"x" "y" "z"', "qxyz"),
        (",0,1,2", "ixyz"),
        ("0,1,2", "xyz"),
        ('"","V1","V2","V3"', "qxyz"),
        ("Unnamed: 0,y,x,z", "iyxz"),
        ("x,y,ElevFt", "xyf"),
        ("X,Y,ELEVFT", "xyf"),
        ("elev.ft,UTM_N,UTM_E", "fyx"),
        ("POINT_Y,POINT_X,grid_code", "yxz"),
        ("Hochwert,Rechtswert,Höhe", "yxz"),
        ("x [km],y [km],z [m]", "klz"),
        ("", "yxz"),
        ("lat,lon,x,y,z", "aoxyz"),
    ],
)
def test_columns_on_a_map(table, plane, assert_plane, header, layout):
    z = plane[0](X, Y)
    columns = {"i": INDEX, "x": X, "y": Y, "z": z, "f": z / 0.3048, "k": X / 1000, "l": Y / 1000, "a": LAT, "o": LON}
    columns |= {"q": [f'"{n + 1}"' for n in INDEX], "s": [f'"p{n}"' for n in INDEX]}
    assert_plane(table(header, *map(columns.get, layout), separator="," if "," in header else " "), crs=32612)


@pytest.mark.parametrize(
    "header", ["LatDD,LonDD,Elev", "LATDD,LONDD,ELEV", "latitud,longitud,altura", "Breite,Länge,H"]
)
def test_latitude_first_by_name(table, site_of, header):
    site = site_of(file=table(header, LAT, LON + 120, X / 1000), spacing=50)
    assert site.center == pytest.approx((LON.mean() + 120, LAT.mean()), abs=1e-3)


def test_latitude_first_by_value_or_by_key(table, site_of):
    for header in ("", "x,y,z", "phi,lambda,z"):
        assert site_of(file=table(header, LAT, LON, X / 1000)).center == pytest.approx(
            (LON.mean(), LAT.mean()), abs=1e-3
        )
    path = table("phi,lambda,z", LAT, LON + 120, X / 1000)
    with pytest.raises(InputError, match=r"terrain\.columns: .*longitude from latitude"):
        site_of(file=path)
    for columns in (["lambda", "phi", "z"], [2, 1, 3]):
        assert site_of(file=path, columns=columns).center[1] == pytest.approx(LAT.mean(), abs=1e-3)
    with pytest.raises(InputError, match=r"terrain\.columns: .*no column 'h'.*'phi'"):
        site_of(file=path, columns=[2, 1, "h"])
    assert "Longitude is taken to come before" in site_of(file=table("", LON + 120, LAT, X / 1000)).notes[0]


@pytest.mark.parametrize(("unit", "metres"), [("ft", 1200 / 3937), ("m", 1)])
def test_coordinates_are_converted_once(table, site_of, unit, metres):
    path = table(f"x ({unit}),y ({unit}),z (m)", (X - 200000) / metres, (Y - 4600000) / metres, X / 1000)
    site = site_of(file=path, crs=2241, spacing=90)
    assert site.cells[:2] == (13, 10) and site.origin[0] == pytest.approx(200015, abs=0.01)


@pytest.mark.parametrize(
    ("west", "wrap"), [(179.99, lambda lon: (lon + 180) % 360 - 180), (-0.01, lambda lon: lon % 360)]
)
@pytest.mark.parametrize("header", ["lon,lat,z", ""])
def test_longitudes_that_jump(table, site_of, corners, header, west, wrap):
    east, lat = (each.ravel() for each in np.meshgrid(np.arange(21) / 1000, -16.8 + np.arange(11) / 1000))
    site = site_of(file=table(header, wrap(west + east).round(6), lat, 100 + 1e4 * east))
    x, y, ground = corners(site)
    lon = pyproj.Transformer.from_crs(site.crs_wkt, 4326, always_xy=True).transform(x, y)[0]
    assert site.cells[0] == 21
    np.testing.assert_allclose(ground, 100 + 1e4 * ((lon - west + 1) % 360 - 1), atol=0.01)


def test_columns_are_counted_with_those_of_words(table, plane, assert_plane):
    labels, z = [f"p{n}" for n in INDEX], [f'"{value:,}"' for value in plane[0](X, Y)]
    for header in ("", "name,north,a,b", "name,y,x,z"):
        assert_plane(table(header, labels, Y, X, z), crs=32612, columns=[3, 2, 4])


def test_a_blank_coordinate_is_named(table, plane, assert_plane):
    path = table("# survey\nx,y,z", [*X[:50], "", *X[51:]], Y, plane[0](X, Y))
    assert "blank coordinate, from line 53" in assert_plane(path, crs=32612)


def test_kilometres_without_a_unit_are_doubted(table, site_of, plane):
    site = site_of(file=table("x,y,z", X / 100, Y / 100, plane[0](X, Y)), spacing=1)
    assert any("half of the ground slopes at 84°" in note for note in site.notes)


@pytest.fixture
def netcdf(tmp_path):
    def write(variables, **attributes):
        with netCDF4.Dataset(tmp_path / "dem.nc", "w") as file:
            file.setncatts(attributes)
            for name, (dimensions, values, *more) in variables.items():
                for dimension, size in zip(dimensions.split(), np.shape(values), strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, size)
                variable = file.createVariable(name, "f8", dimensions.split())
                variable.setncatts(*more or [{}])
                variable[...] = values
        return tmp_path / "dem.nc"

    return write


@pytest.mark.parametrize("layout", ["indices", "transposed", "rotated pole", "times", "bare kilometres"])
def test_netcdf_placed_by_whole_grids(netcdf, plane, site_of, corners, layout):
    lon, lat, z = (each.reshape(11, 14) for each in (LON, LAT, plane[0](X, Y)))
    variables = {"lon": ("y x", lon), "lat": ("y x", lat), "orog": ("y x", z)}
    step, units = {"rotated pole": (0.0008, "degrees"), "bare kilometres": (0.09, "")}.get(layout, (1, ""))
    variables |= {name: (name, step * np.arange(size), {"units": units}) for name, size in (("x", 14), ("y", 11))}
    if layout == "transposed":
        variables["orog"] = ("x y", z.T)
    if layout == "times":
        variables = {
            name: ("Time j i", [each, each]) for name, each in {"XLONG": lon, "XLAT": lat, "HGT": z, "T2": lat}.items()
        }
    x, y, ground = corners(site_of(file=netcdf(variables), spacing=20, size=[800, 600, 1000]))
    np.testing.assert_allclose(ground, plane[0](x, y), rtol=0, atol=0.01)


@pytest.mark.parametrize("turn", [0, 30])
def test_the_static_driver_of_palm(netcdf, plane, assert_plane, turn):
    along, cos, sin = 25 + 50.0 * np.arange(60), np.cos(np.radians(turn)), np.sin(np.radians(turn))
    x, y = np.meshgrid(along, along)
    east, north = 400600 - 1500 * (cos + sin), 4799550 - 1500 * (cos - sin)
    heights = plane[0](east + cos * x + sin * y, north - sin * x + cos * y) - 700
    variables = {"x": ("x", along), "y": ("y", along), "zt": ("y x", heights), "buildings_2d": ("y x", x * 0)}
    variables["crs"] = ("", 0, {"epsg_code": "EPSG:32612"})
    origin = {"origin_x": east, "origin_y": north, "origin_z": 700, "rotation_angle": turn}
    assert "PALM" in assert_plane(netcdf(variables, **origin))
    to_globe = pyproj.Transformer.from_crs(32612, 4326, always_xy=True).transform
    lon, lat = to_globe(east + cos * x + sin * y, north - sin * x + cos * y)
    assert_plane(netcdf(variables | {"lon": ("y x", lon), "lat": ("y x", lat)}, **origin))
    del variables["crs"]
    origin["origin_lon"], origin["origin_lat"] = to_globe(east, north)
    assert_plane(netcdf(variables, **origin))
