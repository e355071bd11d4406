"""Make a sounding's levels fit for a model: rising, stable, and reaching the floor and the top."""

import numpy as np
from numpy.typing import NDArray

from runtime.atmosphere.sounding import GRAVITY, Array

_TROPOPAUSE = 11_000.0
_TROPOSPHERE_N = 0.01
_STRATOSPHERE_N = 0.02
_MOST_MIXED = 6.0  # K. A desert afternoon needs less.
_EXTENSION_LEVELS = 200


def rising(height: Array, values: Array) -> NDArray[np.bool_]:
    """The rows that have a value and lie above all such rows before them."""
    known = np.where(np.isnan(height + values), -np.inf, height)
    return known > np.concatenate([[-np.inf], np.maximum.accumulate(known)[:-1]]) + 1e-6


def mix_unstable_layers(levels: Array, theta: Array, floor: float, top: float, notes: list[str]) -> Array:
    """Dry convective adjustment: where theta falls with height, mix levels to their depth-weighted mean.

    The integral of theta over height is unchanged.
    """
    depths = np.diff(np.concatenate([levels[:1], (levels[1:] + levels[:-1]) / 2, levels[-1:]]))
    layers: list[tuple[float, float, int]] = []  # Mean theta, depth, number of levels.
    for mean, depth in zip(theta.tolist(), depths.tolist(), strict=True):
        count = 1
        while layers and layers[-1][0] > mean:
            lower_mean, lower_depth, lower_count = layers.pop()
            mean = (mean * depth + lower_mean * lower_depth) / (depth + lower_depth)
            depth, count = depth + lower_depth, count + lower_count
        layers.append((mean, depth, count))
    counts = np.array([count for _, _, count in layers])
    mixed = np.repeat([mean for mean, _, _ in layers], counts)

    last = np.cumsum(counts) - 1
    inside = (counts > 1) & (levels[last] > floor) & (levels[last - counts + 1] < top)
    if inside.any():
        change = np.where(np.repeat(inside, counts), abs(mixed - theta), 0)
        if change.max() > _MOST_MIXED:
            notes.append("Warning: theta falls far with height. Check that it is no temperature, and its unit.")
        notes.append(
            f"Mixed {inside.sum()} unstable layer(s) to neutral; theta changed by at most "
            f"{change.max():.2g} K, at z = {levels[change.argmax()]:g} m."
        )
    return mixed


def extend_theta(levels: Array, theta: Array, floor: float, top: float, notes: list[str]) -> tuple[Array, Array]:
    """Reach the floor and the top with a standard stability: an end's own gradient may be an inversion's."""
    stability = f"N = {_TROPOSPHERE_N} /s"
    if levels[0] > floor:
        notes.append(f"It starts at z = {levels[0]:g} m: theta is extended down to {floor:g} m with {stability}.")
        added = np.linspace(floor, levels[0], _EXTENSION_LEVELS)[:-1]
        theta = np.concatenate([theta[0] * _standard_growth(levels[0], added), theta])
        levels = np.concatenate([added, levels])
    if levels[-1] < top:
        if top > _TROPOPAUSE:
            stability += f" ({_STRATOSPHERE_N} /s above {_TROPOPAUSE:g} m)"
        notes.append(f"It ends at z = {levels[-1]:g} m: theta is extended up to {top:g} m with {stability}.")
        added = np.linspace(levels[-1], top, _EXTENSION_LEVELS)[1:]
        theta = np.concatenate([theta, theta[-1] * _standard_growth(levels[-1], added)])
        levels = np.concatenate([levels, added])
    return levels, theta


def _standard_growth(start: float, z: Array) -> Array:
    low = np.minimum(z, _TROPOPAUSE) - min(start, _TROPOPAUSE)
    return np.exp(np.minimum((_TROPOSPHERE_N**2 * low + _STRATOSPHERE_N**2 * (z - start - low)) / GRAVITY, 50))
