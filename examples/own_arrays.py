"""Stencils on NumPy arrays, with no case file: a standing sound wave in a closed box.

    ∂u/∂t = -∇p / ρ,   ∂p/∂t = -ρ c² ∇·u

Run it with `python own_arrays.py`. It takes a few seconds, and prints its error against the exact solution.
"""

import numpy as np

from stencilgen import toolkit as sg

DENSITY, SOUND_SPEED = 1.2, 340.0
#: Along x, y and z, in m.
BOX = np.array([4.0, 3.0, 2.0])

p = sg.Field("p", sg.CENTRE, "Pa")
u = sg.VectorField("u", sg.FACE, "m s-1")
dt = sg.Parameter("dt", "s")

# The faces on the walls have a cell on one side only, so they are never written, and stay at rest.
push = sg.stencil({u[a]: u[a] - dt / DENSITY * sg.derivative(p, a) for a in sg.AXES})
compress = sg.stencil({p: p - dt * DENSITY * SOUND_SPEED**2 * sum(sg.derivative(u[a], a) for a in sg.AXES)})


def largest_error(n: int) -> float:
    """Of the pressure after 1⅛ periods on n³ cells, as a share of the amplitude."""
    profile = np.cos(np.pi * (np.arange(n) + 0.5) / n)
    mode = profile[:, None, None] * profile[:, None] * profile
    pressure = mode.copy()
    wind = {"u_x": np.zeros((n, n, n + 1)), "u_y": np.zeros((n, n + 1, n)), "u_z": np.zeros((n + 1, n, n))}

    frequency = SOUND_SPEED * np.pi * np.linalg.norm(1 / BOX)
    steps, duration = 4 * n, 1.125 * 2 * np.pi / frequency
    step = duration / steps
    for number in range(steps):
        # The wind is known half a step after the pressure.
        push(p=pressure, **wind, dt=step if number else step / 2, spacing=BOX / n)
        compress(p=pressure, **wind, dt=step, spacing=BOX / n)
    return float(abs(pressure - mode * np.cos(frequency * duration)).max())


if __name__ == "__main__":
    for cells in (16, 32, 64):
        print(f"{cells}³ cells: error {largest_error(cells):.1e}")
