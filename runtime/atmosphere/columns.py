"""The quantities that a sounding's columns can hold: their names, units and plausible ranges."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runtime.errors import InputError
from runtime.text import printable

Units = dict[str, tuple[float, float]]  # Spelling: (scale, offset) that give SI.


def _units(*rows: tuple[str, float] | tuple[str, float, float]) -> Units:
    return {name: (row[1], row[2] if len(row) == 3 else 0.0) for row in rows for name in row[0].split()}


_LENGTH = _units(("m gpm meter meters metre metres", 1), ("km", 1000), ("ft feet", 0.3048))
_PRESSURE = _units(("hpa mb mbar millibar millibars", 100), ("pa", 1), ("kpa", 1000))
_TEMPERATURE = _units(
    ("k kelvin degk", 1),
    ("c degc degreec degreesc celsius", 1, 273.15),
    ("f degf degreef degreesf fahrenheit", 5 / 9, 459.67 * 5 / 9),
)
_SPEED = _units(
    ("m/s ms ms1 mps m/sec", 1),
    ("kt kts kn knot knots", 1852 / 3600),
    ("km/h kmh kmh1 kph", 1 / 3.6),
    ("mph", 0.44704),
)
_RATIO = _units(("g/kg gkg gkg1", 1e-3), ("kg/kg kgkg kgkg1 g/g", 1))
_ANGLE = _units(("deg degree degrees degn", 1))
_SHARE = _units(("% percent pct", 0.01))


@dataclass(frozen=True)
class Quantity:
    names: str  # Lower case, without spaces or punctuation.
    units: Units
    low: float
    high: float


QUANTITIES = {
    "height": Quantity("z h height hght hgt gph geopotentialheight geopot altitude alt elevation", _LENGTH, -900, 9e4),
    "pressure": Quantity("p pres press pressure airpressure", _PRESSURE, 0.01, 1.2e5),
    "temperature": Quantity("t temp tmp temperature airtemperature", _TEMPERATURE, 140, 350),
    "theta": Quantity("theta θ th thta potentialtemperature airpotentialtemperature", _TEMPERATURE, 150, 9000),
    "mixing ratio": Quantity("qv r mixr mixingratio humiditymixingratio", _RATIO, 0, 0.06),
    "specific humidity": Quantity("q specifichumidity", _RATIO, 0, 0.06),
    "dew point": Quantity("td dwpt dewpt dewpoint dewpointtemperature", _TEMPERATURE, 100, 330),
    "relative humidity": Quantity("rh relh humidity relativehumidity", _SHARE, 0, 1.5),
    "u": Quantity("u uwind windu eastwardwind", _SPEED, -250, 250),
    "v": Quantity("v vwind windv northwardwind", _SPEED, -250, 250),
    "direction": Quantity("dir wd wdir drct direction winddir winddirection windfromdirection", _ANGLE, 0, 360),
    "speed": Quantity("ws wspd spd sped sknt speed windspeed", _SPEED, 0, 250),
}
ALL_UNITS = {unit for quantity in QUANTITIES.values() for unit in quantity.units}
_BY_NAME = {name: key for key, quantity in QUANTITIES.items() for name in quantity.names.split()}
_UNIT_IN_NAME = {"sknt": "knot", "sped": "m/s"}
_DATUMS = {"ground": r"agl|aboveground(level)?", "sea": r"a?msl|asl|above(mean)?sealevel"}
_MISSING_MARKS = (
    99,
    99.9,
    99.99,
    999,
    999.9,
    999.99,
    8888,
    9999,
    9999.9,
    9999.99,
    32767,
    32768,
    99999,
    999999,
)


@dataclass(frozen=True)
class Column:
    quantity: str
    unit: str = ""  # Empty if the file does not say.
    datum: str = ""  # Of heights: above the "ground" or the "sea", if the file says.


def squeezed(label: str) -> str:
    """A name or unit without case, spaces or punctuation: "(m s^-1)" gives "ms1"."""
    return re.sub(r"[^a-z0-9θ/%]", "", label.lower().replace("¹", "1"))


def recognise(label: str) -> Column | None:
    """The column that a label such as "wind speed_m/s" or "Height AGL (ft)" names."""
    word = squeezed(label[:100])
    datum = ""
    for name, pattern in _DATUMS.items():
        if re.search(pattern, word):
            word, datum = re.sub(pattern, "", word), name
    for end in range(len(word), 0, -1):
        if quantity := _BY_NAME.get(word[:end]):
            unit = word[end:].removeprefix("/").removeprefix("in")
            if end == len(word) or unit in QUANTITIES[quantity].units:
                return Column(quantity, unit or _UNIT_IN_NAME.get(word, ""), datum)
    name, *bracketed = re.split(r"[(\[]", label[:100], maxsplit=1)
    if bracketed and squeezed(name) in _BY_NAME and re.fullmatch(r"[^()\[\]]*[)\]]", bracketed[0].strip()):
        return Column(_BY_NAME[squeezed(name)], squeezed(bracketed[0]), datum)  # `to_si` refuses the unit.
    return None


def to_si(
    column: Column, written: NDArray[np.float64], lines: list[int], where: str, notes: list[str]
) -> NDArray[np.float64]:
    """A column's values in SI units (directions in degrees), with missing-value marks as NaN."""
    quantity = QUANTITIES[column.quantity]
    marked = np.isin(abs(written), _MISSING_MARKS) | (abs(written) > 1e19)
    unit = column.unit or _likely_unit(column, written[~marked & ~np.isnan(written)], where, notes)
    if unit not in quantity.units:
        raise InputError(
            f'{where}: "{printable(unit)}" is not a known unit of {column.quantity}. '
            f"Use one of: {', '.join(quantity.units)}."
        )
    scale, offset = quantity.units[unit]
    values = np.clip(written, -1e30, 1e30) * scale + offset
    impossible = (values < quantity.low) | (values > quantity.high)
    # 999 hPa and 9999 m are real values, so a positive mark counts only where it cannot be one.
    missing = marked & (impossible | ((written < 0) & (column.quantity != "height")))
    if (wrong := np.flatnonzero(impossible & ~missing)).size:
        low, high = ((limit - offset) / scale for limit in (quantity.low, quantity.high))
        raise InputError(
            f"{where}: line {lines[wrong[0]]}: {column.quantity} {written[wrong[0]]:g} is outside "
            f"{low:g} to {high:g} {unit}. Check the column's unit, or mark the value as missing with -9999."
        )
    return np.where(missing, np.nan, values)


def _likely_unit(column: Column, values: NDArray[np.float64], where: str, notes: list[str]) -> str:
    largest = values.max(initial=0)
    units = QUANTITIES[column.quantity].units
    if column.quantity == "speed" and largest > 0:
        raise InputError(
            f"{where}: the wind speed has no unit, and could be in knots or m/s. "
            'Name its column "speed (kt)" or "speed (m/s)".'
        )
    unit = next(iter(units))
    if units is _TEMPERATURE and largest < 140:
        unit = "c"
    elif units is _PRESSURE and largest > 2000:
        unit = "pa"
    elif units is _RATIO and largest < 0.06:
        unit = "kg/kg"
    if units is not _ANGLE:
        spelt = {"c": "°C", "k": "K", "pa": "Pa", "hpa": "hPa"}.get(unit, unit)
        notes.append(f"The {column.quantity} column has no unit: read as {spelt}.")
    return unit
