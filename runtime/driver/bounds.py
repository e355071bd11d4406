"""Refuse a run that cannot work before anything large is made, and name the nearest that would."""

import math

from runtime.case import Case
from runtime.driver.memory import MOST_SLOTS, PROGRAM_BYTES, Arrays, MemoryAvailable, MemoryNeeded, in_bytes
from runtime.errors import InputError
from runtime.mesh.tree import USUAL_CUBE
from runtime.mesh.window import CHUNK, PAD
from runtime.terrain import Site

MOST_RECORDS = 100_000
MOST_SAMPLES = 10_000_000
MOST_STEPS = 1_000_000_000
#: Were the whole domain at the finest level: the tree keeps a few bytes for each such cube, and looks at the
#: ground under each such column.
MOST_CUBES = 200_000_000
MOST_COLUMNS = 300_000_000
MOST_CELLS_ALONG = 4_000_000
#: A suggested mesh leaves this much to spare, since its needs are scaled from the refused one's.
_MARGIN = 1.3
_ROUND_NUMBERS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def _rounded_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(decade * number for number in _ROUND_NUMBERS if decade * number >= value * (1 - 1e-9))


def require_countable(case: Case) -> None:
    output, duration = case.output, case.time.duration
    for key, interval, most, things in (
        ("output.interval", output.interval, MOST_RECORDS, "records"),
        ("output.checkpoint_interval", output.checkpoint_interval, MOST_RECORDS, "checkpoints"),
        ("output.mast_interval", output.mast_interval if output.masts else None, MOST_SAMPLES, "samples"),
        ("time.step", case.time.step, MOST_STEPS, "steps"),
    ):
        if interval and duration / interval > most * (1 + 1e-9):
            raise case.error(
                key,
                f"{interval:g} s makes {duration / interval:,.0f} {things}, and the most is {most:,}. "
                f"Use {_rounded_up(duration / most):g} or more, or a shorter time.duration.",
            )


def _axes(site: Site) -> tuple[int, ...]:
    return (0, 2) if site.cells[1] == 1 else (0, 1, 2)


def _listed(values: list[float]) -> str:
    return f"[{', '.join(f'{value:.10g}' for value in values)}]"


def _size(site: Site, cells: list[float], spacing: list[float], cube: int) -> str:
    """The nearest size that whole cubes fill."""
    whole = [max(1, round(cells[axis] / cube)) * cube if axis in _axes(site) else 1 for axis in range(3)]
    return f"domain.size = {_listed([count * width for count, width in zip(whole, spacing, strict=True)])}"


def require_tiling(case: Case, site: Site) -> None:
    cube, counts = case.domain.cube, [site.cells[axis] for axis in _axes(site)]
    if cube == 1 and case.domain.levels > 1:
        raise case.error("domain.cube", "cubes of one cell leave no room between levels. Use more, or leave it out.")
    if cube is None or (common := math.gcd(*counts)) % cube == 0:
        return
    fitting = [edge for edge in range(1, min(common, 4096) + 1) if common % edge == 0]
    nearest = [edge for edge in fitting if edge < cube][-1:] + [edge for edge in fitting if edge > cube][:1]
    raise case.error(
        "domain.cube",
        f"cubes of {cube} cells do not tile {' × '.join(map(str, counts))} cells. "
        f"Use {' or '.join(map(str, nearest))}, leave it out, "
        f"or set {_size(site, [*site.cells], [*site.spacing], cube)}.",
    )


def _too_large(case: Case, site: Site, problem: str, excess: float, levels: int = 0) -> InputError:
    """`excess` is the factor by which the mesh is too large, and `levels` how many of them are in use."""
    excess, dimensions, cube = excess * _MARGIN, len(_axes(site)), case.domain.cube or 1
    # What is refined follows the ground, so it has one dimension less.
    wanted = excess ** (1 / (dimensions - (levels > 0)))
    if case.domain.ground_spacing:
        wider = _rounded_up(case.domain.ground_spacing * math.sqrt(excess))
        return case.error("domain.ground_spacing", f"{problem}. Use {wider:g} or more, or a smaller domain.size.")
    coarser = [_rounded_up(width * wanted) for width in site.spacing]
    cells = [count * old / new for count, old, new in zip(site.cells, site.spacing, coarser, strict=True)]
    spacing = f"{coarser[0]:g}" if len(set(coarser)) == 1 else _listed(coarser)
    cures = [f"domain.spacing = {spacing} with {_size(site, cells, coarser, cube)}"]
    if levels and (fewer := levels - math.ceil(math.log2(wanted))) >= 0:
        cures.insert(0, f"domain.levels = {fewer}")
    narrower = [count / excess ** (1 / (dimensions - 1)) for count in site.cells[:2]]
    if not levels and narrower[0] >= 4 * CHUNK:
        cures.append(_size(site, [*narrower, site.cells[2]], [*site.spacing], cube))
    return case.error("domain.spacing", f"{problem}. Use {'; or '.join(cures)}; or more MPI ranks on more machines.")


def _shortfall(needed: MemoryNeeded, arrays: Arrays, available: MemoryAvailable) -> tuple[float, str]:
    """The factor by which the tightest limit is passed, and that in words."""
    fixed, longest = PROGRAM_BYTES * available.is_cpu, min(MOST_SLOTS, available.array_bytes / arrays.value_bytes)
    return max(
        (
            (needed.total_bytes - fixed) / max(available.total_bytes - fixed, 1e6),
            f"the mesh needs about {in_bytes(needed.total_bytes)} of memory, and the device has "
            + (in_bytes(available.total_bytes) if available.total_bytes < math.inf else "less"),
        ),
        (needed.slots / longest, f"the mesh needs arrays of {needed.slots:,} points, and the most is {longest:,.0f}"),
    )


def require_roots_fit(
    case: Case, site: Site, fewest: Arrays, most: Arrays, available: MemoryAvailable, ranks: int
) -> None:
    """From the unrefined cells alone. The fewest arrays that any run makes decide; the most shape the advice."""
    slots = math.prod(site.cells[axis] + 2 * PAD for axis in _axes(site)) // ranks
    needs = [
        MemoryNeeded(PROGRAM_BYTES * available.is_cpu + slots * a.fields * a.value_bytes, slots) for a in (fewest, most)
    ]
    if _shortfall(needs[0], fewest, available)[0] > 1:
        excess, problem = _shortfall(needs[1], most, available)
        geometry = 1 + most.sparse / most.fields
        raise _too_large(case, site, problem, excess * geometry)


def _tree_excess(site: Site, cube: int, levels: int) -> float:
    axes = _axes(site)
    cubes = math.prod(max(1, round(site.cells[axis] / cube)) << levels for axis in axes)
    columns = math.prod(site.cells[axis] << levels for axis in axes[:-1])
    return max(cubes / MOST_CUBES, columns / MOST_COLUMNS, (max(site.cells) << levels) / MOST_CELLS_ALONG)


def require_tree_fits(case: Case, site: Site) -> None:
    cube, levels = case.domain.cube or USUAL_CUBE, case.domain.levels
    if _tree_excess(site, cube, levels) <= 1:
        return
    problem = (
        f"at its finest level the domain would be more than {MOST_CUBES:,} cubes, {MOST_COLUMNS:,} columns "
        f"or {MOST_CELLS_ALONG:,} cells long"
    )
    if case.domain.ground_spacing:
        raise _too_large(case, site, problem, _tree_excess(site, cube, levels))
    if cube < USUAL_CUBE and _tree_excess(site, USUAL_CUBE, levels) <= 1:
        raise case.error("domain.cube", f"{problem}. Use {USUAL_CUBE} or more, or leave it out.")
    if allowed := [fewer for fewer in range(levels) if _tree_excess(site, cube, fewer) <= 1]:
        raise case.error("domain.levels", f"{problem}. Use at most {allowed[-1]}, or a smaller domain.size.")
    raise _too_large(case, site, problem, _tree_excess(site, cube, levels) ** len(_axes(site)))


def require_mesh_fits(
    case: Case, site: Site, needed: MemoryNeeded, arrays: Arrays, available: MemoryAvailable, levels: int
) -> None:
    excess, problem = _shortfall(needed, arrays, available)
    if excess > 1:
        raise _too_large(case, site, problem, excess, levels)
