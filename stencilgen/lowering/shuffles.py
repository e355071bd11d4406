"""Turn the operators between levels, along x, into shuffles of vectors, which give a run of points at once."""

from dataclasses import dataclass

from stencilgen.lowering.schedule import LANES
from stencilgen.manifest import LevelWeights, Taps


@dataclass
class Shuffle:
    """A run is a sum of terms. In each, every lane takes one source point times a weight."""

    name: str
    #: The first source point that is loaded, counted from the one at the start of the run, and the vectors loaded.
    lowest: int
    vectors: int
    #: For each term and lane: the vector, the lane in it, and the weight.
    terms: list[list[tuple[int, int, float]]]


def _shuffle(name: str, lanes: list[Taps]) -> Shuffle:
    lowest = min(offset for taps in lanes for offset, _ in taps)
    # A lane with fewer taps repeats its first: any other point may be stale, and no weight cancels a NaN.
    padded = [taps + [(taps[0][0], 0.0)] * (max(map(len, lanes)) - len(taps)) for taps in lanes]
    terms = [
        [(*divmod(offset - lowest, LANES), weight) for offset, weight in term] for term in zip(*padded, strict=True)
    ]
    return Shuffle(name, lowest, 1 + max(vector for term in terms for vector, _, _ in term), terms)


def shuffles(weights: LevelWeights) -> list[Shuffle]:
    """For the weights of `specs.levels`. A prolonged run starts at an even point."""
    found = []
    for on_plane, points in enumerate(("centres", "planes")):
        prolong, restrict = weights.prolong[on_plane], weights.restrict[on_plane]
        fine = [[(lane // 2 + offset, weight) for offset, weight in prolong[lane % 2]] for lane in range(LANES)]
        coarse = [[(2 * lane + offset, weight) for offset, weight in restrict] for lane in range(LANES)]
        found += [_shuffle(f"prolong_{points}", fine), _shuffle(f"restrict_{points}", coarse)]
    return found
