"""A table is checked against itself and against physics before a name or a default is believed."""

import numpy as np
import pytest

from runtime.atmosphere.words import wind_in_words, wind_warnings
from runtime.case import load_case
from runtime.errors import InputError

KNOT = 1852 / 3600


def usual(air):
    return {"p": air.p / 100, "z": air.z, "T": air.t - 273.15, "u": air.u, "v": air.v}


def changed(air, change):
    return {name: values for name, values in (usual(air) | change(air)).items() if values is not None}


def blank(values, *rows):
    return np.where(np.isin(np.arange(len(values)), rows), np.nan, values)


def fahrenheit(kelvin):
    return kelvin * 1.8 - 459.67


SETTLED = {
    "geopotential": (lambda a: {"z": a.z * 9.80665}, "geopotential"),
    "feet": (lambda a: {"z": a.z / 0.3048}, "read as ft"),
    "kilometres": (lambda a: {"z": a.z / 1000}, "read as km"),
    "kilopascals": (lambda a: {"p": a.p / 1000}, "kPa"),
    "Fahrenheit": (lambda a: {"T": fahrenheit(a.t)}, "°F"),
    "theta called T": (lambda a: {"T": a.theta}, "read as theta"),
    "temperature called theta": (lambda a: {"T": None, "theta": a.t}, "read as temperature"),
    "knots beside a speed": (lambda a: {"u": a.u / KNOT, "v": a.v / KNOT, "speed (m/s)": a.speed}, "read as kt"),
    "km/h beside a speed": (lambda a: {"u": a.u * 3.6, "v": a.v * 3.6, "ws km/h": a.speed * 3.6}, "read as km/h"),
    "a speed beside m/s": (lambda a: {"speed": a.speed / KNOT}, "speed column has no unit: read as kt"),
    "WRF's T": (lambda a: {"T": a.theta - 300}, "theta less 300 K"),
    "a nameless speed": (lambda a: {"u": a.u / KNOT, "v": a.v / KNOT, "ff (kt)": (a.speed / KNOT).round()}, "as kt"),
    "u without v": (lambda a: {"u": a.u / KNOT, "v": np.nan, "speed kt": a.speed / KNOT, "dir": a.direction}, ""),
    "v like u": (lambda a: {"u": None, "u (kt)": a.u / KNOT, "v": a.v / KNOT}, "v column has no unit: read as kt"),
    "a nameless pressure": (lambda a: {"p": None, "lev": a.p, "z": a.z * 9.80665}, '"lev" is taken as the pressure'),
    "a nameless height": (lambda a: {"": np.arange(8), "z": None, "Höhe": a.z}, '"Höhe" is taken as the height'),
    "parts of names": (
        lambda a: (
            {"T": None, "u": None, "v": None, "virtual temp": a.t + 2, "TempMean_K": a.t}
            | {'u-component_of_wind[unit="knot"]': a.u / KNOT, "meridional wind": a.v / KNOT}
        ),
        '"TempMean_K" is taken as the temperature',
    ),
    "a station's elevation": (lambda a: {"z": None, "elevation": 120.0, "height": a.z}, 'not "elevation"'),
    "an angle of elevation": (lambda a: {"z": None, "elevation": 80 - a.z / 200, "alt": a.z}, 'not "elevation"'),
    "a pressure at the ground alone": (lambda a: {"p": blank(a.p, *range(1, 8))}, ""),
    "no lowest pressure": (lambda a: {"p": blank(a.p, 0, 1)}, ""),
    "no highest height": (lambda a: {"z": blank(a.z, 7)}, ""),
}


@pytest.mark.parametrize("name", SETTLED)
def test_the_values_settle_it(air, csv, load, is_the_air, name):
    change, said = SETTLED[name]
    profile = load(csv(changed(air, change)))
    is_the_air(profile)
    assert said in " ".join(profile.notes) and "Warning" not in " ".join(profile.notes)


@pytest.mark.parametrize(
    "change",
    [
        lambda a: {"r": 100 * a.humidity},
        lambda a: {"r": a.humidity, "q": a.vapour / (1 + a.vapour)},
        lambda a: {"r": 1000 * a.vapour},
        lambda a: {"r (%)": 100 * a.humidity},
        lambda a: {"rh": a.humidity},
        lambda a: {"humidity": a.vapour / (1 + a.vapour)},
        lambda a: {"humidity (g/kg)": 1000 * a.vapour},
        lambda a: {"Qv (m/s)": 0.3, "RH": 100 * a.humidity},
        lambda a: {"T": None, "T (F)": fahrenheit(a.t), "dewpoint": fahrenheit(a.dew)},
        lambda a: {"dew point depression": a.t - a.dew},
    ],
)
def test_every_kind_of_humidity_gives_the_mixing_ratio(air, csv, load, is_the_air, change):
    is_the_air(load(csv(changed(air, change))), moist=True)


@pytest.mark.parametrize(
    ("change", "cause", "cure"),
    [
        (lambda a: {"z": None, "z (m)": a.z / 0.3048}, "3.28 times", 'units={height="ft"}'),
        (lambda a: {"z": a.z * 1.8}, "1.8 times", 'columns={height=""}'),
        (lambda a: {"speed (kt)": a.speed, "u": None, "u (m/s)": a.u}, "1.94 times", 'columns={speed=""}'),
        (lambda a: {"dir": (a.direction + 180) % 360}, "180° away", 'columns={direction=""}'),
        (lambda a: {"T": None, "Td": a.t, "Temp": a.dew}, "above the temp", 'columns={temperature="Td"}'),
        (lambda a: {"q": 50 * a.humidity}, "times saturation", 'columns={relative_humidity="q"}'),
        (lambda a: {"speed": a.speed}, "knots or m/s", 'units={wind="m/s"}'),
        (lambda a: {"T": None, "Lufttemp.": a.t}, "no temperature", 'columns={temperature="lufttemp"}'),
        (lambda a: {"T": None, "temp_a": a.t, "temp_1": a.t + 1, "temp_2": a.t}, "both", "columns={temperature=7}"),
        (
            lambda a: {"u": None, "speed (m/s)": a.speed, "dir": np.radians(a.direction)},
            "radians",
            'units={direction="rad"}',
        ),
    ],
)
def test_a_contradiction_is_refused_and_the_named_key_settles_it(air, csv, load, is_the_air, change, cause, cure):
    text = csv(changed(air, change))
    with pytest.raises(InputError, match=rf"{cause}.*atmosphere\.{cure.partition('=')[0]}"):
        load(text)
    is_the_air(load(text, cure))


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ('columns={hieght="z"}', "Did you mean height"),
        ('columns={height="zz"}', 'no column "zz".*p, z, T'),
        ("columns={height=9}", 'no column "9"'),
        ('units={wind="furlongs"}', "not a known unit"),
        ("units=kt", "Write a table"),
        ("start=noon", "Write a date"),
        ("position=[45, 120]", "longitude first"),
    ],
)
def test_a_wrong_key_is_refused(air, csv, load, key, cause):
    with pytest.raises(InputError, match=cause):
        load(csv(usual(air)), key)


def test_a_column_of_text_is_not_passed_over(air, csv, load):
    with pytest.raises(InputError, match='line 2: "120 m" is not a number'):
        load(csv(usual(air) | {"z": [f"{z:g} m" for z in air.z]}))


def test_columns_without_names_are_given_by_number(air, csv, load, is_the_air):
    text = csv(usual(air), " ").partition("\n")[2]
    is_the_air(load(text, "columns={pressure=1, height=2, temperature=3, u=4, v=5}"))


def test_sounderpy_has_knots_and_other_tables_keep_the_default(air, csv, load, is_the_air):
    def table(speed):
        return csv({"p": air.p, "z": air.z, "T": air.t, "Td": air.dew, "u": air.u / speed, "v": air.v / speed})

    is_the_air(profile := load(table(KNOT)))
    assert "SounderPy" in profile.notes[0] and "atmosphere.units" in profile.notes[0]
    is_the_air(load(table(1), 'units={wind="m/s"}'))
    is_the_air(load(table(1).replace("Td", "dew point")))


@pytest.mark.parametrize("left_out", ["p", "z", None])
@pytest.mark.parametrize("floor", [0, 120])
def test_a_blank_lowest_temperature_leaves_the_rest_alone(air, csv, load, left_out, floor):
    table = {name: values for name, values in usual(air).items() if name != left_out}
    whole, holed = (load(csv(table | {"T": values}), floor=floor) for values in (table["T"], blank(table["T"], 0)))
    assert holed.theta(air.z[1:]) == pytest.approx(whole.theta(air.z[1:]), abs=0.1)
    assert holed.wind(3000)[0] == pytest.approx(whole.wind(3000)[0], abs=0.05)


def test_heights_from_zero_at_a_high_station_are_above_ground(air, csv, load):
    text = csv({name: values[3:] for name, values in (usual(air) | {"z": air.z - 1900}).items()})
    profile = load(text, floor=1900)
    assert profile.theta(3100) == pytest.approx(air.theta[4], abs=0.01) and "above ground" in profile.notes[0]
    assert load(text, 'units={height="m MSL"}', floor=1900).theta(2500) == pytest.approx(air.theta[5], abs=0.01)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda a: {"qv": 12.0}, "line 5: it holds 12 g/kg"),
        (lambda a: {"p": None, "T": a.theta}, "very warm"),
        (lambda a: {"p": None, "z": a.z / 0.3048}, "very warm"),
        (lambda a: {"p": None, "T": None, "theta": a.t}, "falls far"),
        (lambda a: {"wind unit": "knots"}, "line 2 speaks of knots"),
        (lambda a: {"z": a.z * 1.15}, "differ by 15%"),
    ],
)
def test_what_no_real_air_does_is_warned_of(air, csv, load, change, said):
    assert any(note.startswith("Warning") and said in note for note in load(csv(changed(air, change))).notes)


def test_the_wind_is_said_in_words(tmp_path):
    assert [wind_in_words(*wind) for wind in ((10, 0), (-3, -4), (0, 0))] == [
        "10 m/s from 270° (west)",
        "5 m/s from 37° (northeast)",
        "calm",
    ]
    (case := tmp_path / "case.toml").write_text("domain = {size = [1, 1, 1], spacing = 1}\ntime.duration = 0")
    warnings = [wind_warnings(load_case(case, [f"atmosphere.wind={wind}"])) for wind in ([10, 270], [90, 8], [30, 40])]
    assert "wind_direction = 270" in warnings[0][0] and "wind_speed = 8" in warnings[1][0] and not warnings[2]


@pytest.mark.parametrize(
    "folder",
    [
        "class-qv-flag",
        "era5-geopotential",
        "era5-r-is-humidity",
        "hrrr-names",
        "igra",
        "sounderpy-csv-knots",
        "station-elevation-column",
        "two-times-interleaved",
        "uv-knots-beside-speed-kt",
    ],
)
def test_files_after_public_bug_reports(shared, load, folder):
    profile = load(next((shared / "faults" / "inputs" / folder).glob("sounding.*")), floor=0)
    assert (profile.wind(3000)[0], profile.theta(3000)) == pytest.approx((15.2, 299.5), abs=0.06)
