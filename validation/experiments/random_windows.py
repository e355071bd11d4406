"""Stability on real terrain, with settings that nobody chose."""

import sys

import numpy as np
from matplotlib.figure import Figure

from runtime.errors import InputError, UnstableError
from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.windows import highest_speed, strongest_undisturbed, write_window

COUNT, WITH_COARSE_GROUND = 200, 100
_TERRAIN = ("*.tif", "*.asc", "*.hgt.zip", "*.xyz", "*topo.nc")


def measure(bench: Bench, picture: Figure) -> Values:
    assert bench.data is not None
    files = sorted(path for pattern in _TERRAIN for path in bench.data.glob(pattern) if "roughness" not in path.name)
    if not files:
        raise InputError(f"--data: {bench.data} holds no terrain file ({', '.join(_TERRAIN)}).")
    speeds, failures = [], 0
    for seed in range(COUNT + WITH_COARSE_GROUND):
        case = write_window(seed, files, bench.folder / f"window-{seed}.toml", coarse_ground=seed >= COUNT)
        try:
            result = bench.run(str(case.path))
        except UnstableError as error:
            print(f"{case.path.name}: {error}", file=sys.stderr)
            failures += 1
        else:
            speeds.append((strongest_undisturbed(result), highest_speed(result)))
    undisturbed, highest = np.transpose(speeds)
    (axes,) = panels(picture, 1, height=3.5)
    axes.plot(undisturbed, highest, ".")
    axes.axline((0, 0), slope=1, color="0.6")
    axes.set(xlabel="strongest undisturbed wind (m/s)", ylabel="highest speed (m/s)")
    return {
        "runs": COUNT + WITH_COARSE_GROUND,
        "failures": failures,
        "share": float((highest / (10 + 4 * undisturbed)).max()),
    }


EXPERIMENT = Experiment(
    "Random windows of real terrain",
    "This test of stability cuts small windows from the terrain files in a folder, and gives them open sides. Each "
    "runs for one crossing of the wind, or for an hour if that is less. A fixed seed draws the place, the wind's "
    "direction, its speed from calm to 35 m/s, its boundary layer, the stability, the cells' size and shape, the "
    "levels, the surface condition, the roughness, the closure, and whether the run is steady. A third of the "
    "windows have [coarse ground](case-file.md#coarse-ground) away from a random point. The figures are for "
    "nine public files, from a landslide scar at 5 m to Denali.\n\n"
    "`--keep` leaves each window's case file for your own runs.",
    (),
    measure,
    {
        DEFAULT: {
            "runs": Check("Runs"),
            "failures": Check("Runs that became unstable", high=0),
            "share": Check("Highest speed, over 10 m/s plus four times the strongest undisturbed wind", high=1),
        }
    },
    needs="data",
    compared_with="Nothing: a test of stability",
)
