"""Where the case wants the wind above ground. It is checked before a device is touched."""

import numpy as np

from runtime.case import Case
from runtime.mesh.build import Tree
from runtime.output.layout import WIND, Mast
from runtime.text import printable
from stencilgen.manifest import Manifest


def stations(case: Case) -> list[Mast]:
    return [Mast(mast.name, *mast.position, height) for mast in case.output.masts for height in mast.heights]


def foot(tree: Tree, x: float, y: float) -> tuple[float, float, float]:
    """The point on the ground there: z, y and x in cells of the last level. A 2D run has no use for y."""
    grid, origin = tree.grids[-1], tree.site.origin
    row = 0.0 if grid.two_dimensional else float(np.clip((y - origin[1]) / grid.spacing[1], 0, grid.shape[1]))
    column = float(np.clip((x - origin[0]) / grid.spacing[2], 0, grid.shape[2]))
    heights = tree.columns(grid, (int(row), int(column)), (1, 1)).heights
    return float(np.array([1 - row % 1, row % 1]) @ heights @ np.array([1 - column % 1, column % 1])), row, column


def wind_kernels(manifest: Manifest) -> list[str]:
    """Those that give the outputs u, v and w, if the spec has them on corners."""
    kernels = {output.name: output.kernel for output in manifest.outputs if output.on_corners}
    return [kernels[name] for name in WIND if name in kernels]


def check_stations(case: Case, tree: Tree, manifest: Manifest) -> None:
    site, output = tree.site, case.output
    if (output.heights or output.masts) and len(wind_kernels(manifest)) < len(WIND):
        key = "output.heights" if output.heights else "output.masts"
        raise case.error(key, "needs the outputs u, v and w on corners, which the spec lacks. Leave the key out.")
    depth = site.cells[2] * site.spacing[2]
    if max(output.heights, default=0) > depth:
        raise case.error(
            "output.heights", f"{max(output.heights):g} m is above the lid. Stay within the depth of {depth:g} m."
        )
    for index, mast in enumerate(output.masts):
        for axis in range(1 if site.cells[1] == 1 else 2):
            low, high = site.origin[axis], site.origin[axis] + site.cells[axis] * site.spacing[axis]
            if not low <= mast.position[axis] <= high:
                raise case.error(
                    f"output.masts[{index}].position",
                    f'"{printable(mast.name)}" is outside the domain, whose {"xy"[axis]} runs from {low:.10g} to '
                    f"{high:.10g}. Give [x, y] in metres, in the output's coordinates.",
                )
        gap = depth - foot(tree, *mast.position)[0] * tree.grids[-1].spacing[0]
        if max(mast.heights) > gap:
            raise case.error(
                f"output.masts[{index}].heights",
                f"{max(mast.heights):g} m is above the lid, which is {gap:.0f} m above the ground there. Lower it.",
            )
