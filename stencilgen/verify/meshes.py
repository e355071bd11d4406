"""Small periodic meshes with random values, on which expressions are evaluated whole."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from stencilgen.analysis.evaluate import Arrays
from stencilgen.language.grid import AXES, AXIS_NAMES, CENTRE, FACE, Place, Z, index_offset
from stencilgen.language.symbols import Access, Expr, Quantity, spacing
from stencilgen.specs.cut_cells import area, volume

#: Fields that are computed from others, and their values.
Definitions = Mapping[Quantity, Expr]


def generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers that do not depend on the order in which quantities are met."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def is_signed(quantity: Quantity) -> bool:
    """Flows take both signs, so that both branches of upwinding are met. The rest may be under a root."""
    return quantity.kind == "field" and quantity.place != CENTRE


class RandomMesh:
    """Arrays are indexed [z, y, x]. A cut mesh has solid cells, and arbitrary open areas between the others."""

    def __init__(
        self, seed: int, cut: bool, definitions: Definitions | None = None, shape: tuple[int, int, int] = (7, 8, 9)
    ) -> None:
        self.seed, self.cut, self.definitions, self.shape = seed, cut, definitions or {}, shape
        #: A caller may set an entry before it is first read.
        self.values: dict[Quantity, Any] = {}
        #: The index of the first cell along x, y and z, counted from the origin of the coordinates.
        self.first_cell = (-(shape[2] // 2), -(shape[1] // 2), 0)

    def __getitem__(self, quantity: Quantity) -> Any:
        if quantity not in self.values:
            self.values[quantity] = self._make(quantity)
        return self.values[quantity]

    def evaluate(self, expression: Expr, place: Place) -> np.ndarray:
        return np.broadcast_to(OnMesh(self, place).evaluate(expression), self.shape)

    def _make(self, quantity: Quantity) -> Any:
        if quantity.kind == "geometry" and not self.cut:
            return np.full(self.shape, quantity.value, float)
        definition = self.definitions.get(quantity, quantity.definition)
        if definition is not None:
            return self.evaluate(definition, quantity.place or CENTRE)
        random = generator(self.seed, quantity.array)
        if quantity.kind == "geometry":
            return self._geometry(quantity, random)
        shapes: dict[str, Any] = {"parameter": (), "profile": 2 * self.shape[0], "map": (1, *self.shape[1:])}
        size = shapes.get(quantity.kind, self.shape)
        sign = random.choice([-1, 1], size) if is_signed(quantity) else 1
        # Single precision holds these exactly, so that kernels of both precisions start from the same numbers.
        return sign * random.integers(1 << 18, 1 << 20, size) / np.float64(1 << 20)

    def _geometry(self, quantity: Quantity, random: np.random.Generator) -> np.ndarray:
        fractions = np.clip(random.integers(-40, 320, self.shape) / 256, 0, 1)
        for axis in AXES:
            if quantity is area[axis].quantity:
                air = self[volume.quantity] > 0
                return fractions * (air & np.roll(air, 1, 2 - axis))
        if quantity is volume.quantity or quantity.value:
            return fractions
        return fractions - 0.5 if quantity.place in FACE else np.round(fractions)


class OnMesh(Arrays):
    """Evaluates at every point of one place."""

    def __init__(self, mesh: RandomMesh, place: Place) -> None:
        self.mesh, self.place = mesh, place

    def leaf(self, symbol: Access) -> Any:
        quantity = symbol.quantity
        if quantity.kind == "parameter":
            return self.mesh[quantity]
        if quantity.kind == "profile":
            return self.mesh[quantity][self._half_cells(symbol, Z)]
        if quantity.kind == "coordinate":
            axis = AXIS_NAMES.index(quantity.name)
            cells = self.mesh.first_cell[axis] + self._half_cells(symbol, axis) / 2
            return self.rounded(cells * self.mesh[spacing[axis].quantity])
        assert quantity.place is not None
        i, j, k = index_offset(self.place, quantity.place, symbol.offset)
        return np.roll(self.mesh[quantity], (-k, -j, -i), (0, 1, 2))

    def _half_cells(self, symbol: Access, axis: int) -> np.ndarray:
        """How far along the axis each point reads, from the mesh's low side."""
        count = self.mesh.shape[2 - axis]
        halves = (2 * np.arange(count) + 1 - self.place[axis] + symbol.offset[axis]) % (2 * count)
        return halves.reshape([-1 if along == 2 - axis else 1 for along in range(3)])
