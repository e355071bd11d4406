import pytest

import runtime
from runtime.communicator import Communicator
from runtime.driver.forecast import forecast
from runtime.driver.plan import plan_run
from runtime.driver.simulation import check

CASE = """
domain = {size = [12800, 12800, 12800], spacing = 400, cube = 4}
terrain = {shape = "cosine", height = 400, radius = 1000}
time.duration = 600
"""


def plan(tmp_path, *changes, say=print):
    (tmp_path / "case.toml").write_text(CASE)
    return plan_run(runtime.load_case(tmp_path / "case.toml", changes), Communicator(), say)


def test_a_jet_aloft_is_not_held_against_the_fine_cells_at_the_ground(tmp_path):
    (tmp_path / "jet.txt").write_text("1000 300 0\n0 300 0 1 0\n9000 327 0 1 0\n11000 333 0 50 0\n14000 342 0 50 0\n")
    plain, refined = (
        forecast(plan(tmp_path, 'atmosphere.sounding="' + str(tmp_path / "jet.txt") + '"', f"domain.levels={n}"))
        for n in (0, 2)
    )
    assert refined.limits.safe == pytest.approx(plain.limits.safe)


@pytest.mark.parametrize(("width", "warnings"), [(1600, 1), (3200, 0)])
def test_open_sides_that_nearly_touch_are_warned_of(tmp_path, width, warnings):
    said = []
    plan(tmp_path, f"domain.size=[12800, {width}, 12800]", "domain.boundaries=open", say=said.append)
    assert sum("open sides in y are only" in note for note in said) == warnings


def test_refined_flat_cells_bring_a_warning(tmp_path):
    text = "domain = {size = [32000, 2000, 4000], levels = 1}\nterrain.formula = '100'\ntime.duration = 1"
    (tmp_path / "flat.toml").write_text(text)
    for height, warns in ((250, True), (500, False)):
        case = runtime.load_case(tmp_path / "flat.toml", [f"domain.spacing=[2000, 2000, {height}]"])
        assert ("false waves" in check(case)) == warns
