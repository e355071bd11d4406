import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.atmosphere.profile import load_profile
from runtime.atmosphere.read import read_sounding
from runtime.case import load_case
from runtime.errors import InputError

SHARED = Path(__file__).parents[4] / "shared" / "data" / "soundings"
KNOT = 1852 / 3600

# One invented ascent in every format. Its first row is underground, and its last has no humidity.
FIXED = """\
--------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
--------------------------------------------------------
 1000.0    100
  950.0    540   15.0   10.0     72   8.15    270     10
  850.0   1470    9.5    0.0     52   4.50    180     20
  500.0   5700  -20.0                          90     30
"""
FOOTER = "Station number: 12345\n1000 hPa to 500 hPa thickness: 5600.00\n"
CSV = """\
time,pressure_hPa,geopotential height_m,temperature_C,dew point_C,wind direction_degree,wind speed_kt
2020-01-01 12:00:00, 950.0,  540, 15.0, 10.0,270,10
2020-01-01 12:00:00, 850.0, 1470,  9.5,  0.0,180,20
2020-01-01 12:00:00, 500.0, 5700,-20.0,     , 90,30
"""
SPC = """\
%TITLE%
 ABC   200101/1200

%RAW%
 1000.00,  100.00, -9999.00, -9999.00, -9999.00, -9999.00
  950.00,  540.00,    15.00,    10.00,   270.00,    10.00
  850.00, 1470.00,     9.50,     0.00,   180.00,    20.00
  500.00, 5700.00,   -20.00, -9999.00,    90.00,    30.00
%END%
LCL: 900, 1000, 10
"""
SPACED = """\
Height MSL (km)  Pressure [Pa]  Air temperature (°F)  RH %  u (knots)  v (knots)
5.7 50000 -4 NA -30 0
1.47 85000 49.1 51.5 0 20
0.54 95000 59 72 10 0
"""
IDEALISED = "1000 300 12\n100 301 11 5 -1\n1000 305 6 8 2\n"
PLAIN = "z,theta,u,v\n0,300,1,0\n1000,303,2,0\n"
ASCENTS = {
    "fixed": FIXED,
    "trimmed": "\n".join(line.strip() for line in FIXED.splitlines()),
    "copied page": f"12345 Somewhere Observations at 12Z 01 Jan 2020\n{FIXED}{FOOTER}",
    "saved page": f"<HTML><style>p {{margin: 0 0 0}}</style><PRE>\n{FIXED}</PRE><PRE>{FOOTER}</PRE></HTML>",
    "two ascents": FIXED + FOOTER + FIXED.replace("15.0", "25.0"),
    "csv": CSV,
    "upper case": CSV.upper(),
    "spreadsheet": "Ascent;;\n;;\n" + CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "spc": SPC,
    "spaced, from the top": SPACED,
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sounding") / "air.txt"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_sounding(path)

    read.path = path
    return read


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the sample sounding {name} is not here")
    return read_sounding(SHARED / name)


def at(sounding, z):
    fields = (sounding.theta, sounding.east, sounding.north)
    return [np.interp(z, sounding.height[~np.isnan(f)], f[~np.isnan(f)]) for f in fields]


@pytest.mark.parametrize("name", ASCENTS)
def test_every_format_gives_the_same_ascent(read, name):
    sounding = read(ASCENTS[name])
    rows = ~np.isnan(sounding.theta)
    theta = [t * (1000 / p) ** (2 / 7) for t, p in [(288.15, 950), (282.65, 850), (253.15, 500)]]
    assert sounding.datum == "sea"
    assert sounding.height[rows] == pytest.approx([540, 1470, 5700])
    assert sounding.theta[rows] == pytest.approx(theta)
    assert sounding.east[rows] / KNOT == pytest.approx([10, 0, -30], abs=1e-9)
    assert sounding.north[rows] / KNOT == pytest.approx([0, 20, 0], abs=1e-9)
    assert sounding.vapour[rows] == pytest.approx([8.15e-3, 4.5e-3, np.nan], rel=0.01, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        IDEALISED,
        "z theta qv u v\n" + IDEALISED,
        "My sounding\n\n1000,0;300;12;;\n100;301;11;5;-1\n1000;305;6;8;2\n",
        IDEALISED.replace("12\n", "12 ! surface\n"),
    ],
)
def test_input_sounding(read, text):
    sounding = read(text, "utf-16")
    assert (sounding.surface_pressure, sounding.datum) == (1e5, "model")
    assert sounding.height.tolist() == [0, 100, 1000]
    assert sounding.theta.tolist() == [300, 301, 305]
    assert sounding.vapour == pytest.approx([0.012, 0.011, 0.006])
    assert at(sounding, 550) == [303, 6.5, 0.5]


def test_a_missing_coordinate_follows_from_hydrostatics(read):
    scale_height = 287 * 250 / 9.81
    levels = np.arange(0, 5001, 250)
    by_height = read("z,T,u,v\n" + "".join(f"{z},250,0,0\n" for z in levels))
    assert by_height.theta[-1] / by_height.theta[0] == pytest.approx(math.exp(2 / 7 * 5000 / scale_height))
    by_pressure = read("p,T,u,v\n" + "".join(f"{1013.25 * math.exp(-z / scale_height)},250,0,0\n" for z in levels))
    assert by_pressure.height == pytest.approx(levels, abs=0.5)


def test_a_spreadsheet_error_is_a_blank_and_not_a_comment(read):
    sounding = read("qv,z,theta,u,v\n#DIV/0!,0,300,1,0\n# 5,50,301,1,0\n5,100,302,#N/A,0\n")
    assert sounding.theta.tolist() == [300, 302]


def test_a_mark_is_missing_only_where_it_cannot_be_a_value(read):
    sounding = read("p,z,T,dir,speed kt\n999,99,10,999,999\n900,999,-99.9,99,99\n300,9999,-40,,0\n")
    assert sounding.height.tolist() == [99, 999, 9999]
    assert np.isnan(sounding.theta).tolist() == [False, True, False]
    assert np.hypot(sounding.east, sounding.north) == pytest.approx([np.nan, 99 * KNOT, 0], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a sounding"),
        ("m,m/s\nDZ,MAST_SPEED\n1,5\n10,8\n", "not a sounding"),
        ("z,speed,direction\n1,5,200\n10,8,210\n", "no temperature"),
        (CSV.replace("_kt", ""), "knots or m/s"),
        (CSV.replace("_kt", " (Bft)"), "not a known unit of speed"),
        (CSV.replace("temperature_C", "temperature_K"), "line 2: temperature 15 is outside"),
        (CSV.replace("1470", "147O"), 'line 3: "147O" is not a number'),
        (CSV.replace("9.5", "9,5"), "line 3 has 8 values"),
        ("\n".join(" ".join(line.split()) for line in FIXED.splitlines()), "do not line up"),
        (PLAIN + "500,301,1,0\n2000,306,1,0\n", "line 4: the height falls"),
        ("z T u v\nft C kt\n0 9 1 0\n900 8 1 0\n", "line 2 has 3 units for 4"),
        (CSV.splitlines()[0], "no rows of numbers"),
        (IDEALISED + "2000 310 1\n", "line 4: .*five numbers"),
        ("100000" + IDEALISED[4:], "in hPa"),
        (PLAIN[:22], "too few levels"),
        ("1\n" * 50_001, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_the_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"air\.txt \(atmosphere\.sounding\): .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("name", "levels", "span", "surface", "values"),
    [
        ("wrf_hill2d", 601, (0, 30000), (1000, 288, 0), {1000: (290.95, 10, 0), 5000: (303.07, 10, 0)}),
        (
            "cm1_trier",
            50,
            (50, 40000),
            (1006, 299.35, 20),
            {1000: (302.74, 8.97, -5.98), 5000: (323.05, 7.22, -1.81)},
        ),
        ("erf_agnesi", 4, (0, 30000), (1000, 300, 0), {1000: (303, 10, 0), 5000: (315, 10, 0)}),
        ("erf_gabls1", 3, (0, 400), (1008, 265, 0), {100: (265, 8, 0), 250: (266.5, 8, 0)}),
    ],
)
def test_published_input_soundings(name, levels, span, surface, values):
    sounding = shared(f"{name}_input_sounding.txt")
    heights = sounding.height[~np.isnan(sounding.east)]
    assert (len(heights), (heights[0], heights[-1])) == (levels, span)
    found = (sounding.surface_pressure / 100, sounding.theta[0], sounding.vapour[0] * 1000)
    assert found == pytest.approx(surface)
    for z, expected in values.items():
        assert at(sounding, z) == pytest.approx(expected, abs=0.0051)


@pytest.mark.parametrize(("suffix", "rows", "east"), [("txt", 134, (13.68, 32.29)), ("csv", 132, (13.69, 32.28))])
def test_the_boise_ascent(suffix, rows, east):
    sounding = shared(f"boise_2010120912_wyoming.{suffix}")
    whole = np.flatnonzero(~np.isnan(sounding.height + sounding.theta + sounding.east))
    assert (len(sounding.height), len(whole), sounding.height[whole].max()) == (rows, 131, 32309)
    surface = [field[whole[0]] for field in (sounding.pressure, sounding.height, sounding.theta)]
    assert surface == pytest.approx([91900, 874, 279.72], abs=0.0051)
    assert at(sounding, 3056) == pytest.approx([294.15, east[0], 2.41], abs=0.0051)
    assert at(sounding, 5600) == pytest.approx([307.50, east[1], -2.82], abs=0.0051)


@pytest.mark.parametrize("name", ["towers", "line_a"])
def test_mast_measurements_are_not_soundings(name):
    with pytest.raises(InputError, match=r"not a sounding: .*temperature"):
        shared(f"askervein_tu03a_{name}.csv")


TYPED = st.sampled_from([*' \n\t,;.-0159"#<', "", "nan", "-9999", "1e308", "1e-300", "%RAW%\n", "AGL", "p"])
SEEDS = [*ASCENTS.values(), IDEALISED, PLAIN, "p,T,u,v\n900,10,1,0\n800,2,2,0\n"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 8), TYPED), min_size=1, max_size=4),
)
def test_any_edit_gives_a_stable_profile_or_an_input_error(read, text, edits):
    for place, length, typed in edits:
        start = place % (len(text) + 1)
        text = text[:start] + typed + text[start + length :]
    read.path.write_text(text, "utf-8")
    case = read.path.with_name("case.toml")
    case.write_text('domain.spacing=1\nterrain.file="a"\ntime.duration=0\natmosphere.sounding="air.txt"')
    try:
        profile = load_profile(load_case(case), 200, 9000)
    except InputError as error:
        assert "air.txt" in str(error)
    else:
        z = np.linspace(-500, 10_000, 50)
        assert np.isfinite([profile.theta(z), *profile.wind(z), profile.vapour(z)]).all()
        assert profile.theta(z)[0] > 0 and np.diff(profile.theta(z)).min() > -1e-9
        assert profile.reference_pressure > 0 and math.isfinite(profile.reference_height)
