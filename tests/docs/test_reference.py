"""The reference tables of the docs say what the code does. Each failure says which row to add or mend."""

import re
import tomllib
from pathlib import Path
from typing import get_args, get_origin

import netCDF4
import pytest
from pydantic import BaseModel, TypeAdapter, ValidationError

from runtime.case import Case
from runtime.case.model import UNSET
from runtime.output.transfer import variables_of
from stencilgen.fingerprint import GENERATED
from stencilgen.manifest import Manifest

DOCS = Path(__file__).parents[2] / "docs"
CF_ATTRIBUTES = {"Conventions", "title", "source", "history"}


def rows(text, heading):
    """The cells of each row, in the tables whose first column has this heading, by the names in that column."""
    tables = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    lines = ([cell.strip() for cell in line.strip("|").split("|")] for table in tables for line in table.splitlines())
    return {name: cells[1:] for cells in lines for name in " ".join(re.findall("`(.+?)`", cells[0])).split()}


def keys_by_table(model=Case, path=()):
    keys = {}
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        inner = [kind for kind in kinds if not get_origin(kind) and isinstance(kind, type)]
        if tables := [kind for kind in inner if issubclass(kind, BaseModel)]:
            yield from keys_by_table(tables[0], (*path, name))
        else:
            keys[name] = field
    if path:
        yield ".".join(path), keys


def choices(field):
    """As the message for a wrong one lists them."""
    try:
        TypeAdapter(field.rebuild_annotation()).validate_python("?")
    except ValidationError as error:
        return re.findall('"[^"]+"', error.errors()[0]["msg"].partition("The choices are")[2])
    return []


TABLES = dict(keys_by_table())


def documented_tables():
    text = (DOCS / "case-file.md").read_text("utf-8")
    sections = re.findall(r"^### `\[+([\w.]+)\]+`\n(.*?)(?=^#{2,3} )", text, re.MULTILINE | re.DOTALL)
    return {table: rows(section, "Key") for table, section in sections}


def test_each_table_of_a_case_has_a_section():
    assert documented_tables().keys() == {*TABLES, "parameters", "data"}, (
        "docs/case-file.md needs a ### `[table]` for each"
    )


@pytest.mark.parametrize("table", TABLES)
def test_each_key_has_a_row_with_its_default_and_its_choices(table):
    documented, where = documented_tables()[table], f"docs/case-file.md, under [{table}]"
    assert documented.keys() == TABLES[table].keys(), f"{where}: give each key a row | `key` | default | meaning |"
    for key, field in TABLES[table].items():
        default, meaning = documented[key]
        if field.is_required() and (table, key) != ("output", "file"):
            assert default.startswith("Required"), f"{where}: say that {key} is required"
        elif not field.is_required() and field.default not in (None, (), UNSET, (UNSET,) * 3):
            written = re.match(r"`([^`]+)`|[-+.\de]*\d", default)
            assert written, f"{where}: begin the default of {key} with its value, {field.default!r}"
            value = tomllib.loads(f"value = {written[1] or written[0]}")["value"]
            value = TypeAdapter(field.rebuild_annotation()).validate_python(value)
            assert value == field.default, f"{where}: the default of {key} is {field.default!r}"
        missing = [choice for choice in choices(field) if choice not in default + meaning]
        assert not missing, f"{where}: name these choices of {key}"


def test_choices_are_found():
    assert choices(TABLES["numerics"]["precision"]) == ['"single"', '"double"']


@pytest.fixture(scope="module")
def written(full_output):
    """The dimensions and units of each variable that a run can write."""
    found = {}
    for path in GENERATED.glob("*/manifest.json"):
        manifest = Manifest.from_json(path.read_text("utf-8"))
        found |= {entry.name: (None, entry.units) for entry in (*manifest.outputs, *manifest.maps, *manifest.totals)}
    with netCDF4.Dataset(full_output) as file:
        for variable in variables_of(file).values():
            found[variable.name] = (" ".join(variable.dimensions), getattr(variable, "units", ""))
    return found


def test_each_output_variable_has_a_row_with_its_dimensions_and_units(written):
    documented = rows((DOCS / "output.md").read_text("utf-8"), "Variable")
    assert documented.keys() == {name.removesuffix("_mean") for name in written}, (
        "docs/output.md: give each variable a row | `name` | `dimensions` | `units` | meaning |. "
        "If a row's variable needs an option, turn that on in full_output of tests/conftest.py."
    )
    for name, cells in documented.items():
        for cell, actual in zip(cells, written[name], strict=False):
            if actual is not None and (stated := re.fullmatch("`([^`]+)`", cell)):
                assert stated[1] == actual, f"docs/output.md: {name} has `{actual}`"


def test_each_global_attribute_is_explained(full_output):
    text = (DOCS / "output.md").read_text("utf-8")
    with netCDF4.Dataset(full_output) as file:
        missing = [name for name in file.ncattrs() if name not in CF_ATTRIBUTES and f"`{name}`" not in text]
    assert not missing, "docs/output.md: add these to the table of global attributes"
