import numpy as np
import pytest
import sympy

from stencilgen.analysis.fourier import symbols_of
from stencilgen.errors import SpecError
from stencilgen.language import AXES, CENTRE, CORNER, FACE, Field, X, Z, delta, derivative, mean, shift, spacing, where
from stencilgen.language.operators import check_place
from stencilgen.lowering.collect import place_of
from stencilgen.specs import courant
from stencilgen.specs.cut_cells import area, divergence, volume
from stencilgen.verify.meshes import RandomMesh

cell, corner = Field("a", CENTRE, "1"), Field("b", CORNER, "1")
flux = tuple(Field(f"f{axis}", FACE[axis], "1") for axis in AXES)


@pytest.mark.parametrize("axis", AXES)
def test_a_difference_moves_between_centres_and_faces(axis):
    mesh = RandomMesh(0, cut=False)
    a, f = mesh[cell.quantity], mesh[flux[axis].quantity]
    assert place_of(delta(cell, axis)) == FACE[axis] and place_of(delta(flux[axis], axis)) == CENTRE
    # A cell shares its index with its low face.
    np.testing.assert_allclose(mesh.evaluate(delta(cell, axis), FACE[axis]), a - np.roll(a, 1, 2 - axis))
    np.testing.assert_allclose(mesh.evaluate(delta(flux[axis], axis), CENTRE), np.roll(f, -1, 2 - axis) - f)


def test_the_mean_of_eight_corners_is_on_the_centre():
    mesh = RandomMesh(0, cut=False)
    assert place_of(mean(corner, *AXES)) == CENTRE
    found = mesh.evaluate(mean(corner, *AXES), CENTRE)[2, 3, 4]
    assert found == pytest.approx(mesh[corner.quantity][2:4, 3:5, 4:6].mean())


def test_the_divergence_of_a_cut_cell_is_its_outflow_over_its_air():
    mesh = RandomMesh(1, cut=True)
    air = mesh[volume.quantity]
    flows = [mesh[area[a].quantity] * mesh[flux[a].quantity] / mesh[spacing[a].quantity] for a in AXES]
    outflow = sum(np.roll(flow, -1, 2 - axis) - flow for axis, flow in enumerate(flows))
    found = mesh.evaluate(divergence(flux), CENTRE)
    assert (air == 0).any() and not found[air == 0].any()
    np.testing.assert_allclose(found * air, outflow, atol=1e-14)


def test_a_choice_evaluates_as_sympy_s_piecewise_does():
    mesh, test = RandomMesh(2, cut=False), shift(corner, X, 1)
    wanted = np.where(np.roll(mesh[corner.quantity], -1, 2) > 0, np.exp(mesh[corner.quantity]), 2)
    for choice in (where(test, sympy.exp(corner), 2), sympy.Piecewise((sympy.exp(corner), test > 0), (2, True))):
        np.testing.assert_allclose(mesh.evaluate(choice, CORNER), wanted)


def test_mixed_places_are_refused_with_the_cure():
    with pytest.raises(SpecError, match=r"mixes grid positions.*mean\(\.\.\., X, Y\)"):
        check_place(cell + mean(corner, Z), CENTRE, "the sum")


def test_a_shift_is_by_half_cells():
    assert shift(shift(cell, X, 1.5), X, -1.5) == cell
    with pytest.raises(SpecError, match="whole or half"):
        shift(cell, X, 0.25)


def test_the_symbol_of_a_second_derivative():
    phases = np.outer(np.linspace(0, np.pi, 5), (0, 0, 1))
    found = symbols_of(derivative(derivative(cell, Z), Z), lambda quantity: 2.0, phases)[cell.quantity]
    np.testing.assert_allclose(found, -(np.sin(phases[:, Z] / 2) ** 2), atol=1e-9)


def test_courant_numbers_are_the_known_ones():
    # Third-order Runge–Kutta on the two axes, and with fifth-order upwinding (Wicker and Skamarock 2002).
    assert courant.oscillation() == pytest.approx(3**0.5, abs=1e-3)
    assert courant.decay() == pytest.approx(2.5127, abs=1e-3)
    assert courant.advection() == pytest.approx(1.43, abs=0.01)
    assert courant.upwind_decay() == pytest.approx(16 / 15, abs=1e-3)
    assert courant.sound(0.2, 0) == pytest.approx(1.4**-0.5, abs=1e-3)
