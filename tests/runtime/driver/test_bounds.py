import re
import tracemalloc
from pathlib import Path

import pytest

import runtime
from runtime.communicator import Communicator
from runtime.driver.memory import MemoryAvailable
from runtime.driver.plan import plan_run
from runtime.errors import InputError

BELL = Path(runtime.__file__).parents[1] / "cases" / "bell.toml"
LAPTOP = MemoryAvailable(2e9, 1e9, is_cpu=True)
SMALL_GPU = MemoryAvailable(1e9, 2.5e8, is_cpu=False)


def plan(*changes, available=LAPTOP):
    return plan_run(runtime.load_case(BELL, changes), Communicator(), lambda _: None, available)


@pytest.mark.parametrize(
    ("changes", "available", "complaint"),
    [
        (["domain.spacing=400", "domain.cube=7"], LAPTOP, r"domain\.cube: .* Use 5 or 8"),
        (["domain.size=[64000, 200, 16000]", "domain.cube=32"], LAPTOP, r"320 × 80 cells. Use 20 or 40"),
        (["domain.spacing=100"], LAPTOP, "of memory, and the device has 2.0 GB"),
        (["domain.spacing=0.001"], LAPTOP, "of memory"),
        (["domain.size=[64000, 1, 16000]", "domain.spacing=1"], LAPTOP, "of memory"),
        (["domain.spacing=160"], SMALL_GPU, "of memory, and the device has 1.0 GB"),
        (["domain.spacing=400", "domain.levels=3"], LAPTOP, r"of memory.* domain\.levels = 1"),
        (["domain.spacing=20"], MemoryAvailable(), "arrays of .* points, and the most is 2,100,000,000"),
    ],
)
def test_every_size_that_a_refusal_suggests_is_accepted(changes, available, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        plan(*changes, available=available)
    cures = [re.findall(r"domain\.\w+ = (?:\[.*?\]|[\d.]*\d)", cure) for cure in str(refusal.value).split(";")]
    assert cures[0]
    for cure in filter(None, cures):
        assert (
            plan(*changes, *cure, "sponge.enabled=false", available=available).memory.total_bytes
            <= available.total_bytes
        )


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (["domain.levels=10"], r"domain\.levels: .* at most 5"),
        (["domain.cube=2", "domain.levels=4"], r"domain\.cube: .* Use 10 or more"),
        (["domain.cube=1", "domain.levels=2"], "no room between levels"),
        (["domain.size=[200, 200, 1e8]", "domain.spacing=[200, 200, 0.001]"], r"domain\.spacing"),
        (["output.interval=0.001"], r"3,600,000 records.* Use 0\.04"),
        (["output.checkpoint_interval=0.001"], "checkpoints"),
        (["time.step=1e-6"], "steps"),
        (["terrain.height=15700"], "within 300 m of the lid.* at least 16200"),
        (["domain.levels=1", "domain.refine=[{level=1, box=[[0, 1], [16000, 17000], [0, 1]]}]"], "y from 16000"),
    ],
)
def test_what_cannot_work_is_refused_in_little_memory(changes, complaint):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=complaint):
            plan(*changes)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_the_survey_finds_the_summit_and_slope_of_the_bell():
    ground = plan().ground
    assert ground.highest == pytest.approx(400)
    assert ground.steepest == pytest.approx(0.4 * 1.5 / 1.25**2.5, rel=0.06)  # At half the radius.
