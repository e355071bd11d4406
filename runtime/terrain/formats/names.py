"""What the name of a band or a column says: its words, their meaning and their unit."""

import re
from collections.abc import Sequence

from runtime.terrain.raster import Request, metres_in

_UNITS = "ft|feet|usft|ftus|m|km|cm|dm|met(?:er|re)s?"
_ENDINGS = rf"{_UNITS}|dd|deg(?:rees?)?|dec|coord(?:inate)?s?|utm|wgs|pos|val(?:ue)?|asl|msl"
_STEMS = "x|y|z|lat(?:itude)?|lon(?:g|gitude)?|east(?:ing)?|north(?:ing)?|elev(?:ation)?|alt(?:itude)?|height|dem"
_RUN_TOGETHER = re.compile(rf"(utm|coord|pos|point|grid|dec|decimal|gps)?({_STEMS})({_ENDINGS})?")
#: From the surest word to the least sure: a canopy has a height too.
_MEANINGS = {
    "heights": ("elev(ation)?|dem|dtm|terrain|topo(graphy)?|orog(raphy)?", "z|h|height|hgt|alt(itude)?|dsm"),
    "roughness lengths": ("z0m?|znt|rough(ness)?|fsr|sfcr", "z"),
}


def words(name: str) -> list[str]:
    """In lower case. "ElevFt", "ELEVFT" and "elev (ft)" all give elev and ft."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2}|[A-Z]$)", " ", name[:200]).lower()
    found = []
    for word in re.findall(r"z0m?|us-ft|[^\W\d_]+", spaced):
        parts = _RUN_TOGETHER.fullmatch(word)
        found += [part for part in parts.groups() if part] if parts else [word]
    return found


def unit_in(name: str) -> str | None:
    parts = words(name)
    if {"us", "survey"} & set(parts) and {"ft", "feet", "foot"} & set(parts):
        return "us-ft"
    return next((word for word in parts if metres_in(word)), None)


def best_named(names: Sequence[str], request: Request) -> list[int]:
    """Which names are most like the quantity that is wanted."""
    for pattern in _MEANINGS[request.quantity]:
        if found := [n for n, name in enumerate(names) if any(re.fullmatch(pattern, word) for word in words(name))]:
            return found
    return []
