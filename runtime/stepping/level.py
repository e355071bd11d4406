"""One level on the device: its arrays, and launches of the generated kernels over its rows."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Operation, Touch
from runtime.kernels import Json
from runtime.mesh.grid import Triple
from runtime.mesh.patch import Patch
from runtime.mesh.surface_points import SurfacePoints, find_surface_points
from runtime.mesh.window import CHUNK, LEAD, PAD

#: Interpolation loads whole vectors, which may end this far past the last point that it needs.
_OVERRUN = 4 * CHUNK


def place_of(manifest: Json, name: str) -> Triple:
    x, y, z = manifest["quantities"][name]["place"]
    return z, y, x


class Level:
    def __init__(self, device: Device, manifest: Json, patch: Patch, spare_slots: int) -> None:
        self.device, self.manifest, self.patch = device, manifest, patch
        self._size = patch.window.size + max(spare_slots, _OVERRUN)
        self._buffers: dict[str, Any] = {}
        self._segments: dict[tuple[Any, ...], tuple[Any, np.ndarray, np.ndarray]] = {}
        self._parameters = device.zeros(len(manifest["parameters"]))
        from_middle = np.subtract(patch.window.start, np.multiply(patch.grid.shape, (0, 0.5, 0.5)))
        self._frame = device.constant(np.array([*from_middle[::-1], *patch.grid.spacing[::-1]]))

    @cached_property
    def surface(self) -> SurfacePoints:
        return find_surface_points(self.patch, self.manifest["overlap"])

    def buffer(self, name: str) -> Any:
        """A field's or geometry's array, made on first use so that physics that is off takes no memory."""
        quantity = self.manifest["quantities"].get(name, {"array": name, "kind": "field"})
        array = quantity["array"]
        if array not in self._buffers:
            # With refinement, the box round a level's cubes may be mostly empty.
            dense = quantity["kind"] == "field" and not array.startswith("shared_")
            self._buffers[array] = self.device.zeros(self._size, dense and 2 * self.patch.air_cells > self._size)
        return self._buffers[array]

    def holds(self, buffer: Any) -> bool:
        return any(buffer is own for own in self._buffers.values())

    def set_table(self, name: str, values: np.ndarray) -> None:
        """A profile on the window's half levels, or a map on its columns."""
        lead = np.zeros(LEAD if values.ndim == 2 else 0)
        self._buffers[name] = self.device.constant(np.concatenate([lead, values.ravel()]))

    def set_parameters(self, values: Mapping[str, float]) -> None:
        own = {**values, **dict(zip(("dz", "dy", "dx"), self.patch.grid.spacing, strict=True))}
        own["substep_length"] = values["substep_length"] / 2**self.patch.grid.level
        self.device.write(self._parameters, np.array([own[name] for name in self.manifest["parameters"]]))

    def write(self, name: str, values: np.ndarray, first_layer: int = 0) -> None:
        """Whole layers of the window."""
        self.device.write(self.buffer(name), values, LEAD + first_layer * self.patch.window.plane)

    def read(self, name: str, layers: range) -> np.ndarray:
        window = self.patch.window
        return self.device.read(self.buffer(name), (len(layers), *window.shape[1:]), LEAD + layers.start * window.plane)

    def rows(self, key: tuple[Any, ...]) -> tuple[Any, np.ndarray, np.ndarray]:
        """The list of segments that `key` names, and the first slot and the length of each."""
        if key not in self._segments:
            segments = self.patch.segments(self._choose(*key), self.device.schedule["longest"])
            self._segments[key] = self.device.constant(segments), segments[:, 0].copy(), segments[:, 1].copy()
        return self._segments[key]

    def _choose(
        self, kind: str, places: tuple[Triple, ...], detail: tuple[int, ...] = (), overlap: int = 0, region: str = ""
    ) -> np.ndarray:
        patch = self.patch
        if region:
            near = np.pad(patch.near_ground((detail[0], detail[1])).repeat(CHUNK, axis=2), [(0, 0), (0, 0), (PAD, PAD)])
            return self._choose(region, places) & (near == (kind == "cut"))
        if kind == "exact":
            return patch.computed(places[0])
        if kind == "sides":
            return patch.on_open_sides(places[0], self.manifest["overlap"])
        if kind == "surface":
            chosen = np.zeros(patch.window.shape, bool)
            chosen[patch.window.local(tuple(self.surface.corners.T))] = True
            return chosen
        if kind == "outer_faces":
            return patch.outer_faces(places[0])
        if kind == "beside_finer":
            return patch.beside_finer()
        if kind == "layers":
            chosen = np.zeros(patch.window.shape, bool)
            chosen[list(detail), slice(1, -1) if patch.window.stride_y else slice(None)] = True
            return chosen
        if kind == "all":
            return patch.chunks(places, overlap)
        return patch.chunks(places, overlap) & (patch.near_ground((detail[0], detail[1])) == (kind == "cut"))

    def launch(self, program: Any, name: str, variant: str, rows: tuple[Any, ...] | None = None) -> list[Operation]:
        """One variant of a kernel, over the rows that it is for unless others are named."""
        kernel, schedule, window = self.manifest["kernels"][name], self.device.schedule, self.patch.window
        places = tuple(sorted({place_of(self.manifest, field) for field in kernel["writes"]}))
        cells = tuple(kernel["geometry_cells"])
        if kernel["region"] != "air":
            rows = (kernel["region"], places) if variant == "all" else (variant, places, cells, 0, kernel["region"])
        elif rows is None:
            kind = "cut" if variant == "gather" else variant
            in_substep = any(name in stage["opening"] + stage["closing"] for stage in self.manifest["stages"])
            rows = (kind, places, () if kind == "all" else cells, self.manifest["overlap"] * in_substep)
        segments, first, lengths = self.rows(rows)
        arguments = [segments, window.stride_y, window.plane, self._parameters, self._frame]
        arguments += [self.buffer(array) for array in kernel["arguments"][variant]]
        touches = partial(self._touches, kernel, variant, first)
        return self.device.along(
            program, f"{name}_{variant}", len(first), schedule["segments"], arguments, touches, lengths
        )

    def _touches(self, kernel: Json, variant: str, first: np.ndarray) -> list[Touch]:
        plane, arrays = self.patch.window.plane, kernel["arguments"][variant]
        written = kernel["shared"] if variant == "gather" else kernel["writes"]
        touches = [Touch([self.buffer(name) for name in written], True, first, first)]
        readers = [place_of(self.manifest, name)[0] for name in kernel["writes"]]
        for name, halves in (kernel["halo_in_half_cells"] | dict.fromkeys(kernel["shared"], 0)).items():
            if self.manifest["quantities"][name]["array"] in arrays:
                place = place_of(self.manifest, name)[0]
                below, above = (halves + max(readers) - place) // 2, (halves + place - min(readers)) // 2
                touches.append(Touch([self.buffer(name)], False, first - below * plane, first + above * plane))
        return touches
