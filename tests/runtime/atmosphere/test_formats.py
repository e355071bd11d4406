"""Text as the common tools write it, with one time or several."""

import gzip
import io
import random
import re
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest

from runtime.errors import InputError

NOON = datetime(2024, 7, 18, 12, tzinfo=UTC)
FUZZED = 400


def igra(air, hour=12, factor=1):
    """The third level has only a height, and so comes last."""
    rows = [
        f"20 -9999 {p:6.0f} {z:5.0f}B{10 * t - 2731.5:5.0f}A-9999    60 {d:5.0f} {10 * s * factor:5.0f} \n"
        for p, z, t, d, s in zip(air.p, air.z, air.t, air.direction, air.speed, strict=True)
    ]
    wind = rows[2][39:]
    rows[2] = f"{rows[2][:16]}-9999{rows[2][21:39]} -8888 -9999\n"
    rows.append(f"30 -9999  -9999  1050 -9999 -9999 -9999{wind}")
    return f"#ZZM00012345 2024 07 18 {hour:02} 9999    9 ncdc-gts           400000 -1000000\n" + "".join(rows)


def ncar_class(air, hour=12, factor=1):
    rows = [
        f"{z / 5:6.1f} {p / 100:6.1f} {t - 273.15:5.1f} {d - 273.15:5.1f} 999.0 {u:6.1f} {v:6.1f} 999.0 999.0 "
        f"{-100 + z / 1e5:8.3f} 40.000 999.0 {z:7.1f}  1.0  1.0  1.0  1.0  1.0\n"
        for z, p, t, d, u, v in zip(air.z, air.p, air.t, air.dew, air.u * factor, air.v * factor, strict=True)
    ]
    rows.insert(1, rows[0].replace(f"{air.u[0] * factor:6.1f}", "  77.0").replace("120.0", "125.0")[:-9] + "3.0  1.0\n")
    return (
        "Data Type:                         Invented\n"
        "Release Location (lon,lat,alt):    100 00.00'W, 40 00.00'N, -100.000, 40.000, 120.0\n"
        f"UTC Release Time (y,m,d,h,m,s):    2024, 07, 18, {hour:02}:00:00\n"
        "Lot:  12 34 56\n/\n"
        " Time  Press  Temp  Dewpt  RH    Ucmp   Vcmp   spd   dir    Lon     Lat   Ele    Alt  Qp  Qt  Qrh  Qu  Qv\n"
        "  sec    mb     C     C     %     m/s    m/s   m/s   deg    deg     deg   deg     m code code code code code\n"
    ) + "".join(rows)


def radiosonde_rows(air, factor, separator):
    columns = (air.p / 100, air.z, air.t - 273.15, air.dew - 273.15, air.direction, air.speed * factor * 3600 / 1852)
    return "".join(separator.join(f"{value:7.1f}" for value in row) + "\n" for row in zip(*columns, strict=True))


def wyoming(air, hour=12, factor=1):
    return (
        f"<H2>12345 A B Observations at {hour:02}Z 18 Jul 2024</H2>\n<PRE>\n"
        "   PRES   HGHT   TEMP   DWPT   DRCT   SKNT\n    hPa     m      C      C     deg   knot\n"
        f"{radiosonde_rows(air, factor, '')}</PRE><PRE>\nObservation time: 240718/{hour:02}00\n</PRE>\n"
    )


def spc(air, hour=12, factor=1):
    return f"%TITLE%\n ABC   240718/{hour:02}00\n%RAW%\n{radiosonde_rows(air, factor, ',')}%END%\n"


WRITERS = [igra, ncar_class, wyoming, spc]


def starts_between(load, text, air, *keys, **options):
    """The wind doubles from 06 to 18 UTC."""
    first, middle = load(text, *keys, **options), load(text, "start=2024-07-18T14:00+02:00", *keys, **options)
    assert first.start is None and "only the first" in " ".join(first.notes)
    assert first.wind(air.z)[0] == pytest.approx(air.u, abs=0.25)
    assert middle.start == NOON and middle.wind(air.z)[0] == pytest.approx(1.5 * air.u, abs=0.35)


@pytest.mark.parametrize("write", WRITERS)
def test_a_format_gives_its_air_and_its_dates(air, load, is_the_air, write):
    is_the_air(load(write(air)), moist=True)
    starts_between(load, write(air, 6) + write(air, 18, factor=2), air)


def test_a_value_that_class_flags_as_bad_is_left_out(air, load):
    assert load(ncar_class(air)).wind(125)[0] == pytest.approx(air.u[0], abs=0.1)


def test_igra_is_read_as_downloaded_without_its_pilot_balloons(air, load, is_the_air):
    pilot = igra(air, 0).splitlines(keepends=True)
    text = pilot[0] + pilot[-1] + igra(air)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("ZZM00012345-data.txt", text)
    for data in (packed.getvalue(), gzip.compress(text.encode()), text.replace("\n", "\r\n")):
        is_the_air(load(data))
    with pytest.raises(InputError, match=r"line 4: .* not a level of IGRA"):
        load(text.replace("   120B", " 120B"))


def two_times(air, labels, interleaved=False):
    """`labels` give two values for each further column."""
    spread = np.repeat if interleaved else np.tile
    which = (np.tile if interleaved else np.repeat)([0, 1], 8)
    table = {name: np.array(values)[which] for name, values in labels.items()}
    table |= {name: spread(getattr(air, name), 2) for name in "pztuv"}
    return table | {"z": table["z"] + 0.01 * which, "u": table["u"] * (1 + which)}


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        {"time": ["2024-07-18 06:00:00", "2024-07-18 18:00:00"]},
        {"time": ["2024-07-18", "2024-07-18"], "valid_time": ["2024-07-18T06:00Z", "2024-07-18T18:00Z"]},
        {"Date": ["18.07.2024", "18.07.2024"], "Time": ["06:00", "18:00"]},
        {"datetime": ["7/18/2024 6:00 AM", "7/18/2024 6:00 PM"]},
        {"date": [2024071806, 2024071818]},
        {"year": [2024, 2024], "month": [7, 7], "day": [18, 18], "hour": [6, 18]},
    ],
    ids=str,
)
def test_a_table_of_several_times(air, csv, load, labels, interleaved):
    starts_between(load, csv(two_times(air, labels, interleaved)), air)


def test_flights_with_a_time_in_every_row(air, csv, load):
    table = two_times(air, {})
    table["time"] = [f"2024-07-18 {hour:02}:{row // 2:02}:00" for hour in (6, 18) for row in range(8)]
    starts_between(load, csv(table), air)
    starts_between(load, csv(table, " "), air)


def test_times_may_count_from_the_start(air, csv, load):
    profile = load(csv(two_times(air, {"time (h)": [-1, 3]})), "start=2024-07-18")
    assert profile.wind(air.z)[0] == pytest.approx(1.25 * air.u, abs=1e-3)


def test_profiles_are_never_blended(air, csv, load, is_the_air):
    members = csv(two_times(air, {"member": [0, 1]}, interleaved=True))
    is_the_air(load(members))
    places = csv(two_times(air, {"longitude": [359.75, 0.0], "latitude": [47.0, 47.0]}, interleaved=True))
    is_the_air(load(places, position=(-0.2, 47)))
    for text, key, cause in (
        (members, "start=2024-07-18", 'differ in "member"'),
        (places, "balanced=false", "2 places.*atmosphere.position"),
        (csv(two_times(air, {}, interleaved=True)), "balanced=false", "line 3 repeats the level of line 2"),
        (csv(two_times(air, {"time": ["01/02/2024 00:00", "01/02/2024 06:00"]})), "start=2024-02-01", "no clear date"),
    ):
        with pytest.raises(InputError, match=cause):
            load(text, key)


def test_a_fast_sonde_with_rounded_pressures_is_one_ascent(air, csv, load):
    z = np.arange(120, 900, 4.3)
    table = {"p": np.round(np.interp(z, air.z, air.p) / 100), "z": z, "T": 291 - 0.006 * z, "u": z / 100, "v": 0.0}
    assert load(csv(table | {"quality": np.arange(len(z)) % 2})).wind(800)[0] == pytest.approx(8)


def test_a_run_must_lie_within_the_file(air, csv, load):
    text = csv(two_times(air, {"time": ["2024-07-18 06:00", "2024-07-18 18:00"]}))
    with pytest.raises(InputError, match=r"outlast it\. Make time\.duration at most 21600"):
        load(text, "start=2024-07-18T12:00:00Z", duration=21601)
    with pytest.raises(InputError, match="from 2024-07-18T06:00:00Z to 2024-07-18T18:00:00Z"):
        load(text, "start=2024-07-18T05:00:00Z")
    assert load(text, duration=1e6).later == load(igra(air), "start=2024-07-18T13:00", duration=1e6).later == ()


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (b"BUFR\0\1\0\4" + bytes(50), "BUFR.*ecCodes"),
        (b"PK\3\4" + bytes(26) + b"[Content_Types].xml", "spreadsheet.*CSV"),
        ("SNPARM = PRES;TMPC;DWPC\n", "BUFKIT"),
        ("TTAA 68121 72681 99919\n", "TEMP report"),
        (" 254 12 18 JUL 2024\n      1  1  2 4\n      2  1  2 4\n      3   BOI kt\n", "FSL"),
        ('{"levels": []}', "JSON"),
    ],
)
def test_a_format_that_is_not_read_is_named(load, data, named):
    with pytest.raises(InputError, match=named):
        load(data)


KNOTS = 3600 / 1852
#: Names, and units with their scales and offsets from SI. The first unit, and those marked "?", may go unsaid.
SPELLINGS = {
    "z": (["z", "Height", "gh", "geopotential_height", "GeoPoAlt"], {"m": 1, "?ft": 1 / 0.3048, "?m2/s2": 9.80665}),
    "p": (["p", "PRES", "pressure_level", "air pressure"], {"hPa": 0.01, "?Pa": 1, "?kPa": 1e-3, "mb": 0.01}),
    "t": (["T", "temp", "Air temperature"], {"K": 1, "?°C": (1, -273.15), "?F": (1.8, -459.67)}),
    "theta": (["theta", "potential temperature", "pot_temp"], {"K": 1}),
    "u": (["u", "UGRD", "u_component_of_wind"], {"m/s": 1, "kt": KNOTS, "km/h": 3.6}),
    "v": (["v", "v_wind", "northward_wind"], {"m s-1": 1, "knots": KNOTS}),
    "speed": (["speed", "wind_speed"], {"m/s": 1, "?kt": KNOTS, "?mph": 1 / 0.44704}),
    "direction": (["dir", "Wind Direction"], {"deg": 1, "?rad": np.pi / 180}),
    "dew": (["Td", "dewpoint"], {"K": 1, "?C": (1, -273.15)}),
    "humidity": (["RH", "r", "relative_humidity"], {"%": 100, "?1": 1}),
    "vapour": (["qv", "r", "mixing ratio"], {"g/kg": 1000, "?kg/kg": 1}),
}


def random_table(air, pick):
    """The air in random names, units, order and punctuation, with a gap where a straight line closes it."""
    names = ["z", "p", pick.choice(["t", "t", "theta"]), pick.choice(["dew", "humidity", "vapour"])]
    names += pick.choice([["u", "v"], ["speed", "direction"], ["u", "v", "speed", "direction"]])
    pick.shuffle(names)
    style, unsaid = pick.choice(["{} ({})", "{} [{}]", "{}_{}"]), pick.random() < 0.5
    columns = {}
    for name in names:
        labels, units = SPELLINGS[name]
        unit = pick.choice(list(units))
        scale, offset = (*np.ravel(units[unit]), 0)[:2]
        label = pick.choice(labels)
        may_be_unsaid = (unit[0] == "?" or unit == next(iter(units))) and name not in "uv"
        may_be_unsaid &= (name, unit) != ("dew", "?C")  # Beside °F, nothing could tell.
        if not (unsaid and may_be_unsaid) and unit != "?1":
            label = style.format(label, unit.lstrip("?"))
        columns[label] = [f"{value:.6g}" for value in getattr(air, name) * scale + offset]
        if name in ("t", "theta", "u", "direction") and pick.random() < 0.3:
            columns[label][pick.randint(1, 3)] = pick.choice(["", "NA", "nan", "-9999", "<NA>"])
    if pick.random() < 0.3:
        columns = {"elevation": ["120"] * 8, "station": ["ABC"] * 8} | columns
    rows = [list(columns), *list(zip(*columns.values(), strict=True))[:: pick.choice([1, -1])]]
    match pick.choice(["plain", "pandas", "R", "R table", "German"]):
        case "pandas":
            return "\n".join(",".join([str(n - 1) * bool(n), *row]) for n, row in enumerate(rows))
        case "R":
            rows[0] = [f'"{label}"' for label in rows[0]]
            return "\n".join(",".join([f'"{str(n) * bool(n)}"', *row]) for n, row in enumerate(rows))
        case "R table":
            rows = [[f'"{label}"' for label in rows[0]], *([f'"{n}"', *row] for n, row in enumerate(rows[1:], 1))]
            return "\n".join(" ".join(cell or "NA" for cell in row) for row in rows)
        case "German":
            return "Aufstieg\r\n" + "\r\n".join(";".join(row).replace(".", ",") for row in rows)
    separator = pick.choice(",\t|")
    return "\n".join(separator.join(row) for row in rows)


def test_one_atmosphere_in_random_dress_is_the_same_or_refused(air, load):
    for seed in range(250):
        text = random_table(air, random.Random(seed))
        try:
            profile = load(text)
        except InputError as error:
            bare = {"knots or m/s": "speed", "radians": "dir|Direction"}
            (name,) = (name for cause, name in bare.items() if cause in str(error))
            assert re.search(rf'({name})([,;|"\t\r\n])', text), text
            continue
        assert profile.theta(air.z) == pytest.approx(air.theta, abs=0.1), text
        assert np.array(profile.wind(air.z)) == pytest.approx(np.array([air.u, air.v]), abs=0.01), text
        assert profile.vapour(air.z) == pytest.approx(air.vapour, rel=0.05), text


@pytest.mark.filterwarnings("error")
def test_damaged_text_gives_a_profile_or_an_input_error(air, csv, load):
    seeds = [write(air, 6) + write(air, 18) for write in WRITERS]
    for labels in ({"time": ["18 Jul 2024 06:00", "2024-07-18 18:00"]}, {"lon": [1, 2], "lat": [3, 3], "hour": [0, 1]}):
        seeds += [csv(two_times(air, labels, interleaved)) for interleaved in (False, True)]
    typed = [*' \n\t,;.-0159"#<:/', "", "nan", "-9999", "1e308", "1e-300", "AGL", "time", "(%)", "\n%RAW%\n"]
    for seed in range(FUZZED):
        pick = random.Random(seed)
        text = pick.choice([*seeds, *(random_table(air, pick) for _ in range(2))])
        for _ in range(pick.randint(1, 5)):
            at = pick.randrange(len(text) + 1)
            text = text[:at] + pick.choice(typed) + text[at + pick.choice([0, 1, 1, 3, 8, 60, 600]) :]
        try:
            profile = load(text, *["start=2024-07-18T12:00"] * (seed % 2), position=(1, 3))
        except InputError as error:
            assert "(atmosphere.sounding)" in str(error)
        else:
            assert np.isfinite([profile.theta(air.z), *profile.wind(air.z), profile.vapour(air.z)]).all(), text
