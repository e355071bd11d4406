"""A user's name wins over a built-in one. Names of the model's working parts stand in for those yet to come."""

import numpy as np
import pytest

from runtime.errors import InputError
from runtime.output import newest_checkpoint
from stencilgen.build import load_model
from stencilgen.language import Output
from stencilgen.language.program import Total
from stencilgen.lowering.separate_names import separate_names
from stencilgen.specs import surface, variables

CASE = """
[domain]
size = [8, 1, 8]
spacing = 1
[time]
duration = 2
step = 1
"""


def test_the_case_the_output_and_the_checkpoint_keep_the_user_s_names(write_spec, run_case):
    path, _ = write_spec("""
        filled, start = Field("initial_warming", CENTRE, "1"), Field("initial_warming_start", CENTRE, "1")
        given, width = Parameter("coriolis", "s-1", 3), Parameter("extent_x", "m")
        def build():
            model = Model("m", runge_kutta)
            model.evolve(filled)
            model.evolve(start, initial=width)
            model.add_term(filled, "growth", given + Parameter("sponge_rate", "s-1", 0.5))
            return model
    """)
    changes = f"physics.equations='{path}'", "parameters.coriolis=4", "atmosphere.theta_perturbation=1"
    result = run_case(*changes, text=CASE)
    assert np.allclose(result["initial_warming"][-1], 9) and np.allclose(result["initial_warming_start"][-1], 8)
    checkpoint = newest_checkpoint(result.filepath())
    assert checkpoint.header["identity"]["fields"] == ["initial_warming", "initial_warming_start"]
    assert np.allclose(checkpoint.read(0, "initial_warming", (0, 0, 0), (8, 1, 8)), 9)
    with pytest.raises(InputError, match="Did you mean coriolis"):
        run_case(changes[0], "parameters.coriolis_own=4", text=CASE)


def test_both_of_two_namesakes_act_in_the_atmosphere(write_spec):
    path, _ = write_spec("""
        def extend(model):
            own = Field("wall_drag", CENTRE, "1")
            model.evolve(own, initial=Parameter("sponge_rate", "1", 2))
            model.add_term(own, "decay", -own)
            model.limits.append(Limit("mixing", own, 1))
            model.evolve(Field("drag", CENTRE, "1"), initial=1)
    """)
    model = load_model("split-explicit", path)
    built_in = surface.wall_drag.quantity.origin
    model.outputs.append(Output("wall_drag", surface.wall_drag, "m s-2", "", origin=built_in))
    model.totals.append(Total("drag", [variables.rho_prime], origin=built_in))
    program = separate_names(model.program())
    assert {"wall_drag", "built_in_wall_drag"} <= {output.name for output in program.outputs}
    assert "built_in_drag" in {total.name for total in program.totals}
    assert {"mixing", "built_in_mixing"} <= {limit.name for limit in program.limits}
    written = {(str(target), kernel.name) for kernel in program.kernels() for target in kernel.assignments}
    assert {field for field, name in written if name == "diagnose_drag"} == {"wall_drag"}
    assert {field for field, name in written if name == "advance_wall_drag"} == {"wall_drag_own"}


def test_a_new_built_in_term_gives_way():
    model = load_model("leapfrog")
    before = model.equations[variables.heat].terms["diffusion"].value
    model.add_term(variables.heat, "diffusion", 1)
    terms = model.equations[variables.heat].terms
    assert terms["diffusion"].value == 1 and terms["built_in_diffusion"].value == before
