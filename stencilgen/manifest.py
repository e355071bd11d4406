"""What the generator tells the runtime about a model's kernels. Reading it loads neither SymPy nor loopy.

Kernels, fields and parameters refer to each other by name. Most classes describe their namesakes in
`stencilgen.language.program`, where the meaning of each attribute is given.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any, Literal

from pydantic import TypeAdapter

#: Pairs of an index offset and a weight.
Taps = list[tuple[int, float]]
#: Where a kernel runs: in all the air; on the domain's open sides; at the corners next to a solid or small cell; on the
#: faces where a level meets a coarser one; in the cells that share a face with a finer level; on the columns of the
#: ground; or in all the air, a layer at a time, or else a column at a time if none is divided.
#: The air also divides into a boundary zone, along the ground, other levels and sides that change, and the interior.
#: The zone has all the corners of its cells, and "boundary_sides" are those of them on open sides.
Region = Literal[
    "air",
    "sides",
    "surface",
    "outer_faces",
    "beside_finer",
    "ground",
    "upward",
    "downward",
    "columns_up",
    "columns_down",
    "boundary",
    "boundary_sides",
    "interior",
]
#: For the regions of whole columns, the layers from one to the next.
COLUMN_STEPS = {"columns_up": 1, "columns_down": -1}
#: Before the name of a geometry field, this names the profile that stands for it in a kernel's "layered" variant.
LAYERED = "_layered_"
#: What a sum is over: a column, the cells of a column that hold ground, a layer or the domain.
Extent = Literal["column", "ground", "layer", "domain"]
#: What gives a quantity its values, other than kernels in the air and the runtime's own tables: the case's data,
#: kernels and sums on the ground, a mean, or the mesh.
Source = Literal["data", "ground", "mean", "mesh"]
#: How a field passes between levels, beyond plain interpolation. "stepwise": a ghost takes the value of the coarse cell
#: that it lies in. The rest matter where levels meet on the ground. "pressure": a coarse cell takes the value at its
#: centre, though that be underground. "flow": a face's value is for its whole area, and not for the open part.
#: "flux_x", "flux_y": the departure from the base state's flux of mass, which must be the same to both levels.
BetweenLevels = Literal["plain", "stepwise", "pressure", "flow", "flux_x", "flux_y"]


@dataclass(frozen=True)
class LevelWeights:
    """Interpolation between levels along one axis, for points at centres and then for points on grid planes."""

    #: For even and for odd fine points.
    prolong: list[list[Taps]]
    restrict: list[Taps]


@dataclass(frozen=True)
class Schedule:
    """How rows are dealt out to a device."""

    segments_per_group: int
    items_per_group: int
    #: In points.
    longest_segment: int


@dataclass(frozen=True)
class Quantity:
    kind: Literal["field", "geometry", "profile", "map", "parameter"]
    units: str
    #: Whether it lies on the grid planes across x, y and z.
    place: tuple[int, int, int] | None
    #: The array that holds it. Short-lived fields take turns in one.
    array: str
    value: float | None
    derived: bool
    between_levels: BetweenLevels
    source: Source | None


@dataclass(frozen=True)
class Kernel:
    #: The parameter that switches it on, and the one that switches it off.
    when: str | None
    unless: str | None
    region: Region
    writes: list[str]
    #: For each field that it reads, how far from the point, in half cells.
    halo: dict[str, int]
    #: The range of cell indices, about the point's own, whose being cut or merged changes the result.
    geometry_cells: tuple[int, int]
    #: The fields that its "gather" variant writes, and that merged cells then share.
    shared: list[str]
    #: Whether merged cells take the plain mean of those.
    pools: bool
    #: For each variant, in the order of launching, the arrays that it takes.
    arguments: dict[str, list[str]]
    samples: dict[str, dict[str, str]]
    one_level_only: str | None
    reduces_to: tuple[str, Extent] | None
    #: The fields that a sweep hands from cell to cell.
    carried: list[str]
    #: The kernels that must run first, of one that the runtime launches by itself, as it does an output's.
    needs: list[str]
    #: Each geometry field that it reads, with the index offsets along z, y and x.
    geometry_reads: tuple[tuple[str, int, int, int], ...]
    reads_time: bool
    #: It changes nothing where this field is zero.
    idle_without: str | None

    def is_on(self, parameters: Mapping[str, float]) -> bool:
        return bool(not self.when or parameters[self.when]) and not (self.unless and parameters[self.unless])

    @property
    def is_local(self) -> bool:
        """Whether it is done level by level, and each layer needs only those near it."""
        return self.reduces_to is None and self.region not in ("ground", "upward", "downward")


@dataclass(frozen=True)
class State:
    field: str
    backup: str | None
    bound: float
    suspects: list[str]


@dataclass(frozen=True)
class ScalarForm:
    """A stage's lists, with the substeps in their other form."""

    before: list[str]
    opening: list[str]
    closing: list[str]
    after: list[str]
    swapped: list[str]


@dataclass(frozen=True)
class Stage:
    fraction: float
    single_substep: bool
    few_substeps: list[float]
    optional_below: dict[str, float]
    dormant: dict[str, list[str]]
    before: list[str]
    meeting: list[str]
    opening: list[str]
    closing: list[str]
    after: list[str]
    scalar_form: ScalarForm | None = None

    @property
    def substep(self) -> list[str]:
        return self.opening + self.closing

    @property
    def kernels(self) -> list[str]:
        form = self.scalar_form
        others = form.before + form.opening + form.closing + form.after if form else []
        return list(dict.fromkeys(self.before + self.meeting + self.substep + others + self.after))


@dataclass(frozen=True)
class Limit:
    name: str
    #: Writes the rate.
    kernel: str
    courant: float
    safety: float
    bounds: Literal["step", "substep"]
    #: The line of the user's spec, if it is theirs.
    origin: str | None


@dataclass(frozen=True)
class Output:
    name: str
    kernel: str
    on_corners: bool
    units: str
    long_name: str
    standard_name: str | None
    #: The line of the user's spec, if it is theirs.
    origin: str | None


@dataclass(frozen=True)
class Means:
    kernels: list[str]
    #: For each output, the fields that hold its running mean, the mean itself first.
    fields: dict[str, list[str]]


@dataclass(frozen=True)
class StateMean:
    """Kernels that add the state to its mean, and put the mean in its place. None if no run can be steady."""

    add: list[str]
    adopt: list[str]


@dataclass(frozen=True)
class Total:
    name: str
    #: One for each part of the sum.
    kernels: list[str]
    units: str
    long_name: str
    #: The line of the user's spec, if it is theirs.
    origin: str | None


@dataclass(frozen=True)
class Calibration:
    parameter: str
    kernels: list[str]
    total: Total
    when: str | None


@dataclass(frozen=True)
class Manifest:
    #: The fingerprint of what the kernels were made from.
    spec_hash: str
    level_weights: LevelWeights | None
    model: str
    #: None stands for infinity.
    merge_stiffness: float | None
    fixed_step: Literal["step", "substep"]
    overlap: int
    state: list[State]
    #: The kernels that derive geometry from other geometry.
    geometry: list[str]
    initial: list[str]
    diagnose: list[str]
    stages: list[Stage]
    settling: Stage | None
    limits: list[Limit]
    outputs: list[Output]
    ground_outputs: list[Output]
    maps: list[Output]
    replaced: list[str]
    state_mean: StateMean
    means: Means
    totals: list[Total]
    calibrations: list[Calibration]
    schedules: dict[str, Schedule]
    #: That one launch of a halo copy can take.
    most_fields: int
    #: In the order of the array that the kernels read them from.
    parameters: list[str]
    quantities: dict[str, Quantity]
    #: What the case, checkpoints and messages call a quantity, where a user's has the name of a built-in one.
    labels: dict[str, str]
    kernels: dict[str, Kernel]

    @cached_property
    def endings(self) -> frozenset[str]:
        """The kernels that run after the substeps of some stage, and before those of none."""
        stages = [each for stage in self.stages for each in (stage, stage.scalar_form) if each]
        return frozenset(name for each in stages for name in each.after).difference(*(each.before for each in stages))

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def enabled(self, parameters: Mapping[str, float]) -> list[str]:
        """The kernels of the physics that these parameters switch on."""
        return [name for name, kernel in self.kernels.items() if kernel.is_on(parameters)]

    def arrays_of(self, kernels: Iterable[str]) -> set[str]:
        return {array for name in kernels for arrays in self.kernels[name].arguments.values() for array in arrays}

    @staticmethod
    def from_json(text: str) -> "Manifest":
        """Raises ValueError if the text is not a manifest of this form."""
        return _reader().validate_python(json.loads(text))

    def to_json(self) -> str:
        """One line to each entry, so that the file reads, and changes, like a table."""
        sections = (f"  {json.dumps(key)}: {_as_rows(value)}" for key, value in asdict(self).items())
        return "{\n" + ",\n".join(sections) + "\n}\n"


@cache
def _reader() -> TypeAdapter[Manifest]:
    return TypeAdapter(Manifest)


def _as_rows(value: Any) -> str:
    if isinstance(value, dict) and value:
        rows = (f"    {json.dumps(name)}: {json.dumps(entry)}" for name, entry in value.items())
        return "{\n" + ",\n".join(rows) + "\n  }"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
    return json.dumps(value)
