"""One level on the device: its arrays, and launches of the generated kernels over its rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from hashlib import blake2b
from typing import Any

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Operation, Touch
from runtime.mesh.grid import Triple
from runtime.mesh.patch import Patch
from runtime.mesh.surface_points import SurfacePoints, find_surface_points
from runtime.mesh.window import CHUNK, LEAD, PAD
from runtime.schedule.cut_chunks import CutChunks
from runtime.schedule.rows import BesideFiner, ByGround, ByLayer, Chunks, OpenSides, OuterFaces, Rows, Surface, Zone
from stencilgen.manifest import COLUMN_STEPS, LAYERED, Kernel, Manifest

#: Interpolation loads whole vectors, which may end this far past the last point that it needs.
_OVERRUN = 4 * CHUNK
#: A prime, so that a sample of a layer meets all its columns.
_SAMPLE_STRIDE = 13


def place_of(manifest: Manifest, name: str) -> Triple:
    place = manifest.quantities[name].place
    assert place is not None
    x, y, z = place
    return z, y, x


class Level:
    def __init__(self, device: Device, manifest: Manifest, patch: Patch, spare_slots: int) -> None:
        self.device, self.manifest, self.patch = device, manifest, patch
        self._size = patch.window.size + max(spare_slots, _OVERRUN)
        #: The chunks of corners in the boundary zone. Other ranks and levels have a say in them.
        self.zone_corners: np.ndarray | None = None
        #: The tables of the base state's flux of mass, by name.
        self.base_fluxes: dict[str, np.ndarray] = {}
        self.cut_chunks = CutChunks(patch, self._differs_from_uncut)
        self.uneven_chunks = CutChunks(patch, self._differs_from_layer)
        # To a GPU, another launch costs more than it saves.
        self._has_layered_launches = device.schedule_name == "cpu"
        self._profiles: dict[str, np.ndarray] = {}
        self._buffers: dict[str, Any] = {}
        self._segments: dict[Rows | bytes, tuple[Any, np.ndarray, np.ndarray]] = {}
        #: The end of a stage may share a wavefront with the start of the next, so its kernels have a copy of their own.
        self._parameters, self._ending_parameters = (device.zeros(len(manifest.parameters)) for _ in range(2))
        self._sent = np.empty(0)
        from_middle = np.subtract(patch.window.start, np.multiply(patch.grid.shape, (0, 0.5, 0.5)))
        self._frame = device.constant(np.array([*from_middle[::-1], *patch.grid.spacing[::-1]]))

    @cached_property
    def surface(self) -> SurfacePoints:
        return find_surface_points(self.patch, self.manifest.overlap)

    def buffer(self, name: str) -> Any:
        """A field's or geometry's array, made on first use so that physics that is off takes no memory."""
        quantity = self.manifest.quantities.get(name)
        array = quantity.array if quantity else name
        if array not in self._buffers and quantity and quantity.kind in ("map", "profile"):
            window = self.patch.window
            self._buffers[array] = self.device.zeros(max(LEAD + window.plane + CHUNK, 2 * window.shape[0] + 1))
        if array not in self._buffers:
            # With refinement, the box round a level's cubes may be mostly empty.
            dense = (quantity is None or quantity.kind == "field") and not array.startswith("shared_")
            dense &= 2 * self.patch.air_cells > self._size
            # Nothing is stored under the floor or over the lid.
            margin = PAD * self.patch.window.plane
            self._buffers[array] = self.device.zeros(self._size, range(margin, dense * (self._size - margin)))
        return self._buffers[array]

    def holds(self, buffer: Any) -> bool:
        return any(buffer is own for own in self._buffers.values())

    def set_table(self, name: str, values: np.ndarray) -> None:
        """A profile on the window's half levels, or a map on its columns."""
        # Geometry is derived to the very ends of a row, where it reads a map's next column.
        self._buffers[name] = self.device.constant(np.pad(values.ravel(), LEAD if values.ndim == 2 else 0))

    def set_parameters(self, values: Mapping[str, float], subcycles: bool, to_endings: bool = True) -> None:
        """The substep is that of level 0. A finer level halves it if it `subcycles`, and else takes too few."""
        own = {**values, **dict(zip(("dz", "dy", "dx"), self.patch.grid.spacing, strict=True))}
        own["coarse_substep_length"] = values["substep_length"]
        own["substep_length" if subcycles else "substep_share"] /= 2**self.patch.grid.level
        self._sent = np.array([own[name] for name in self.manifest.parameters])
        self.device.send(self._parameters, self._sent)
        if to_endings:
            self.pass_on_parameters()

    def pass_on_parameters(self) -> None:
        """To the kernels that end a stage."""
        self.device.send(self._ending_parameters, self._sent)

    def write(self, name: str, values: np.ndarray, first_layer: int = 0) -> None:
        """Whole layers of the window."""
        self.device.write(self.buffer(name), values, LEAD + first_layer * self.patch.window.plane)

    def read(self, name: str, layers: range) -> np.ndarray:
        window = self.patch.window
        return self.device.read(self.buffer(name), (len(layers), *window.shape[1:]), LEAD + layers.start * window.plane)

    def _differs_from_uncut(self, name: str, layer: int) -> np.ndarray:
        return self.read(name, range(layer, layer + 1))[0] != self.manifest.quantities[name].value

    def _differs_from_layer(self, name: str, layer: int) -> np.ndarray:
        """Also notes the layer's usual value."""
        values = self.read(name, range(layer, layer + 1))[0]
        sample = np.sort(values.ravel()[::_SAMPLE_STRIDE])
        profile = self._profiles.setdefault(name, np.zeros(2 * self.patch.window.shape[0] + 1))
        profile[2 * layer + 1 - place_of(self.manifest, name)[0]] = usual = sample[len(sample) // 2]
        return values != usual

    def rows(self, rows: Rows) -> tuple[Any, np.ndarray, np.ndarray]:
        """Their list of segments, and the first slot and the length of each."""
        if rows not in self._segments:
            segments = self.patch.segments(rows.mask(self), self.device.schedule.longest_segment)
            # Kernels that read different geometry often come to the same rows.
            if (key := blake2b(segments.tobytes()).digest()) not in self._segments:
                self._segments[key] = self.device.constant(segments), segments[:, 0].copy(), segments[:, 1].copy()
            self._segments[rows] = self._segments[key]
        return self._segments[rows]

    def _region(self, name: str) -> Rows:
        kernel, overlap = self.manifest.kernels[name], self.manifest.overlap
        places = tuple(sorted({place_of(self.manifest, field) for field in kernel.writes}))
        match kernel.region:
            case "air" | "upward" | "downward" | "columns_up" | "columns_down" | "ground":
                return Chunks(places, overlap * any(name in stage.substep for stage in self.manifest.stages))
            case "boundary" | "interior":
                return Zone(places[0], kernel.region == "interior")
            case "sides" | "boundary_sides":
                return OpenSides(places[0], overlap, kernel.region == "boundary_sides")
            case "surface":
                return Surface()
            case "outer_faces":
                return OuterFaces(places[0])
            case "beside_finer":
                return BesideFiner()

    def _rows_of(self, name: str, kernel: Kernel, variant: str) -> Rows:
        rows, reads = self._region(name), kernel.geometry_reads
        if variant != "all":
            rows = ByGround(rows, kernel.geometry_cells, variant != "uncut", reads, bool(kernel.shared))
        if variant != "uncut" and "layered" in kernel.arguments and self._has_layered_launches:
            rows = ByLayer(rows, variant == "layered", reads)
        return rows

    def _arguments(self, name: str, kernel: Kernel, variant: str) -> list[Any]:
        """The rows must have been found, and with them the profiles of the geometry."""
        for array in kernel.arguments[variant]:
            if array.startswith(LAYERED) and array not in self._buffers:
                self.set_table(array, self._profiles[array.removeprefix(LAYERED)])
        window, arrays = self.patch.window, map(self.buffer, kernel.arguments[variant])
        parameters = self._ending_parameters if name in self.manifest.endings else self._parameters
        return [window.stride_y, window.plane, parameters, self._frame, *arrays]

    def launch(
        self, program: Any, name: str, variant: str, rows: Rows | None = None, kernel: Kernel | None = None
    ) -> list[Operation]:
        """One variant of a kernel, over the rows that it is for unless others are named.

        A `kernel` gives it other arrays than the manifest's.
        """
        kernel, schedule = kernel or self.manifest.kernels[name], self.device.schedule
        if kernel.region in COLUMN_STEPS:
            return self._launch_on_columns(program, name, kernel, self._arguments(name, kernel, variant))
        if variant == "layered" and not self._has_layered_launches:
            return []
        segments, first, lengths = self.rows(rows or self._rows_of(name, kernel, variant))
        arguments = self._arguments(name, kernel, variant)
        touches, to_a_group = partial(self._touches, kernel, variant, first), schedule.segments_per_group
        return self.device.along(
            program, f"{name}_{variant}", len(first), to_a_group, [segments, *arguments], touches, lengths, source=name
        )

    def _launch_on_columns(self, program: Any, name: str, kernel: Kernel, arguments: list[Any]) -> list[Operation]:
        window, place = self.patch.window, place_of(self.manifest, kernel.writes[0])
        stacks = self.patch.stacks(place, self.device.schedule.longest_segment, COLUMN_STEPS[kernel.region])
        lowest = stacks[:, 0] - stacks[:, 4] * window.plane
        box = lowest, lowest + (window.shape[0] - 1) * window.plane

        def touches() -> list[Touch]:
            return [
                Touch([*map(self.buffer, names)], names is kernel.writes, *box)
                for names in (kernel.writes, kernel.halo)
            ]

        points = stacks[:, 1] * stacks[:, 5]
        return self.device.along(
            program,
            f"{name}_all",
            len(stacks),
            1,
            [self.device.constant(stacks), *arguments],
            touches,
            points,
            source=name,
        )

    def _touches(self, kernel: Kernel, variant: str, first: np.ndarray) -> list[Touch]:
        window, arrays = self.patch.window, kernel.arguments[variant]
        written = kernel.shared if variant == "gather" else kernel.writes
        readers = np.array([place_of(self.manifest, name)[:2] for name in kernel.writes])
        by_reach: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for name, halves in (kernel.halo | dict.fromkeys(kernel.shared, 0)).items():
            if self.manifest.quantities[name].array in arrays:
                place, strides = place_of(self.manifest, name)[:2], (window.plane, window.stride_y)
                back, on = (halves + readers.max(axis=0) - place) // 2, (halves - readers.min(axis=0) + place) // 2
                by_reach[int(back @ strides), int(on @ strides)].append(self.buffer(name))
        reads = (Touch(buffers, False, first - back, first + on) for (back, on), buffers in by_reach.items())
        return [Touch([self.buffer(name) for name in written], True, first, first), *reads]


def level_of(levels: Sequence[Level], buffer: Any) -> Level:
    return next(level for level in levels if level.holds(buffer))
