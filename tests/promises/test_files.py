"""The case keys and output variables of release bc7720f keep their names and meanings. Add; remove nothing."""

import tomllib
from pathlib import Path

import netCDF4
import pytest
import tomli_w

import runtime
from runtime.device.mpi import comm_world
from runtime.driver.plan import plan_run

ROOT = Path(__file__).parents[2]
SMALLEST = {"domain": {"size": [3200, 3200, 3200], "spacing": [400, 400, 400]}, "time": {"duration": 60}}
DEFAULTS = {
    "domain": {"boundaries": ["periodic", "periodic"], "levels": 0},
    "terrain": {"offset": 0},
    "surface": {"condition": "free-slip", "roughness": 0.03},
    "atmosphere": {"wind": [0, 0], "brunt_vaisala": 0.01, "theta": 300, "pressure": 100000, "balanced": False},
    "physics": {"turbulence": "tke", "coriolis": 0},
    "sponge": {"enabled": True, "timescale": 300},
    "numerics": {"scheme": "split-explicit", "precision": "single"},
    "output": {"mast_interval": 60},
}
#: Between them, every key and every choice.
SETTINGS = [
    {"domain": {"boundaries": ["open", "periodic"], "levels": 1, "cube": 4}},
    {"domain": {"levels": 2, "refine": [{"level": 1, "box": [[0, 1], [0, 2], [0, 3]]}]}},
    *({"terrain": {"shape": s, "height": 9, "radius": 99}} for s in ("bell", "cosine", "hemisphere", "ridge")),
    {"terrain": {"formula": "sqrt(abs(x)) + exp(log(pi)) * sin(y) / cos(1) - tanh(min(x, max(y, 1, 2)))**2"}},
    {"terrain": {"file": "HERE/dem.nc", "center": [1, 2], "taper": 5, "crs": "local", "variable": "h", "offset": 3}},
    *({"terrain": {"file": "HERE/dem.tif", "nodata": -1, "units": units}} for units in ("m", "ft", "us-ft")),
    *({"surface": {"condition": c, "roughness": 1, "heat_flux": "z / 1000"}} for c in ("no-slip", "log-law")),
    {"atmosphere": {"wind": [1, 2], "brunt_vaisala": 0, "theta": 280, "pressure": 90000}},
    {"atmosphere": {"sounding": "HERE/air.txt", "theta_perturbation": "x / 1000", "balanced": True}},
    {"physics": {"turbulence": "constant", "viscosity": 75, "coriolis": 1e-4, "equations": "HERE/spec.py"}},
    {"physics": {"turbulence": "none"}, "parameters": {"gravity": 3.7}},
    {"sponge": {"enabled": False, "bottom": 2000, "timescale": 100}},
    {"time": {"step": 0.5}, "numerics": {"scheme": "leapfrog", "precision": "double"}},
    {"output": {"file": "HERE/a.nc", "interval": 5, "heights": [10], "checkpoint_interval": 9, "mean_from": 3}},
    {"output": {"mast_interval": 1, "masts": [{"name": "a", "position": [1, 2], "heights": [10]}]}},
]
#: By dimensions and units.
GRIDDED = {
    ("time zn yn xn", "m s-1"): "u v w u_mean v_mean w_mean",
    ("time z y x", "K"): "theta theta_mean",
    ("time z y x", "Pa"): "p_prime p_prime_mean",
    ("time z y x", "kg m-3"): "rho_prime rho_prime_mean",
    ("time z y x", "m2 s-2"): "tke tke_mean",
    ("z y x", "1"): "volume_fraction",
    ("yn xn", "m"): "terrain",
    ("time height yn xn", "m s-1"): "u_agl v_agl w_agl u_agl_mean v_agl_mean w_agl_mean",
    ("cube cube_side", "m"): "cube_extent",
    ("time", "seconds since 1970-01-01 00:00:00"): "time",
    ("", None): "crs",
} | {(name, "m"): name for name in ("x", "y", "z", "xn", "yn", "zn", "height")}
IN_THE_ROOT = {
    ("time", "kg"): "mass",
    ("time", "N"): "drag_x drag_y",
    ("mast mast_time", "m s-1"): "u_mast v_mast w_mast",
    ("mast", "m"): "mast_x mast_y mast_height",
    ("mast mast_name_length", None): "mast_name",
    ("mast_time", "seconds since 1970-01-01 00:00:00"): "mast_time",
}


@pytest.mark.parametrize(("given", "expected"), [({}, DEFAULTS), *((each, each) for each in SETTINGS)])
def test_a_key_keeps_its_value_or_gets_its_default(tmp_path, given, expected):
    tables = {name: SMALLEST.get(name, {}) | given.get(name, {}) for name in SMALLEST | given}
    (tmp_path / "case.toml").write_text(tomli_w.dumps(tables).replace("HERE/", ""))
    loaded = tomllib.loads(runtime.load_case(tmp_path / "case.toml").to_toml().replace(str(tmp_path), "HERE"))
    assert {name: {key: loaded[name].get(key) for key in keys} for name, keys in expected.items()} == expected


@pytest.mark.parametrize(
    ("scheme", "name"),
    [
        ("split-explicit", "gravity"),
        ("split-explicit", "sliver_pressure"),
        ("leapfrog", "diffusion_speed"),
        ("leapfrog", "pressure_diffusion_speed"),
    ],
)
def test_a_built_in_parameter_can_be_set(tmp_path, scheme, name):
    (tmp_path / "case.toml").write_text(tomli_w.dumps(SMALLEST))
    case = runtime.load_case(tmp_path / "case.toml", [f"numerics.scheme={scheme}", f"parameters.{name}=7"])
    assert plan_run(case, comm_world(), print).parameters[name] == 7


@pytest.mark.parametrize(
    "name",
    [f"cases/{name}" for name in ("quickstart", "bell", "hemisphere")]
    + [f"examples/{name}" for name in ("canopy", "cloud", "conduction", "pollutant")],
)
def test_the_cases_that_the_docs_named_are_still_there(name):
    assert runtime.load_case(ROOT / f"{name}.toml").time.duration > 0


def test_each_variable_keeps_its_dimensions_and_units(full_output):
    with netCDF4.Dataset(full_output) as file:
        for group, promised in ((file, GRIDDED | IN_THE_ROOT), (file["level_1"], GRIDDED)):
            for form, names in promised.items():
                for name in names.split():
                    assert (" ".join(group[name].dimensions), getattr(group[name], "units", None)) == form, name
        assert {"case", "cubes", "device", "spec_hash"} <= set(file.ncattrs())
        assert (file.format_version, file.Conventions) == (1, "CF-1.8")
        assert "12N" in file["crs"].crs_wkt
