"""From a case file and `--set` overrides to a checked Case."""

import datetime
import os
import re
import tomllib
from collections.abc import Iterable, Sequence
from copy import deepcopy
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from runtime.case.consistency import inconsistencies
from runtime.case.explain import explain_syntax, explain_value, unknown_key
from runtime.case.model import (
    CHOSEN_WITH_GROUND_SPACING,
    REPLACED_BY_SOUNDING,
    TERRAIN_SOURCES,
    WIND_BY_DIRECTION,
    Case,
)
from runtime.errors import InputError
from runtime.text import MEGABYTE, in_letters, printable, read_text

MAX_CASE_BYTES = MEGABYTE
_FAULTS_SHOWN = 10
#: A key, another whose default it changes, and that default.
_IMPLIED = (
    (("domain", "ground_spacing"), ("domain", "boundaries"), "open"),
    (("domain", "ground_spacing"), ("output", "heights"), 10),
    (("atmosphere", "wind_height"), ("surface", "condition"), "log-law"),
    (("surface", "temperature"), ("surface", "condition"), "log-law"),
    (("surface", "stability"), ("surface", "condition"), "log-law"),
    (("atmosphere", "obukhov_length"), ("atmosphere", "brunt_vaisala"), 0),
    (("time", "steady"), ("physics", "turbulence"), "rans"),
)
#: The keys of the file that a --set of another displaces, since --set cannot remove one.
_DISPLACED = {
    **{("terrain", key): TERRAIN_SOURCES for key in TERRAIN_SOURCES},
    **{("atmosphere", key): ("wind",) for key in WIND_BY_DIRECTION},
    ("atmosphere", "wind"): WIND_BY_DIRECTION,
    ("atmosphere", "sounding"): REPLACED_BY_SOUNDING,
    ("domain", "ground_spacing"): CHOSEN_WITH_GROUND_SPACING,
    ("surface", "temperature"): ("heat_flux",),
    ("surface", "heat_flux"): ("temperature",),
    ("domain", "spacing"): ("ground_spacing",),
}
# The TOML parser's time and memory grow with the square of a dotted key's length.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")


def load_case(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Case:
    """Read and check a case. An override is "table.key=VALUE", with VALUE in TOML or else bare text."""
    path = Path(path)
    # A guessed code page would garble names. In comments its letters do no harm; in values they are refused.
    source = read_text(path, "case file", MAX_CASE_BYTES, legacy="utf-8")
    try:
        tables = _parse_toml(source)
    except ValueError as error:
        raise InputError(f"{printable(path, 1000)}: {explain_syntax(error, source)}") from None
    return case_from(overridden(tables, overrides, path), path)


def overridden(tables: dict[str, Any], overrides: Sequence[str], path: Path) -> dict[str, Any]:
    tables = deepcopy(tables)
    _apply(tables, [_parse_override(in_letters(override)) for override in overrides], path)
    return tables


def case_from(tables: dict[str, Any], path: Path) -> Case:
    """The case of a file at `path` that holds these tables."""
    tables = deepcopy(tables)
    if "path" in tables:  # An attribute of Case, but not a key.
        raise _refusal(path, [("path", unknown_key("", "path"))])
    for required in ("domain", "time", "output"):  # So that errors name the missing key, not its table.
        tables.setdefault(required, {})
    if isinstance(tables["output"], dict):
        tables["output"].setdefault("file", Path.cwd() / f"{path.stem}.nc")
    _add_implied(tables)
    try:
        case = Case.model_validate({**tables, "path": path.absolute()}, context={"path": path})
    except ValidationError as error:
        # A misspelt key comes first: it is why the right one is missing.
        errors = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise _refusal(path, map(explain_value, errors)) from None
    if faults := list(inconsistencies(case)):
        raise _refusal(path, faults)
    return case


def _add_implied(tables: dict[str, Any]) -> None:
    """The defaults that follow from another key."""
    for (table, key), (other_table, other_key), value in _IMPLIED:
        given = tables.get(table)
        if isinstance(given, dict) and given.get(key) and isinstance(tables.setdefault(other_table, {}), dict):
            tables[other_table].setdefault(other_key, value)


def _refusal(path: Path, faults: Iterable[tuple[str, str]]) -> InputError:
    lines = (f"{printable(path, 1000)}: {key}: {fault}" for key, fault in islice(faults, _FAULTS_SHOWN))
    return InputError("\n".join(lines))


def _parse_toml(source: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(source):
        raise ValueError("a key has too many dots")
    try:
        return tomllib.loads(source)
    except RecursionError:
        raise ValueError("brackets are nested too deeply") from None


def _parse_override(override: str) -> tuple[str, str, Any]:
    parts = re.fullmatch(r"\s*([\w-]+)\.([\w-]+)\s*=(.*)", override, re.DOTALL)
    if parts is None:
        raise InputError(
            f"--set {printable(override)}: write it as table.key=VALUE, such as time.duration=600. A list is set whole."
        )
    table, key, written = parts[1], parts[2], parts[3].strip()
    try:
        (value,) = _parse_toml(f"value = {written}").values()
    except ValueError:
        value = _bare(written)
    return table, key, written if isinstance(value, datetime.date | datetime.time) else value


def _bare(written: str) -> Any:
    """What is not TOML: text, a number such as .5, or a list whose quotes the shell has removed."""
    if re.fullmatch(r"\[[^\[\]]*\]", written):
        return [_bare(item.strip()) for item in written[1:-1].split(",")]
    return float(written) if re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", written) else written


def _apply(tables: dict[str, Any], overrides: list[tuple[str, str, Any]], path: Path) -> None:
    for table, key, _ in overrides:
        keys = tables.setdefault(table, {})
        if not isinstance(keys, dict):
            raise _refusal(path, [(table, f"must be a table. Put its keys under a line [{table}].")])
        for displaced in _DISPLACED.get((table, key), ()):
            keys.pop(displaced, None)
    for table, key, value in overrides:
        tables[table][key] = value
