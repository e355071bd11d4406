"""Ordinary specs that could give a wrong answer without a word. One model holds them all, each behind a switch."""

import numpy as np
import pytest

from runtime import load_case
from runtime.driver.simulation import check
from runtime.errors import InputError, UnstableError

SPEC = """
from sympy import Max, Piecewise, cos, exp, log, sin, sqrt
from stencilgen import toolkit as sg

x, _, z = sg.position
X, Z, P = sg.X, sg.Z, lambda name, default=0: sg.Parameter(name, "1", default)
forced, square, speed, spread, decayed, kept, p = (
    sg.Field(name, sg.CENTRE, "1") for name in ("forced", "square", "speed", "spread", "decayed", "kept", "p")
)
u = {axis: sg.Field(f"u{axis}", sg.FACE[axis], "1") for axis in (X, Z)}
omega, pull, onset, kappa, sound, decay = map(P, ("omega", "pull", "onset", "kappa", "sound", "decay"))

def build():
    model = sg.Model("faults", sg.runge_kutta)
    model.evolve(forced)
    model.add_term(forced, "forcing", omega * cos(omega * sg.time))
    model.evolve(square, initial=1)
    model.add_term(square, "loss", -omega * square**2)
    model.outputs.append(sg.Output("clock", sg.time, "s", "time"))

    model.evolve(speed)
    model.add_term(speed, "force", pull * (sg.where(onset - sg.time, 0, 1) - speed * sg.magnitude(speed)))
    model.limits.append(sg.Limit("drag", 2 * pull * sg.magnitude(speed), courant=0.5))

    model.evolve(spread, initial=exp(-((x - 3) ** 2 + (z - 7) ** 2) / 4))
    flux = sg.smaller(sg.shift(sg.volume, X, 0.5), sg.shift(sg.volume, X, -0.5)) * sg.derivative(spread, X)
    model.add_term(spread, "by_hand", kappa * sg.derivative(flux, X) / sg.larger(sg.volume, 1e-9), conservative=True)
    model.add_term(spread, "scaled", kappa * sg.spacing[Z] * sg.divergence([0, 0, sg.derivative(spread, Z)]))
    unmatched = sg.shift(spread, X, 1) - 2 * spread + sg.shift(spread, X, -1)
    model.add_term(spread, "unmatched", unmatched, conservative=True, when=P("unmatched"))
    model.limits.append(sg.Limit("spread", 8 * kappa / sg.spacing[X] ** 2, courant=2))
    model.totals.append(sg.Total("spread_total", [sg.volume * spread]))

    model.evolve(decayed, initial=exp(2 * z))
    model.add_term(decayed, "decay", -decay * decayed + kappa * 1e-9 * sg.divergence([0, 0, 1]))

    # A wave that comes down on the hill, over a uniform pressure.
    wave = P("wave") * exp(-(((sqrt(x**2 + z**2) - 9) / 3) ** 2))
    model.evolve(p, initial=100 + wave)
    model.add_term(p, "squeeze", -sound * sg.divergence([u[X], 0, u[Z]]))
    for axis, flow in u.items():
        model.evolve(flow)
        model.add_term(flow, "push", -sound * sg.derivative(p, axis))
    model.limits.append(sg.Limit("sound", 3 * sound / sg.spacing[X], courant=1.7))

    model.evolve(kept, initial=1, floor=0)
    root, rest = sqrt(P("root") + z), P("rest", 1)
    swallowers = [root, sg.clipped(root, 0, 1), Max(root, 1), sg.where(root, 1, 2), Piecewise((1, root > 1), (2, True))]
    for number, value in enumerate([*swallowers, log(rest)]):
        model.add_term(kept, f"source_{number}", sg.where(P(f"source_{number}"), value, 0))
    stored = sg.Field("stored", sg.CENTRE, "1")
    model.diagnose(stored, sqrt(P("gap2") + z))
    model.add_term(kept, "from_below", 1e-20 * sg.divergence([0, 0, sg.mean(stored, Z)]))
    model.outputs.append(sg.Output("huge", exp(P("exponent") * kept), "1", "grows fast"))
    model.outputs.append(sg.Output("void", sqrt(P("gap") + z), "1", "has no value low down"))
    return model
"""
CASE = """
[domain]
size = [32, 1, 16]
spacing = 1
[physics]
equations = "{spec}"
[time]
duration = 10
"""
HILL = "terrain.shape='hemisphere'", "terrain.radius=4.05"
BOX = "domain.levels=1", "domain.cube=4", "domain.refine=[{level=1, box=[[-3, 3], [-1, 1], [5, 7]]}]"


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "faults.py"
    path.write_text(SPEC)
    return path.as_posix()


@pytest.fixture
def run(run_case, spec):
    def run(*changes, **parameters):
        settings = (f"parameters.{name}={value}" for name, value in parameters.items())
        return run_case(*changes, *settings, text=CASE.format(spec=spec))

    return run


def test_terms_and_outputs_see_the_time_of_their_state_and_steps_are_of_third_order(run):
    errors = []
    for step in (1, 0.5):
        result = run(f"time.step={step}", omega=0.3)
        assert np.all(result["clock"][-1] == 10)
        errors.append([abs(result["forced"][-1] - np.sin(3)).max(), abs(result["square"][-1] - 1 / 4).max()])
    assert np.all(np.divide(*errors) > 7) and max(errors[0]) < 1e-3


@pytest.mark.parametrize(("onset", "others"), [(0, {}), (8, {}), (0, {"kappa": 1e-3}), (8, {"kappa": 0.1})])
def test_a_limit_that_is_zero_at_rest_still_sets_the_step(run, onset, others):
    """A step that straddles the onset is out by a part of its length."""
    speed = run(pull=1, onset=onset, **others)["speed"][-1]
    assert np.allclose(speed, np.tanh(10 - onset), atol=0.06 if onset else 1e-4)


def test_a_fixed_step_that_the_limit_comes_to_forbid_stops_the_run(run):
    with pytest.raises(UnstableError, match="exceed the limit that drag sets"):
        run("time.step=10", pull=1)


def test_a_difference_of_fluxes_is_conserved_between_levels(run):
    result = run(*BOX, kappa=0.3)
    assert result["spread"][-1].max() < 0.4
    assert result["spread_total"][-1] == pytest.approx(result["spread_total"][0], rel=3e-7)


def test_a_claim_that_cannot_be_kept_between_levels_is_refused_there_alone(run, spec, tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(CASE.format(spec=spec))
    assert check(load_case(case, ["parameters.unmatched=1"]), threads=1)
    with pytest.raises(InputError, match=r"faults.py:\d+: term 'unmatched' of spread .* divergence\(flux\)"):
        run(*BOX, unmatched=1)


def test_closed_faces_do_not_move(run):
    result = run(*HILL, sound=1)
    assert not result["u0"][-1].any() and not result["u2"][-1].any()


def test_small_cells_follow_a_wave_as_their_neighbours_do(run):
    result = run(*HILL, "time.duration=5", sound=1, wave=1)
    volume, wave = result["volume_fraction"][:], result["p"][-1] - 100
    small, large = wave[(volume > 0) & (volume < 0.3)], wave[(volume > 0.5) & (volume < 1)]
    assert volume[volume > 0].min() < 0.03 and abs(small / large.mean() - 1).max() < 0.1


def test_a_small_cell_decays_at_its_own_rate(run):
    result = run(*HILL, "time.step=0.1", decay=0.3)
    assert np.ma.allclose(result["decayed"][-1] / result["decayed"][0], np.exp(-3), rtol=1e-4)


@pytest.mark.parametrize("number", range(6))
def test_no_floor_or_limiter_hides_what_is_not_a_number(run, number):
    with pytest.raises(UnstableError, match=r"kept is no longer a number(.|\n)*'source_0' \(faults.py:\d+\)"):
        run("time.step=1", root=-1, rest=0, **{f"source_{number}": 1})


def test_what_is_not_a_number_inside_the_ground_does_no_harm(run):
    result = run("terrain.formula='2'", "time.step=1", root=-2, gap=-2, gap2=-2, source_0=1)
    assert np.ma.allclose(result["kept"][-1, :, 0, 0], 1 + 10 * np.sqrt(np.maximum(result["z"][:] - 2, 0)))


def test_an_output_that_overflows_stops_the_run(run):
    with pytest.raises(UnstableError, match=r"faults.py:\d+: the output 'huge' is infinite"):
        run(exponent=100)


def test_a_parameter_that_the_precision_cannot_hold_is_refused(run):
    with pytest.raises(InputError, match=r"parameters\.decay: single precision"):
        run(decay=1e-50)
