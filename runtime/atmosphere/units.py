"""Settle each column's unit by checking a sounding against itself and against physics."""

from dataclasses import dataclass, field, replace

import numpy as np

from runtime.atmosphere.columns import QUANTITIES, WINDS, Written, require_known_unit, to_si, unit_key
from runtime.atmosphere.sounding import (
    GAS_CONSTANT,
    GRAVITY,
    KAPPA,
    THETA_PRESSURE,
    Array,
    saturation_mixing_ratio,
    standard_pressure,
)
from runtime.errors import InputError
from runtime.text import printable

_SPELT = {"c": "°C", "f": "°F", "k": "K", "pa": "Pa", "hpa": "hPa", "kpa": "kPa", "m2/s2": "geopotential, m²/s²"}
_SPEEDS = ("m/s", "kt", "km/h", "mph")
_HOTTEST_CELSIUS = 60
_THINNEST_LAYER = 150.0  # m. In less, rounded pressures tell nothing.
_LOW_LAYER = 5000.0  # m. Higher up, °F and °C come close.
_ROUGHLY = np.log(1.3)  # Wide enough for an invented table, and narrower than the gap between any two units.


@dataclass
class _Reading:
    found: dict[str, Written]
    where: str
    notes: list[str]
    units: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    def si(self, name: str) -> Array:
        return self.found[name].read_as(self.units[name])

    def is_open(self, name: str) -> bool:
        """Whether the column is there, without a unit."""
        return name in self.found and not self.found[name].column.unit

    def take(self, name: str, unit: str, reason: str) -> None:
        if unit != self.units[name]:
            self.units[name], self.reasons[name] = unit, reason

    def rename(self, name: str, other: str, unit: str, reason: str) -> None:
        written = self.found.pop(name)
        del self.units[name]
        if other not in self.found:
            self.found[other] = replace(written, column=replace(written.column, quantity=other, unit=unit))
            self.units[other] = unit
        self.notes.append(f'The column "{printable(written.label)}" is read as {other}: {reason} (atmosphere.columns).')


def settle_units(found: dict[str, Written], rows: list[str], where: str, notes: list[str]) -> dict[str, Array]:
    """The columns in SI units. `rows` name the rows in messages."""
    reading = _Reading(dict(found), where, notes)
    for name, written in found.items():
        require_known_unit(written.column, where)
        reading.units[name] = written.column.unit or _usual_unit(written)
        if written.column.unit and name != "height":  # So that one wrong value is named by its line.
            to_si(written, written.column.unit, rows, where)
    with np.errstate(all="ignore"):
        _height_against_pressure(reading)
        _temperatures_alike(reading)
        _humidity_against_saturation(reading)
        _components_against_speed(reading)
    for name, unit in reading.units.items():
        if reading.is_open(name) and (name != "direction" or unit != "deg"):
            reason = f", as {reading.reasons[name]} show" if name in reading.reasons else ""
            notes.append(f"The {name} column has no unit: read as {_SPELT.get(unit, unit)}{reason} (atmosphere.units).")
    return {name: to_si(written, reading.units[name], rows, where) for name, written in reading.found.items()}


def _usual_unit(written: Written) -> str:
    name, largest = written.column.quantity, written.largest
    if name == "temperature" and _HOTTEST_CELSIUS < largest < 140 and (written.plain > largest - 20).sum() > 1:
        return "f"  # A lone such value is a typing error.
    if name in ("temperature", "theta", "dew point") and largest < 140:
        return "c"
    if name == "pressure":
        return "pa" if largest > 2000 else "kpa" if 50 < largest < 110 else "hpa"
    if name in ("mixing ratio", "specific humidity") and largest < 0.06:
        return "kg/kg"
    if name == "relative humidity" and 0 < largest < 1.1:
        return "fraction"
    if name == "height" and written.label.strip().lower() == "geopotential":
        return "m2/s2"
    return next(iter(QUANTITIES[name].units))


def _as_temperature(name: str, values: Array, pressure: Array) -> Array:
    return values * (pressure / THETA_PRESSURE) ** KAPPA if name == "theta" else values


def _rises(height: Array, pressure: Array, temperature: Array) -> tuple[Array, Array]:
    """Each level's height over the lowest: as written, and by the hypsometric equation."""
    rows = np.flatnonzero(~np.isnan(height) & (pressure > 0) & (temperature > 0))
    rows = rows[np.argsort(-pressure[rows], kind="stable")]
    mean = (temperature[rows][1:] + temperature[rows][:-1]) / 2
    thickness = -GAS_CONSTANT / GRAVITY * mean * np.diff(np.log(pressure[rows]))
    return height[rows][1:] - height[rows][:1], np.cumsum(thickness)


def _misfit(height: Array, pressure: Array, temperature: Array) -> float:
    """The relative error of the heights in the low layer."""
    written, computed = _rises(height, pressure, temperature)
    low = max(1, int((computed < _LOW_LAYER).sum()))
    return float(abs(written - computed)[:low].sum() / computed[:low].sum())


def _height_against_pressure(reading: _Reading) -> None:
    found = reading.found
    if "height" not in found or "pressure" not in found:
        return
    name = "temperature" if "temperature" in found else "theta"
    height, pressure = found["height"], reading.si("pressure")
    written, computed = _rises(height.plain, pressure, _as_temperature(name, reading.si(name), pressure))
    deep = computed > _THINNEST_LAYER
    if not deep.any() or height.column.unit_by_case:
        return
    ratio = np.median(written[deep] / computed[deep])
    scales = QUANTITIES["height"].units
    fits = [u for u in ("m", "ft", "m2/s2", "km", "dam") if abs(np.log(ratio * scales[u][0])) < _ROUGHLY]
    if fits and reading.is_open("height"):
        reading.take("height", fits[0], "the pressures")
    elif not abs(np.log(ratio * (scale := scales[reading.units["height"]][0]))) < _ROUGHLY:
        cure = unit_key("height", (fits or ["m"])[0])
        raise InputError(
            f'{reading.where}: the heights in "{printable(height.label)}" rise {ratio * scale:.3g} times as fast as '
            f"its pressures and temperatures allow. Give their true unit, as in {cure}, "
            'or leave a column out: atmosphere.columns = {height = ""}.'
        )
    metres = reading.si("height")
    misfit = _misfit(metres, pressure, _as_temperature(name, reading.si(name), pressure))

    def fits_instead(quantity: str, values: Array) -> bool:
        return misfit > 0.03 and _misfit(metres, pressure, _as_temperature(quantity, values, pressure)) < 0.012

    other = "theta" if name == "temperature" else "temperature"
    if reading.is_open(name) and reading.units[name] == "c" and fits_instead(name, found[name].read_as("f")):
        reading.take(name, "f", "the heights and pressures")
    elif other not in found and not found[name].column.named_by_case and fits_instead(other, reading.si(name)):
        reading.rename(name, other, reading.units[name], "only so do the heights fit the pressures")
    elif name == "temperature" and reading.is_open(name) and fits_instead("theta", found[name].plain + 300):
        found[name] = replace(found[name], numbers=found[name].plain + 300)
        reading.rename(name, "theta", "k", "the heights fit the pressures if, as in WRF, it is theta less 300 K")
    elif misfit > 0.06:
        reading.notes.append(
            f"Warning: its heights differ by {misfit:.0%} from those that its pressures and temperatures give. "
            "Check the columns and their units (atmosphere.columns, atmosphere.units)."
        )


def _temperatures_alike(reading: _Reading) -> None:
    if "temperature" not in reading.found:
        return
    if QUANTITIES["temperature"].units[reading.units["temperature"]] == QUANTITIES["temperature"].units["f"]:
        for name in ("dew point", "dew point depression"):
            if reading.is_open(name) and reading.found[name].largest < 140:
                reading.take(name, "f", "the temperatures")
    if "dew point" in reading.found and not reading.found["dew point"].column.named_by_case:
        excess = reading.si("dew point") - reading.si("temperature")
        if (excess > 2).sum() > max(1, (~np.isnan(excess)).sum() / 3):
            raise InputError(
                f"{reading.where}: the dew point is up to {np.nanmax(excess):.3g} K above the temperature. If the "
                "columns are swapped, or one is a dew_point_depression, name them in atmosphere.columns."
            )


def _humidity_against_saturation(reading: _Reading) -> None:
    found = reading.found
    pressure = reading.si("pressure") if "pressure" in found else standard_pressure(reading.si("height"))
    name = "temperature" if "temperature" in found else "theta"
    most = saturation_mixing_ratio(_as_temperature(name, reading.si(name), pressure), pressure)

    def is_vague(quantity: str, label: str) -> bool:
        written = found.get(quantity)
        return bool(written and written.label.strip().lower() == label and not written.column.named_by_case)

    if reading.is_open("mixing ratio") and is_vague("mixing ratio", "r"):
        _settle_r(reading, most)
    vague = reading.is_open("relative humidity") and is_vague("relative humidity", "humidity")
    if vague and 0 < found["relative humidity"].largest < 0.04:
        reading.rename("relative humidity", "specific humidity", "kg/kg", "no air is so dry throughout")
    for quantity in filter(reading.is_open, ("mixing ratio", "specific humidity")):
        if (least := np.fmin.reduce(reading.si(quantity) / most)) > 2:
            raise InputError(
                f'{reading.where}: as a {quantity}, "{printable(found[quantity].label)}" is {least:.3g} times '
                "saturation or more at every level. Say what it is in atmosphere.columns, as in {relative_humidity = "
                f'"{printable(found[quantity].label)}"}}, or give its unit in atmosphere.units.'
            )


def _settle_r(reading: _Reading, most: Array) -> None:
    """A lone r is a mixing ratio to some, and a relative humidity to ECMWF and cfgrib. `most` is saturation."""
    found, written = reading.found, reading.found["mixing ratio"]
    vapour = reading.si("mixing ratio")
    wrong = vapour > 1.3 * most + 2e-4
    if "specific humidity" in found:
        wrong |= abs(vapour - reading.si("specific humidity")) > 0.3 * vapour + 2e-4
    elif reading.units["mixing ratio"] == "g/kg" and written.largest < 1.1:
        wrong |= (vapour < 0.1 * most) & (most > 0.008)  # Drier than a desert, where the air is warm.
    if wrong.sum() > (~np.isnan(vapour)).sum() / 8:
        unit = "fraction" if written.largest < 1.1 else "%"
        reading.rename("mixing ratio", "relative humidity", unit, "its values do not fit a mixing ratio")


def _components_against_speed(reading: _Reading) -> None:
    found, where = reading.found, reading.where
    has_components = "u" in found and "v" in found
    if has_components:
        for name, other in ("uv", "vu"):
            if reading.is_open(name) and not reading.is_open(other):
                reading.take(name, reading.units[other], f"the values of {other}")
    stated = [name for name in WINDS if name in found and not reading.is_open(name)]
    settled = "speed" in stated
    if has_components and "speed" in found:
        settled = _match_speeds(reading, stated) or settled
    if "speed" in found and not settled and found["speed"].largest > 0:
        raise InputError(
            f"{where}: the wind speed has no unit, and could be in knots or m/s. "
            f'Name its column "speed (kt)" or "speed (m/s)", or set {unit_key("speed", "kt")}.'
        )
    if "direction" not in found:
        return
    direction = found["direction"].plain
    # Whole degrees from 0 to 6 are a north wind; fractions that never pass 2π are hardly that.
    maybe_radians = reading.is_open("direction") and found["direction"].largest < 6.3 and (direction % 1 > 0).any()
    if has_components:
        u, v = reading.si("u"), reading.si("v")
        rows = (np.hypot(u, v) > 1) & ~np.isnan(direction)

        def turn(unit: str) -> float:
            apart = np.degrees(np.arctan2(-u, -v)) - found["direction"].read_as(unit)
            return float(np.median(abs((apart[rows] + 180) % 360 - 180))) if rows.any() else 0.0

        if maybe_radians and turn("rad") < turn("deg"):
            reading.take("direction", "rad", "u and v")
        if (apart := turn(reading.units["direction"])) > 30:
            raise InputError(
                f"{where}: u and v point {apart:.0f}° away from the direction that the wind is said to come from. "
                'Leave the wrong one out: atmosphere.columns = {direction = ""}, or {u = "", v = ""}.'
            )
    elif maybe_radians:
        raise InputError(
            f"{where}: the direction has no unit and stays below 2π, so it may be in radians. "
            f'Set {unit_key("direction", "rad")}, or "deg".'
        )


def _match_speeds(reading: _Reading, stated: list[str]) -> bool:
    """Whether the speed's unit is settled by u and v."""
    found, scales = reading.found, QUANTITIES["speed"].units
    ratios = np.hypot(reading.si("u"), reading.si("v")) / reading.si("speed")
    rows = np.isfinite(ratios) & (found["speed"].plain >= max(2, found["speed"].largest / 3))
    if not rows.any():
        return False
    ratio = np.median(ratios[rows])

    def best(factor: float) -> str | None:
        unit = min(_SPEEDS, key=lambda each: abs(np.log(factor / scales[each][0])))
        return unit if abs(np.log(factor / scales[unit][0])) < 0.07 else None

    components_open = not {"u", "v"} & set(stated)
    if not stated and best(ratio) == "m/s":
        return False
    if "speed" not in stated and (unit := best(ratio)):
        reading.take("speed", unit, "u and v")
    elif components_open and (unit := best(1 / ratio)):
        for name in "uv":
            reading.take(name, unit, "the speeds")
    elif not abs(np.log(ratio)) < 0.12:
        raise InputError(
            f"{reading.where}: u and v give {ratio:.3g} times the wind speed beside them. Give their true units in "
            'atmosphere.units, or leave the wrong one out: atmosphere.columns = {speed = ""}, or {u = "", v = ""}.'
        )
    return True
