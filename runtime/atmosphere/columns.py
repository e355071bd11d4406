"""The quantities that a sounding's columns can hold: their names, units and plausible ranges."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runtime.errors import InputError
from runtime.text import printable

Units = dict[str, tuple[float, float]]  # Spelling: (scale, offset) that give SI.
STANDARD_GRAVITY = 9.80665  # Defines geopotential height.


def _units(*rows: tuple[str, float] | tuple[str, float, float]) -> Units:
    return {name: (row[1], row[2] if len(row) == 3 else 0.0) for row in rows for name in row[0].split()}


_LENGTH = _units(
    ("m gpm meter meters metre metres", 1),
    ("km", 1000),
    ("ft feet", 0.3048),
    ("dam gpdm", 10),
    ("m2/s2 m2s2 j/kg", 1 / STANDARD_GRAVITY),
)
_PRESSURE = _units(
    ("hpa mb mbar millibar millibars hectopascal", 100), ("pa pascal pascals", 1), ("kpa", 1000), ("inhg", 3386.39)
)
_TEMPERATURE = _units(
    ("k kelvin degk", 1),
    ("c degc degreec degreesc celsius degreecelsius degreescelsius", 1, 273.15),
    ("f degf degreef degreesf fahrenheit", 5 / 9, 459.67 * 5 / 9),
)
_DIFFERENCE = {name: (scale, 0.0) for name, (scale, _) in _TEMPERATURE.items()}
_SPEED = _units(
    ("m/s ms ms1 mps m/sec meter/second", 1),
    ("kt kts kn knot knots", 1852 / 3600),
    ("km/h kmh kmh1 kph", 1 / 3.6),
    ("mph", 0.44704),
)
_RATIO = _units(("g/kg gkg gkg1", 1e-3), ("kg/kg kgkg kgkg1 g/g 1", 1))
_ANGLE = _units(("deg degree degrees degn degtrue", 1), ("rad radian radians", 180 / math.pi))
_SHARE = _units(("% percent pct", 0.01), ("fraction 1", 1))


@dataclass(frozen=True)
class Quantity:
    names: str  # Lower case, without spaces or punctuation.
    units: Units
    low: float
    high: float


QUANTITIES = {
    "height": Quantity(
        "z h height hght hgt gh gph geopotentialheight geopot geopotential altitude alt elevation", _LENGTH, -900, 9e4
    ),
    "pressure": Quantity("p pres press pressure airpressure isobaric", _PRESSURE, 0.01, 1.2e5),
    "temperature": Quantity("t temp tmp temperature airtemperature", _TEMPERATURE, 140, 350),
    "theta": Quantity("theta θ th thta potentialtemperature airpotentialtemperature", _TEMPERATURE, 150, 9000),
    # A forecast model's humidity overshoots a little at both ends.
    "mixing ratio": Quantity("qv r mixr mixingratio humiditymixingratio qvapor", _RATIO, -1e-4, 0.06),
    "specific humidity": Quantity("q specifichumidity spfh", _RATIO, -1e-4, 0.06),
    "dew point": Quantity("td dpt dwpt dewpt dewpoint dewpointtemperature", _TEMPERATURE, 100, 330),
    "dew point depression": Quantity("dpdp dewpointdepression", _DIFFERENCE, -1, 100),
    "relative humidity": Quantity("rh relh humidity relativehumidity", _SHARE, -0.15, 2),
    "u": Quantity("u uwind windu eastwardwind ucmp ugrd uwnd", _SPEED, -250, 250),
    "v": Quantity("v vwind windv northwardwind vcmp vgrd vwnd", _SPEED, -250, 250),
    "direction": Quantity("dir wd wdir drct direction winddir winddirection windfromdirection", _ANGLE, 0, 360.001),
    "speed": Quantity("ws wspd spd sped sknt speed windspeed", _SPEED, 0, 250),
}
COORDINATES = ("height", "pressure")
HUMIDITIES = ("mixing ratio", "specific humidity", "dew point", "dew point depression", "relative humidity")
WINDS = ("u", "v", "speed")
ALL_UNITS = {unit for quantity in QUANTITIES.values() for unit in quantity.units} - {"1"}
_MISSING_MARKS = (99, 99.9, 99.99, 999, 999.9, 999.99, 8888, 9999, 9999.9, 9999.99, 32767, 32768, 99999, 999999)


@dataclass(frozen=True)
class Column:
    quantity: str
    unit: str = ""  # Empty if the file does not say.
    datum: str = ""  # Of heights: above the "ground" or the "sea", if the file says.
    guessed: bool = False  # From a part of its name, its unit or its values.
    named_by_case: bool = False
    unit_by_case: bool = False

    @property
    def has_unknown_unit(self) -> bool:
        return bool(self.unit) and self.unit not in QUANTITIES[self.quantity].units


@dataclass(frozen=True)
class Written:
    """A column's numbers as the file has them."""

    column: Column
    label: str
    numbers: NDArray[np.float64]

    @property
    def marked(self) -> NDArray[np.bool_]:
        return np.isin(abs(self.numbers), _MISSING_MARKS) | (abs(self.numbers) > 1e19)

    @property
    def plain(self) -> NDArray[np.float64]:
        """NaN for all that may mark a missing value."""
        return np.where(self.marked, np.nan, self.numbers)

    @property
    def largest(self) -> float:
        return float(np.fmax.reduce(self.plain, initial=0))

    def read_as(self, unit: str) -> NDArray[np.float64]:
        """The plain values in SI, unchecked: for trying a unit."""
        scale, offset = QUANTITIES[self.column.quantity].units[unit]
        return self.plain * scale + offset


def squeezed(label: str) -> str:
    """A name or unit without case, spaces or punctuation: "(m s^-1)" gives "ms1"."""
    if label.strip("()[] ") == "°":
        return "deg"
    return re.sub(r"[^a-z0-9θ/%]", "", label.lower().replace("¹", "1").replace("²", "2"))


def key_of(quantity: str) -> str:
    """Its name in atmosphere.columns and atmosphere.units."""
    return quantity.replace(" ", "_")


def unit_key(quantity: str, unit: str) -> str:
    return f'atmosphere.units = {{{"wind" if quantity in WINDS else key_of(quantity)} = "{unit}"}}'


def require_known_unit(column: Column, where: str) -> None:
    if column.has_unknown_unit:
        raise InputError(
            f'{where}: "{printable(column.unit)}" is not a known unit of {column.quantity}. '
            f"Give one of these in atmosphere.units: {', '.join(QUANTITIES[column.quantity].units)}."
        )


def to_si(written: Written, unit: str, rows: list[str], where: str) -> NDArray[np.float64]:
    """In SI units (directions in degrees), with missing-value marks as NaN. `rows` name the rows: "line 7"."""
    name, numbers = written.column.quantity, written.numbers
    quantity = QUANTITIES[name]
    scale, offset = quantity.units[unit]
    values = np.clip(numbers, -1e30, 1e30) * scale + offset
    impossible = (values < quantity.low) | (values > quantity.high)
    # 999 hPa and 9999 m are real values, so a positive mark counts only where it cannot be one.
    missing = written.marked & (impossible | ((numbers < 0) & (name != "height")))
    if (wrong := np.flatnonzero(impossible & ~missing)).size:
        low, high = ((limit - offset) / scale for limit in (quantity.low, quantity.high))
        raise InputError(
            f"{where}: {rows[wrong[0]]}: {name} {numbers[wrong[0]]:g} is outside {low:.5g} to {high:.5g} {unit}. "
            "Give the column's unit in atmosphere.units, or mark the value as missing with -9999."
        )
    return np.where(missing, np.nan, values)
