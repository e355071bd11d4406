"""What coarse levels leave undone when they take no first stage.

Their state then stands still until the second, which so starts from the step's own rates: the midpoint rule.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from stencilgen.manifest import Kernel, Manifest


class Skipped(NamedTuple):
    """These kernels do not run on so many levels, from the coarsest."""

    kernels: frozenset[str]
    levels: int

    def first_level(self, name: str) -> int:
        return self.levels * (name in self.kernels)


def skipped_kernels(manifest: Manifest, kernels: Mapping[str, Kernel]) -> tuple[frozenset[str], frozenset[str]]:
    """Of the `kernels` that are switched on: in the first stage, and before the substeps of the second."""
    if not manifest.stages[0].optional_below:
        return frozenset(), frozenset()
    first, second = manifest.stages[:2]

    def arrays(fields: Iterable[str]) -> set[str]:
        return {manifest.quantities[field].array for field in fields}

    def is_needed(name: str) -> bool:
        is_once_a_step = name in first.before and name not in second.before
        return is_once_a_step or not kernels[name].is_local

    kept, wanted = set[str](), set[str]()
    for name in reversed([name for name in first.before + first.after if name in kernels]):
        kernel = kernels[name]
        if is_needed(name) or (name in first.before and wanted & arrays(kernel.writes)):
            kept.add(name)
        # A finer level takes its ghosts from a coarser one.
        wanted |= arrays(field for field, reach in kernel.halo.items() if reach or name in kept)

    unchanged, changed = set[str](), arrays(field for name in kept for field in kernels[name].writes)
    for name in (name for name in second.before if name in kernels):
        kernel = kernels[name]
        if name in manifest.diagnose and kernel.is_local and not changed & arrays([*kernel.halo, *kernel.writes]):
            unchanged.add(name)
        else:
            unchanged.discard(name)
            changed |= arrays(kernel.writes)
    return frozenset(first.kernels) - kept, frozenset(unchanged)
