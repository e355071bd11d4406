import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.case import load_case
from runtime.case.explain import known_keys
from runtime.errors import InputError

BELL = """[domain]
size = [6400, 3200, 1600]
spacing = 200
[terrain]
shape = "bell"
height = 400
radius = 1000
[atmosphere]
wind = [10, 0]
[time]
duration = 60
"""
KEYS = [f"{table}.{key}" for table, key in known_keys() if table and "." not in table]
MAST = '{name = "Mât \\"A\\"", position = [1, 2], heights = [50, 10]}'
FUZZ = settings(max_examples=300, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "hill.toml"

    def load(*overrides, text=BELL, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_case(path, overrides)

    return load


def test_defaults(load):
    case = load()
    assert (case.domain.spacing, case.domain.boundaries) == ((200, 200, 200), ("periodic", "periodic"))
    assert case.output.file == Path.cwd() / "hill.nc"
    tables = tomllib.loads(case.to_toml())
    assert tables["sponge"] == {"enabled": True, "timescale": 300}
    assert tables["numerics"] == {"scheme": "split-explicit", "precision": "single"}
    assert (case.atmosphere.brunt_vaisala, case.atmosphere.theta, case.atmosphere.pressure) == (
        0.01,
        300,
        1e5,
    )
    assert (case.physics.turbulence, case.surface.condition) == ("tke", "free-slip")


def test_a_full_case_loads_again_from_its_toml(load, tmp_path):
    case = load(
        "terrain.file=maps/dem.tif",
        "terrain.crs=32612",
        "atmosphere.sounding=air.txt",
        "atmosphere.theta_perturbation=exp(-z)",
        "surface.heat_flux=0.1",
        "domain.levels=1",
        "domain.refine=[{level = 1, box = [[0, 1], [0, 1], [0, 1]]}]",
        f"output.masts=[{MAST}]",
        "parameters.rate=2",
    )
    assert case.terrain.file == case.path.parent / "maps" / "dem.tif"
    assert (case.terrain.shape, case.terrain.crs) == (None, "EPSG:32612")
    assert case.output.masts[0].heights == (10, 50)
    assert case.surface.heat_flux(x=0) == 0.1
    (tmp_path / "copy.toml").write_text(case.to_toml(), "utf-8")
    assert load_case(tmp_path / "copy.toml") == case != load()


def test_overrides_survive_the_shell(load):
    case = load("domain.boundaries=[open, periodic]", "time.step=.5", "terrain.shape=hemisphere")
    assert (case.domain.boundaries, case.time.step) == (("open", "periodic"), 0.5)
    assert case.terrain.shape == "hemisphere"


def test_a_legacy_code_page_is_refused_only_where_it_matters(load):
    assert load(text=f"# Гора\n{BELL}", encoding="cp1251") == load()
    with pytest.raises(InputError, match=r"output\.file: .*Save the case as UTF-8"):
        load(text=f'{BELL}[output]\nfile = "Гора.nc"', encoding="cp1251")


def test_a_case_saved_on_windows(load):
    assert load(text=BELL.replace("\n", "\r\n"), encoding="utf-16") == load()
    assert load(r"terrain.file=maps\dem.tif").terrain.file.parts[-2:] == ("maps", "dem.tif")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("domain.spaceing=1", "domain.spaceing: .*Did you mean domain.spacing"),
        ("Terain.shape=bell", "Terain: .*Did you mean terrain"),
        ("physics.roughness=1", "physics.roughness: .*Did you mean surface.roughness"),
        ("path.x=1", "path: unknown table"),
        ("surface.condition=loglaw", 'surface.condition: .*Did you mean "log-law"'),
        ("time.duration=true", "time.duration: must be a number"),
        ('time.duration="60"', "time.duration: .*without quotes"),
        ("time.duration=nan", "time.duration: cannot be nan"),
        ("time.step=0", "time.step: cannot be 0"),
        ("sponge.enabled=1", "sponge.enabled: .*true or false"),
        ("domain.levels=1.5", "domain.levels: .*whole"),
        ("domain.size=[6450, 3200, 1600]", "domain.size: .*in x .*6400 or 6600"),
        ("domain.size=[1, 2]", r"domain.size: .*\[x, y, z\]"),
        ("atmosphere.pressure=1000", "atmosphere.pressure: .*Pa"),
        ("physics.turbulence=constant", "physics.viscosity: is missing"),
        ("terrain.formula=z", "terrain.formula: .*cannot use z"),
        ("terrain.height=-5", "terrain.height: .*terrain.offset = 5"),
        ("surface.heat_flux=x^2", r"surface.heat_flux: .*\*\*"),
        (r'terrain.file="C:\temp"', "terrain.file: .*backslash"),
        ("domain.refine=[{level=1, box=[[0,1],[0,1],[0,1]]}]", r"domain.refine\[0\].level: .*levels = 1"),
        ("domain.refine={level=1}", "domain.refine: .*double brackets"),
        (f"output.masts=[{MAST}, {MAST}]", r"output.masts\[1\].name: .*twice"),
        ("parameters.rate=fast", "parameters.rate: must be a number"),
    ],
)
def test_a_bad_value_names_file_key_and_cure(load, override, message):
    with pytest.raises(InputError, match=f"hill.toml: {message}"):
        load(override)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius = 1000", "", "terrain.radius: is missing"),
        ("height = 400", 'file = "a"', "terrain.shape: cannot be used with terrain.file"),
        ("[time]", 'sounding = "a"\n[time]', "atmosphere.wind: cannot be used with"),
        ("[time]\nduration = 60", "", "time.duration: is missing"),
        ("size", "# size", "domain.size: is missing"),
        ("400\nradius", "400,5\nradius", "line 6.*\n.*decimals with a point"),
        ('"bell"', "“bell”", "curly"),
        ('"bell"', "bell", "in quotes"),
        ("[domain]", "My hill\n[domain]", "title with #"),
        ("= 60", "= " + "[" * 5000, "nested too deeply"),
        ("= 60", "= " + "9" * 5000, "not valid TOML"),
        ("duration", "a." * 100_000 + "a", "too many dots"),
        ("= 60", "= " + "60" + " " * 2**20, "limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_the_cause(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(text=BELL.replace(old, new))


SCALARS = st.one_of(
    st.floats().map(repr),
    st.integers().map(str),
    st.text(st.characters(), max_size=6),
    st.sampled_from(["true", "{}", "{a=1}", "2020-01-01", '"open"', "~x", "../x", "\udc80"]),
    st.just(5000).map(lambda digits: "0x" + "f" * digits),
)
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3).map(lambda v: f"[{','.join(v)}]"))


def assert_loads_again_or_is_refused(load, *overrides, **options):
    try:
        case = load(*overrides, **options)
    except InputError as error:
        assert "hill.toml" in str(error) and str(error).replace("\n", "").isprintable()
    else:
        assert load(text=case.to_toml()) == case


@FUZZ
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_of_any_key(load, key, value):
    assert_loads_again_or_is_refused(load, f"{key}={value}")


@FUZZ
@given(st.integers(0, len(BELL)), st.integers(0, 9), st.text("[]{}=\"'.,\\\n\x1b #0a", max_size=4))
def test_any_edit_of_the_file(load, start, length, typed):
    assert_loads_again_or_is_refused(load, text=BELL[:start] + typed + BELL[start + length :])
