"""Run the generated OpenCL on a random cut mesh, and compare it with the SymPy expressions that it came from."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyopencl as cl

from stencilgen.language.grid import CENTRE, MAX_HALO, Place
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Quantity, spacing
from stencilgen.lowering.collect import quantities
from stencilgen.lowering.specialise import fold_layered
from stencilgen.manifest import COLUMN_STEPS, Manifest
from stencilgen.opencl import INSTALL, find_devices
from stencilgen.verify import Refuted
from stencilgen.verify.meshes import OnMesh, RandomMesh

#: More rows than a work-group takes, each of two vectors.
_SHAPE = (5 + 2 * MAX_HALO, 4 + 2 * MAX_HALO, 16 + 2 * MAX_HALO)
_SIZE = int(np.prod(_SHAPE))
_INSIDE = (slice(MAX_HALO, -MAX_HALO),) * 3
#: Stands for merging, which the runtime does between the two kernels of a cut cell.
_MERGE_FACTOR = 0.75
_UNWRITTEN = -777.0
#: How many times the effect of one rounding at each operation a result may be out by.
_SLACK = 30


class _Rounded(OnMesh):
    """Makes a random error of relative size `noise` in each operation."""

    def __init__(self, mesh: RandomMesh, place: Place, noise: float, random: np.random.Generator) -> None:
        super().__init__(mesh, place)
        self.noise, self.random = noise, random

    def merged(self, tendency: Any) -> Any:
        return _MERGE_FACTOR * tendency if self.mesh.cut else tendency

    def rounded(self, value: Any) -> Any:
        return value * (1 + self.noise * self.random.uniform(-1, 1, np.shape(value))) if self.noise else value


@dataclass
class Expected:
    """What one kernel should write, and how far off it may be for each unit of rounding."""

    values: dict[Quantity, np.ndarray]
    sensitivities: dict[Quantity, np.ndarray]


def _expect(kernel: Kernel, mesh: RandomMesh) -> Expected:
    expected, random, noise = Expected({}, {}), np.random.default_rng(0), 1e-7
    for target, value in kernel.assignments.items():
        exact, *noisy = (
            np.broadcast_to(_Rounded(mesh, target.quantity.place or CENTRE, size, random).evaluate(value), _SHAPE)
            for size in (0, noise, noise, noise)
        )
        with np.errstate(invalid="ignore"):
            spread = (np.max(np.abs(np.array(noisy) - exact), axis=0) / noise + np.abs(exact))[_INSIDE]
        usable = spread < 1e30
        expected.values[target.quantity] = exact[_INSIDE]
        typical = np.median(spread[usable]) if usable.any() else 0
        expected.sensitivities[target.quantity] = np.where(usable, spread + typical + 1e-20, np.nan)
    return expected


def _in_variant(kernel: Kernel, variant: str) -> Kernel:
    """The layered one reads profiles in place of the geometry."""
    if variant != "layered":
        return kernel
    return replace(kernel, assignments={target: fold_layered(value) for target, value in kernel.assignments.items()})


def choose_device() -> Any:
    devices = find_devices()
    if not devices:
        raise Refuted(f"there is no OpenCL device to run the kernels on. {INSTALL}")
    return max(devices, key=lambda device: ("Oclgrind" not in device.name, bool(device.double_fp_config)))


class Bench:
    """One program's kernels, with their inputs and expected results."""

    def __init__(self, kernels: list[Kernel], files: Mapping[str, str], device: Any) -> None:
        #: What a sweep writes depends on the order of its rows, which is the runtime's to keep.
        self.sweeps = [kernel for kernel in kernels if kernel.sweeps or kernel.region in COLUMN_STEPS]
        self.declared = {quantity.name: quantity for quantity in quantities(kernels)}
        kernels = [kernel for kernel in kernels if kernel not in self.sweeps]
        self.kernels, self.files, self.device = kernels, files, device
        self.manifest = Manifest.from_json(files["manifest.json"])
        self.cut, uncut = RandomMesh(0, True, shape=_SHAPE), RandomMesh(0, False, shape=_SHAPE)
        for quantity in self.declared.values():
            if quantity.kind == "geometry":
                self.cut.values[quantity] = self.cut[quantity].astype(np.float32).astype(float)
        self.expected = {
            (kernel.name, variant): _expect(_in_variant(kernel, variant), uncut if variant == "uncut" else self.cut)
            for kernel in kernels
            for variant in self._arguments(kernel)
            if variant != "gather"
        }
        self.parts = [(kernel, variant) for kernel in kernels for variant in self._arguments(kernel)]

    def _arguments(self, kernel: Kernel) -> dict[str, list[str]]:
        return self.manifest.kernels[kernel.name].arguments

    def _build(self, context: Any, precision: str, schedule: str) -> Any:
        """One entry point that calls every kernel, because a driver's cost of compiling is mostly per entry point."""
        calls = []
        for number, (kernel, variant) in enumerate(self.parts):
            arrays = "".join(f", data + {_SIZE * (2 + n)}" for n in range(len(self._arguments(kernel)[variant])))
            fixed = f"range, segments, {_SHAPE[2]}, {_SHAPE[1] * _SHAPE[2]}, data, data + {_SIZE}"
            calls.append(f"  if (which == {number}) {kernel.name}_{variant}({fixed}{arrays});")
        texts = [self.files[f"{precision}/{name}.cl"] for name in ("prelude", *(k.name for k in self.kernels))]
        head = "__kernel void any_kernel(int which, __global int *range, __global int *segments, __global real *data) {"
        source = "\n".join([*(text.replace("__kernel void", "static void") for text in texts), head, *calls, "}"])
        options = ["-cl-std=CL1.2", "-cl-opt-disable"] + ["-DSCHEDULE_GPU"] * (schedule == "gpu")
        options += ["-DCLANG_CPU"] * (schedule == "cpu" and "Portable Computing" in self.device.platform.name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cl.CompilerWarning)
            try:
                return cl.Kernel(cl.Program(context, source).build(options), "any_kernel")
            except cl.Error as error:
                raise Refuted(f"the kernels do not compile: {str(error)[-1500:]}") from None

    def _inputs(self, kernel: Kernel, variant: str, shared: Mapping[str, np.ndarray]) -> np.ndarray:
        """Parameters, the frame, then each array. What should not be read holds a value that would show."""
        names = self._arguments(kernel)[variant]
        read = {q.array: q for q in quantities([_in_variant(kernel, variant)]) if q.kind != "coordinate"}
        rows = [
            [self.cut[self.declared[name]] for name in self.manifest.parameters],
            [*self.cut.first_cell, *(self.cut[width.quantity] for width in spacing)],
            *(self.cut[read[name]] if name in read else shared.get(name, []) for name in names),
        ]
        data = np.full((len(rows), _SIZE), _UNWRITTEN)
        for row, values in zip(data, map(np.ravel, rows), strict=True):
            row[: len(values)] = values
        for target in kernel.assignments:
            if target.quantity.kind == "geometry":
                data[2 + names.index(target.quantity.array)] = _UNWRITTEN
        return data

    def check(self, precision: str, schedule: str) -> str:
        real, plan = np.float32 if precision == "single" else np.float64, self.manifest.schedules[schedule]
        context = cl.Context([self.device])
        queue, entry = cl.CommandQueue(context), self._build(context, precision, schedule)
        starts = np.arange(_SIZE).reshape(_SHAPE)[_INSIDE][:, :, 0].ravel()
        k, j, i = np.unravel_index(starts, _SHAPE)
        segments = np.column_stack([starts, np.full_like(i, _SHAPE[2] - 2 * MAX_HALO), i, j, k]).astype(np.int32)
        flags = cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR
        rows, items = cl.Buffer(context, flags, hostbuf=segments), plan.items_per_group
        every_row = cl.Buffer(context, flags, hostbuf=np.array([0, len(segments)], np.int32))
        worst, shared = 0.0, dict[str, np.ndarray]()
        for number, (kernel, variant) in enumerate(self.parts):
            before = self._inputs(kernel, variant, shared).astype(real)
            after, buffer = np.empty_like(before), cl.Buffer(context, flags, hostbuf=before)
            size = -(-len(segments) // plan.segments_per_group) * items
            entry(queue, (size,), (items,), np.int32(number), every_row, rows, buffer)
            cl.enqueue_copy(queue, after, buffer)
            arrays = dict(zip(self._arguments(kernel)[variant], after[2:].reshape(-1, *_SHAPE), strict=True))
            if variant == "gather":
                shared = {name: _MERGE_FACTOR * values for name, values in arrays.items()}
                continue
            worst = max(worst, self._compare(kernel, variant, arrays, float(np.finfo(real).eps)))
            for quantity in self.expected[kernel.name, variant].values:
                arrays[quantity.array][_INSIDE] = before[2 + list(arrays).index(quantity.array)].reshape(_SHAPE)[
                    _INSIDE
                ]
            if not np.array_equal(before, after, equal_nan=True):
                raise Refuted(f"{kernel.name}_{variant} writes outside its rows ({kernel.origin})")
        return f"{len(self.parts)} kernels equal their expressions, to {worst:.1f} roundings"

    def _compare(self, kernel: Kernel, variant: str, arrays: Mapping[str, np.ndarray], epsilon: float) -> float:
        expected, worst = self.expected[kernel.name, variant], 0.0
        for quantity, wanted in expected.values.items():
            what = f"{quantity.name} from {kernel.name}_{variant} ({kernel.origin})"
            usable = np.isfinite(expected.sensitivities[quantity])
            if not usable.any():
                raise Refuted(f"{what} has no finite value at any random point")
            found, wanted = arrays[quantity.array][_INSIDE][usable], wanted[usable]
            errors = np.abs(found - wanted) / (epsilon * expected.sensitivities[quantity][usable])
            at = np.argmax(errors)
            if not errors[at] <= _SLACK:
                raise Refuted(f"{what} is {found[at]:.9g} where its expression is {wanted[at]:.9g}")
            worst = max(worst, float(errors[at]))
        return worst
