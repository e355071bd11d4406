"""A convective boundary layer."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, shade
from validation.experiment import Check, Experiment, Values, near

CASE = "validation/cases/convection.toml"
#: As the case has them, and the usual ratio of the flux at the layer's top to that at the ground.
FLUX, LAPSE, BUOYANCY, ENTRAINMENT = 0.2, 300 * 0.0128**2 / 9.81, 9.81 / 300, 0.2
_RECORDS = 6


def mixed_layer_depth(time: np.ndarray) -> np.ndarray:
    return np.sqrt(2 * (1 + 2 * ENTRAINMENT) * FLUX * time / LAPSE)


def _lowest(z: np.ndarray, values: np.ndarray) -> float:
    """The height of the least value, between the points."""
    least = int(np.clip(values.argmin(), 1, len(z) - 2))
    bend, rise, _ = np.polyfit(z[least - 1 : least + 2], values[least - 1 : least + 2], 2)
    return float(-rise / (2 * bend))


def measure(bench: Bench, picture: Figure) -> Values:
    result = bench.run(CASE)
    time, z, zn = (result.read(name) for name in ("time", "z", "zn"))
    warming = np.diff(result.read("theta").mean(axis=(2, 3)), axis=0) / np.diff(time)[:, None]
    # What the air above a height has gained has passed through it. The sponge's own cooling is left out.
    warming *= z < result.case.sponge.bottom
    fluxes = np.cumsum(warming[:, ::-1], axis=1)[:, ::-1] * (z[1] - z[0])
    middles, depths = (time[1:] + time[:-1]) / 2, np.array([_lowest(zn[:-1], flux) for flux in fluxes])
    ratio = float(np.mean((depths / mixed_layer_depth(middles))[-_RECORDS:]))

    shares, resolved, subgrid = np.linspace(0, 1.2, 61), [], []
    for record in range(-_RECORDS, 0):
        depth = ratio * mixed_layer_depth(time[record])
        scale = (BUOYANCY * FLUX * depth) ** (2 / 3)
        resolved.append(np.interp(shares, zn / depth, result.read("w", record)[:, 1:, 1:].var(axis=(1, 2))) / scale)
        subgrid.append(np.interp(shares, z / depth, 2 / 3 * result.read("tke", record).mean(axis=(1, 2))) / scale)
    seen, whole = np.mean(resolved, axis=0), np.mean(np.add(resolved, subgrid), axis=0)

    growth, variance, plan = panels(picture, 1, 3, height=3)
    growth.plot(time / 60, mixed_layer_depth(time), "k:", label="the law")
    growth.plot(middles[2:] / 60, depths[2:], "o", color="tab:red", markersize=3, label="the model")
    growth.set(xlabel="time (min)", ylabel="depth h (m)")
    variance.plot(whole, shares, color="tab:red", label="with ⅔ of the TKE")
    variance.plot(seen, shares, "--", color="tab:red", label="resolved")
    variance.set(xlabel="variance of w / w*²", ylabel="z / h")
    growth.legend()
    variance.legend(fontsize="small")
    shade(plan, result.read("xn"), result.read("yn"), result.plane("w", 300), "w at 300 m (m/s)")
    return {
        "depth": ratio,
        "resolved": float(seen.max()),
        "variance": float(whole.max()),
        "peak_height": float(shares[whole.argmax()]),
    }


CHECKS = {
    "depth": near("Depth over that of the mixed-layer law", 1, share=0.1),
    "resolved": near("Peak of the resolved variance of w, over w*²", 0.4, by=0.08),
    "variance": Check("The same with two thirds of the subgrid TKE", "0.4"),
    "peak_height": Check("Its height over the depth", "0.3 to 0.4"),
}
EXPERIMENT = Experiment(
    "A convective boundary layer",
    "The ground heats calm air of 5 K/km with 0.2 K m/s for 100 minutes, in 50 m cells with the TKE closure. The "
    "layer's depth h is the height at which the flux of heat is most negative. The mixed-layer law, with an "
    "entrainment ratio of 0.2, is h² = 2.8 × flux × time / lapse rate. The figures are means over the last half hour. "
    "The domain is only four depths wide.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="The mixed-layer law",
)
