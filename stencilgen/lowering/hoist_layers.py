"""Of what is the same along a row, set apart what is the same in a whole layer: a `pow` costs as much as a row."""

import re
from dataclasses import dataclass

from stencilgen.lowering.print_body import Body

Statements = list[tuple[str, str]]


@dataclass
class Uniforms:
    #: (name, value) in the order of evaluation: what depends on the layer at most, and what on the row too.
    layer: Statements
    row: Statements
    #: The names in `layer` that `row` uses.
    inherited: list[str]
    #: Each name that is handed on, to `row` or to the points, with its index in the array that holds them.
    slots: dict[str, int]


def _words(code: str) -> set[str]:
    return set(re.findall(r"\w+", code))


def hoist_layers(body: Body) -> Uniforms:
    layer: Statements = []
    row: Statements = []
    varying = {"j"}
    for name, value in body.row:
        if _words(value) & varying:
            varying.add(name)
        (row if name in varying else layer).append((name, value))
    used = {word for _, value in row for word in _words(value)}
    inherited = [name for name, _ in layer if name in used]
    slots = {name: slot for slot, name in enumerate(dict.fromkeys([*body.handed_over, *inherited]))}
    return Uniforms(layer, row, inherited, slots)
