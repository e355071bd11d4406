"""Exact and linear solutions. They share no code with the model, so that they can judge it."""

import numpy as np
from scipy.integrate import quad

GRAVITY, GAS_CONSTANT, HEAT_CAPACITY = 9.81, 287.0, 1004.5
_MODES = 400


def stratified_air(z: np.ndarray | float, buoyancy: float, theta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """θ, pressure and density of air with a constant Brunt–Väisälä frequency, above 1000 hPa and `theta` at z = 0."""
    growth = np.exp(buoyancy**2 * np.asarray(z) / GRAVITY)
    exner = 1 - GRAVITY**2 / (HEAT_CAPACITY * theta * buoyancy**2) * (1 - 1 / growth)
    pressure = 1e5 * exner ** (HEAT_CAPACITY / GAS_CONSTANT)
    return theta * growth, pressure, pressure / (GAS_CONSTANT * exner * theta * growth)


def density_scaling(z: np.ndarray | float, buoyancy: float, theta: float) -> np.ndarray:
    """How much a wave's wind grows as the air thins."""
    return np.sqrt(stratified_air(0, buoyancy, theta)[2] / stratified_air(z, buoyancy, theta)[2])


def started_waves(
    ground: np.ndarray, spacing: float, lid: float, wind: tuple[float, float], buoyancy: float, z: float, time: float
) -> np.ndarray:
    """Boussinesq w over low periodic ground under a lid, some time after the wind started at once.

    It is potential flow, plus each vertical mode's forced response and the free waves that cancel it at first.
    """
    along_y, along_x = np.ix_(*(2 * np.pi * np.fft.fftfreq(count, spacing) for count in ground.shape))
    forcing = wind[0] * along_x + wind[1] * along_y
    across = np.maximum(np.hypot(along_x, along_y), 1e-12)
    response = np.exp(-across * z) * np.expm1(-2 * across * (lid - z)) / np.expm1(-2 * across * lid) + 0j
    for vertical in np.pi / lid * np.arange(1, _MODES + 1):
        total = vertical**2 + across**2
        free = buoyancy * across / np.sqrt(total)
        swing = np.cos(free * time) + 1j * forcing / free * np.sin(free * time)
        growth = free**2 / (free**2 - forcing**2) * (1 - np.exp(-1j * forcing * time) * swing)
        response -= growth * 2 * vertical / (lid * total) * np.sin(vertical * z)
    return np.fft.ifft2(1j * forcing * np.fft.fft2(ground) * response).real


def steady_waves(ground: np.ndarray, spacing: float, wind: float, buoyancy: float, z: np.ndarray) -> np.ndarray:
    """Boussinesq w, shaped (z, x), over a low ridge that stands alone under an open sky."""
    count = 16 * len(ground)
    along = 2 * np.pi * np.fft.rfftfreq(count, spacing)
    vertical = np.sqrt((buoyancy / wind) ** 2 - along**2 + 0j)
    spectrum = 1j * wind * along * np.fft.rfft(ground, count) * np.exp(1j * vertical * z[:, None])
    return np.fft.irfft(spectrum, count)[:, : len(ground)]


def ridge_drag(width: float) -> float:
    """On a Witch of Agnesi, over the hydrostatic (π/4) ρ N U h². `width` is N a / U."""
    return float(4 * quad(lambda s: s * np.exp(-2 * s) * np.sqrt(1 - (s / width) ** 2), 0, width)[0])


def wind_round_sphere(x: np.ndarray, z: np.ndarray, radius: float) -> np.ndarray:
    """u/U of potential flow in the plane y = 0, and NaN inside the sphere."""
    distance = np.hypot(x, z)
    distance = np.where(distance >= radius * (1 - 1e-9), distance, np.nan)
    return 1 + (radius / distance) ** 3 * (1 - 3 * (x / distance) ** 2) / 2
