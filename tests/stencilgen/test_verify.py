import os
import subprocess
import sys
from pathlib import Path

import pytest

from stencilgen.build import load_model
from stencilgen.fingerprint import SCHEMES
from stencilgen.language import X, shift
from stencilgen.lowering.lower import lower
from stencilgen.specs.variables import momentum
from stencilgen.subject import Subject
from stencilgen.verify import Refuted, units
from stencilgen.verify.report import Report

ROOT = Path(__file__).parents[2]

DIFFUSION = """
c, k, rate = Field("c", CENTRE, "K"), Parameter("mixing", "m2 s-1", 10), Parameter("rate", "s-1", 1e-5)
flux = [k * derivative(c, a) for a in AXES]
laplacian = k * sum(partial(partial(c, a), a) for a in AXES)
def build():
    model = Model("diffusion", runge_kutta)
    model.evolve(c)
    model.add_term(c, "spread", {term})  # here
    model.limits.append(Limit("spread", 4 * k * sum(1 / d**2 for d in spacing), {courant}))
    return model
"""
CLAIMS = ", continuous=laplacian, conservative=True, keeps_constant=True"
PLANTED = {
    "wrong sign": ("-divergence(flux)", "sign"),
    "wrong sign on one axis": ("divergence([flux[X], -flux[Y], flux[Z]])", "sign|continuous form"),
    "wrong sign in a difference": ("k * (shift(c, X, 1) - 2 * c - shift(c, X, -1)) / spacing[X] ** 2", "accuracy"),
    "missing area": ("per_volume * sum(derivative(flux[a], a) for a in AXES)", "area"),
    "one missing area": ("divergence([0, *flux[1:]]) + per_volume * derivative(flux[X], X)", "area"),
    "missing volume": ("sum(derivative(area[a] * flux[a], a) for a in AXES)", "volume"),
    "shifted index": ("divergence([shift(flux[X], X, 1), *flux[1:]])", "shifted"),
    "shifted area": ("per_volume * sum(derivative(shift(area[a], a, 1) * flux[a], a) for a in AXES)", "area"),
    "wrong unit": ("divergence([k * delta(c, a) for a in AXES])", "units: it is in K m s-1, but should be in K s-1"),
    "unlike units added": ("divergence(flux) - c", "units"),
}
SOUND = """
p, u = Field("p", CENTRE, "m2 s-2"), VectorField("flow", FACE, "m s-1")
speed = Parameter("speed", "m s-1", 340)
def build():
    model = Model("sound", runge_kutta)
    model.evolve(p)
    model.add_term(p, "squeeze", -speed**2 * divergence(u))
    for a in AXES:
        model.evolve(u[a])
        model.add_term(u[a], "push", {push})
    {limit}
    return model
"""
SOUND_LIMIT = 'model.limits.append(Limit("sound", 2 * speed * sympy.sqrt(sum(d**-2 for d in spacing)), 1.73))'


def study(path, *checks, scheme="split-explicit"):
    said = []
    report, subject = Report(said.append), Subject(load_model(scheme, path))
    for check in checks:
        check(report, subject)
    return "\n".join(said), report.failures


def test_a_right_term_passes_with_its_order_and_its_largest_step(write_spec):
    path, _ = write_spec(DIFFUSION.format(term="divergence(flux)" + CLAIMS, courant=2.5))
    said, failures = study(path, Report.terms, Report.other_units, Report.steps)
    assert not failures and "K s-1; order 2; conserves; keeps a constant" in said
    assert float(said.split("stable up to ")[1].split()[0]) == pytest.approx(2.5127 * 100**2 / (12 * 10), rel=0.02)


@pytest.mark.parametrize("claims", ["", CLAIMS], ids=["unclaimed", "claimed"])
@pytest.mark.parametrize(("term", "message"), PLANTED.values(), ids=PLANTED)
def test_a_planted_fault_is_found_and_its_term_named(write_spec, term, message, claims):
    path, place = write_spec(DIFFUSION.format(term=term + claims, courant=2.5))
    _, failures = study(path, Report.terms)
    assert failures and all(failure.startswith(f"{place}term 'spread' of c") for failure in failures)
    assert any(words in failure for failure in failures for words in message.split("|"))


@pytest.mark.parametrize(
    ("term", "verdict"),
    [
        ("rate * c", "FAILED sign"),
        ("rate * c, continuous=rate * c", "exact"),
        ("-rate * c, keeps_constant=True", "FAILED constant"),
        ("-rate * c, conservative=True", "FAILED conservation"),
        ("divergence(flux) / 2, continuous=laplacian", "FAILED accuracy"),
        ("divergence(flux), continuous=laplacian, order=4", "FAILED accuracy"),
        ("divergence([0, 0, sympy.sqrt(k * rate) * shift(c, Z, 0.5)]), order=1", "order 1 to its own limit; conserves"),
    ],
)
def test_claims_are_held_to(write_spec, term, verdict):
    said, failures = study(write_spec(DIFFUSION.format(term=term, courant=2.5))[0], Report.terms)
    assert verdict in said and bool(failures) == ("FAILED" in verdict)


def test_a_limit_that_allows_too_long_a_step_fails(write_spec):
    _, failures = study(write_spec(DIFFUSION.format(term="divergence(flux)", courant=3))[0], Report.steps)
    assert failures and "limit 'spread'" in failures[0] and "term 'spread' of c" in failures[0]


@pytest.mark.parametrize(
    ("push", "fault"),
    [("-derivative(p, a)", None), ("derivative(p, a)", "wrong sign"), ("-area[a] * derivative(p, a)", "not the trans")],
)
def test_a_gradient_is_held_to_be_the_transpose(write_spec, push, fault):
    path, _ = write_spec(SOUND.format(push=push + ', transpose_of=(p, "squeeze")', limit=""))
    said, failures = study(path, Report.terms)
    assert (said.count("transpose of p.squeeze"), len(failures)) == ((0, 3) if fault else (3, 0))
    assert all(fault in failure for failure in failures)


@pytest.mark.parametrize("limit", ["", SOUND_LIMIT], ids=["no limit", "limit"])
def test_a_wrong_sign_between_two_fields_is_found_without_a_claim(write_spec, limit):
    assert not study(write_spec(SOUND.format(push="-derivative(p, a)", limit=limit))[0], Report.steps)[1]
    push = "(1 if a == Y else -1) * derivative(p, a)"
    _, failures = study(write_spec(SOUND.format(push=push, limit=limit))[0], Report.steps)
    assert failures and "term 'push' of flow_y" in failures[0] and "flow_x" not in failures[0]


def test_a_fault_planted_in_a_built_in_term_is_found():
    for name, spoil in (("pressure", lambda value: -value), ("advection", lambda value: shift(value, X, 1))):
        subject, report = Subject(load_model("split-explicit")), Report(lambda line: None)
        entry = next(entry for entry in subject.entries() if entry.field == momentum[X] and entry.term.name == name)
        entry.term.value = spoil(entry.term.value)
        report.term(subject, entry)
        assert f"term '{name}' of momentum_x: accuracy" in report.failures[0]


def test_units_are_read_in_each_usual_spelling():
    assert units.parse("Pa") == units.parse("N/m^2") == units.parse("kg m-1 s-2") != units.parse("kg m-1 s-1")
    assert units.parse("kg kg-1") == units.parse("1") != units.parse("g kg-1")
    with pytest.raises(Refuted, match="cannot be read"):
        units.parse("m/(s s)")


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_the_built_in_schemes_pass(scheme):
    assert study(None, Report.terms, Report.other_units, Report.steps, scheme=scheme)[1] == []


@pytest.mark.parametrize(
    "path", sorted(path.with_suffix(".py") for path in ROOT.glob("examples/*.toml")), ids=lambda path: path.stem
)
def test_the_examples_own_terms_pass(path):
    subject, report = Subject(load_model("split-explicit", path)), Report(lambda line: None)
    verdicts = [report.term(subject, entry) for entry in subject.entries() if not entry.term.built_in]
    report.other_units(subject)
    assert (verdicts or subject.program.replaced) and report.failures == []


@pytest.fixture
def device():
    from runtime.communicator import Communicator
    from runtime.device.choose import choose_device

    return choose_device(None, 1, True, Communicator())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "precision", "schedule"), [(SCHEMES[0], "single", "cpu"), (SCHEMES[1], "double", "gpu")]
)
def test_the_built_in_kernels_equal_their_expressions(device, scheme, precision, schedule):
    from stencilgen.verify.compiled import Bench

    subject = Subject(load_model(scheme))
    assert "equal their expressions" in Bench(subject.kernels, lower(subject.program), device).check(
        precision, schedule
    )


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("(c, n + 1)", "(c, n + 2)"), ("_AT(area_y, n + sy) *", ""), ("_STORE(c_rate,", "_STORE(c_rate + sz,")],
)
def test_a_kernel_that_differs_from_its_expression_is_found(write_spec, device, right, wrong):
    from stencilgen.verify.compiled import Bench

    path, _ = write_spec(DIFFUSION.format(term="divergence(flux), conservative=False", courant=2.5))
    subject = Subject(load_model("split-explicit", path))
    files = lower(subject.program)
    assert right in files["single/c_rate.cl"]
    files["single/c_rate.cl"] = files["single/c_rate.cl"].replace(right, wrong)
    with pytest.raises(Refuted, match="c_rate"):
        Bench(subject.kernels, files, device).check("single", "cpu")


@pytest.mark.slow
def test_the_command_s_exit_status(write_spec):
    def verify(path):
        command = [sys.executable, "-m", "stencilgen", "verify", str(path)]
        return subprocess.run(command, cwd=ROOT, env=os.environ, capture_output=True, text=True)

    passed = verify(ROOT / "examples" / "conduction.py")
    assert passed.returncode == 0 and passed.stdout.count("kernels equal their expressions") == 4
    path, place = write_spec(DIFFUSION.format(term="-divergence(flux)", courant=2.5))
    failed = verify(path)
    assert failed.returncode == 1 and f"{place}term 'spread'" in failed.stderr and "Traceback" not in failed.stderr


BURGERS = """
u, c = Field("speed", CENTRE, "m s-1"), Parameter("c", "m s-1", 1)
def build():
    model = Model("burgers", runge_kutta)
    model.evolve(u, initial={initial})
    model.add_term(u, "advection", -divergence([mean(u**2, X) / 2, 0, 0]))  # here
    {limit}
    return model
"""


@pytest.mark.parametrize("initial", ["c * (2 + sympy.sin(position[X] / spacing[X]))", "0"])
@pytest.mark.parametrize("courant", [1.7, 100])
def test_a_limit_that_depends_on_the_state_is_tried_away_from_rest(write_spec, initial, courant):
    limit = f'model.limits.append(Limit("advection", magnitude(u) / spacing[X], {courant}))'
    _, failures = study(write_spec(BURGERS.format(initial=initial, limit=limit))[0], Report.steps)
    assert bool(failures) == (courant > 3**0.5)


def test_what_was_not_examined_is_said(write_spec):
    path, place = write_spec(BURGERS.format(initial=0, limit=""))
    said = []
    report, subject = Report(said.append), Subject(load_model("split-explicit", path))
    report.terms(subject)
    report.steps(subject)
    assert "[symbolic: units; numerical: accuracy, conservation, ground" in said[0] and "not made: constant" in said[0]
    assert said[1].endswith("[not made]") and "All checks passed" not in report.conclusion()
    assert f"Not examined: {place}term 'advection' of speed: its step" in report.conclusion()
