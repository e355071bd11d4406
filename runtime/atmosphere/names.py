"""What a column's label says that it holds."""

import re
from dataclasses import replace

from runtime.atmosphere.columns import ALL_UNITS, COORDINATES, QUANTITIES, Column, squeezed

_LONGEST = 100
_BY_NAME = {name: key for key, quantity in QUANTITIES.items() for name in quantity.names.split()}
_UNIT_IN_NAME = {"sknt": "knot", "sped": "m/s"}
_DATUMS = {"ground": r"agl|aboveground(level)?", "sea": r"a?msl|asl|above(mean)?sealevel"}
#: Names that are used for either; the unit tells which.
_CONFUSED = (COORDINATES, ("mixing ratio", "relative humidity"))
#: The first that matches counts, so "dew point temperature" is no temperature.
_PARTS = {
    "dew point depression": r"\bdew.* depr\w*",
    "dew point": r"\bdew\w*|\b(dwpt|td)\b",
    "theta": r"\btheta\b|\bpot\w* ?temp\w*|\btemp\w* pot\w*",
    "relative humidity": r"\brel\w* ?hum\w*|\brh\b",
    "specific humidity": r"\bspec\w* ?hum\w*",
    "mixing ratio": r"\bmix\w* ?rat\w*",
    "u": r"\b(u|ua|ucomp\w*|zonal|eastward)\b",
    "v": r"\b(v|va|vcomp\w*|meridional|northward)\b",
    "direction": r"\b(w|wind)?dir(ec\w*)?\b",
    "speed": r"\b(w|wind)?(speed|spd)\b|\bws\b",
    "temperature": r"\b(air)?(temp|temper\w*|tmp|t|ta|tair|tdry)\b",
    "height": r"\b\w*(height|hgt|hght|altitude)\b|\b(alt|z|zg|geopot\w*)\b",
    "pressure": r"\b(pres\w*|p|plev)\b",
}
#: With one of these words, the column holds something else: a flag, a statistic, a relative or a ground value.
_OTHERWISE = re.compile(
    r"\b([a-z]|qc|sd|to|sea|ice|min|max|var|sfc|star|\d+m)\b|\b(flag|qual|code|err|std|sigma|varia|uncert|gust|virt"
    r"|equiv|wet|frost|sat|surf|station|skin|soil|cloud|rain|snow|vert|ascen|ris|toward|anom|pert|prime|grad|tend"
    r"|shear|flux|storm|diff|delta|corr|bias|sensor|intern|parcel|balloon|liquid|ozone|adv)"
)


def without_datum(word: str) -> tuple[str, str]:
    """A squeezed label without its AGL or MSL, and the datum that this names."""
    for name, pattern in _DATUMS.items():
        if re.search(pattern, word):
            return re.sub(pattern, "", word), name
    return word, ""


def known_name(label: str) -> Column | None:
    """The column that a label such as "wind speed_m/s" or "Height AGL (ft)" names."""
    label = re.sub(r"\bunits?\s*[=:]", "", label[:_LONGEST])
    word, datum = without_datum(squeezed(label))
    for end in range(len(word), 0, -1):
        if quantity := _BY_NAME.get(word[:end]):
            rest = word[end:].removeprefix("/")
            units = [unit for unit in (rest, rest.removeprefix("in")) if unit in QUANTITIES[quantity].units]
            if end == len(word) or (units and (units != ["1"] or label.rstrip().endswith((")", "]")))):
                return Column(quantity, units[0] if units else _UNIT_IN_NAME.get(word, ""), datum)
    name, *bracketed = re.split(r"[(\[]", label, maxsplit=1)
    name = without_datum(squeezed(name))[0]
    if bracketed and name in _BY_NAME and re.fullmatch(r"[^()\[\]]*[)\]]", bracketed[0].strip()):
        return with_unit(Column(_BY_NAME[name], datum=datum), squeezed(bracketed[0]))
    return None


def with_unit(column: Column, unit: str) -> Column:
    unit, datum = without_datum(unit)
    column = replace(column, unit=unit or column.unit, datum=datum or column.datum)
    if column.has_unknown_unit and not column.named_by_case:
        for other in (name for pair in _CONFUSED if column.quantity in pair for name in pair):
            if unit in QUANTITIES[other].units:
                return replace(column, quantity=other, guessed=True)
    return column


def words_and_unit(label: str) -> tuple[list[str], str]:
    """ "GeoPoAlt_m" gives geo, po and alt, and m."""
    name, *bracketed = re.split(r"[(\[]", re.sub(r"\bunits?\s*[=:]", "", label[:_LONGEST]), maxsplit=1)
    words, unit = re.findall(r"[^\W_]+|%", name), squeezed("".join(bracketed))
    for count in (3, 2, 1):
        if not unit and len(words) > count and (tail := squeezed("".join(words[-count:]))) in ALL_UNITS:
            words, unit = words[:-count], tail
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", " ".join(words)).lower().split(), unit


def recognise(label: str) -> Column | None:
    """By the whole name, or else by a part of it, or else by a unit that only a coordinate has."""
    if column := known_name(label):
        return column
    words, unit = words_and_unit(label)
    name, datum = " ".join(words), without_datum(squeezed(label[:_LONGEST]))[1]
    if unit and (quantity := _BY_NAME.get("".join(words), "")):
        return with_unit(Column(quantity, guessed=True), unit)
    name = name.replace("sea level", "")
    for quantity, pattern in _PARTS.items():
        rest, count = re.subn(pattern, "", name, count=1)
        if count:
            return None if _OTHERWISE.search(rest) else with_unit(Column(quantity, "", datum, guessed=True), unit)
    for quantity in COORDINATES:
        if unit in QUANTITIES[quantity].units and not _OTHERWISE.search(name):
            return Column(quantity, unit, datum, guessed=True)
    return None
