import numpy as np
import pytest

import runtime
from runtime.errors import InputError

RADIUS, WIDTH, DIFFUSIVITY, DURATION = 1000, 600, 100, 3000


def exact(radius):
    """Outside an insulating sphere, rT is a sum of the waves k cos ks + (sin ks) / a, with s = r − a."""
    s, k = np.linspace(0, 6 * WIDTH, 1500), np.linspace(1e-9, 0.008, 400)[:, None]

    def wave(s):
        return (k * np.cos(k * s) + np.sin(k * s) / RADIUS) / np.sqrt(k**2 + RADIUS**-2)

    amplitude = np.trapezoid(wave(s) * (RADIUS + s) * 10 * np.exp(-((s / WIDTH) ** 2)), s)[:, None]
    decayed = amplitude * np.exp(-DIFFUSIVITY * k**2 * DURATION)
    r = np.linspace(0.7 * RADIUS, 9000, 2000)
    return np.interp(radius, r, 2 / np.pi * np.trapezoid(decayed * wave(r - RADIUS), k, axis=0) / r)


@pytest.fixture
def run_example(run_case, examples):
    spec = f"physics.equations='{examples / 'conduction.py'}'"
    return lambda *changes: run_case(spec, *changes, text=(examples / "conduction.toml").read_text())


def error(level):
    z, y, x = np.ix_(level["z"][:], level["y"][:], level["x"][:])
    return abs(level["warmth"][-1] - exact(np.sqrt(x**2 + y**2 + z**2))).max() / exact(RADIUS)


def test_the_shell_spreads_as_the_exact_solution_and_keeps_its_heat(run_example):
    fine, coarse = run_example(), run_example("domain.spacing=400", "domain.cube=2")
    assert error(fine["level_1"]) < 0.02
    assert error(fine["level_1"]) < error(coarse["level_1"]) / 1.8
    assert fine["warmth_total"][-1] == pytest.approx(fine["warmth_total"][0], rel=5e-7)
    assert "mass" not in fine.variables


def test_a_misspelt_parameter_gets_a_hint(run_example):
    with pytest.raises(InputError, match="Did you mean diffusivity"):
        run_example("parameters.difusivity=1")


@pytest.mark.parametrize("name", ["canopy", "pollutant", "conduction", "cloud"])
def test_each_example_has_a_refined_case_over_terrain(examples, name):
    case = runtime.load_case(examples / f"{name}.toml")
    assert case.physics.equations.samefile(examples / f"{name}.py")
    assert case.domain.levels > 0 and case.terrain.shape
