import json
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from stencilgen.host import usable_cores

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="mpi4py or mpiexec is not installed")

SEVERAL_RUNS = """
import json, os, sys
import runtime
for name, (changes, restart) in json.loads(os.environ["RUNS"]).items():
    runtime.simulate(runtime.load_case(sys.argv[1], changes), name + ".nc", threads=1, quiet=True, restart=restart)
"""
IN_WAVES = """
import sys
from runtime import run
from runtime.driver import plan
from runtime.schedule import halo_messages, wavefront
from runtime.schedule.ordering import Ordering
turns, halo_messages._SHARED_BYTES = [], 1 << 15
def in_slabs_or_bands(self, operations, _):
    turns.append(in_bands := len(turns) % 2)
    powers = [7] if in_bands else range(20, 10, -1)
    tried = (self.wavefront.order(operations, wavefront.Tiling(1 << power, in_bands)) for power in powers)
    order = next(filter(None, tried), None) or self.wavefront.in_plain_order(operations)
    whole, names = sum(each.name == "messages" for each in operations), [each.name for each in order.parts()]
    if names.count("messages") + names.count("meet") // 2 > whole:
        print("messages in parts")
    if {"messages", "meet"} <= {*names}:
        print("messages by both ways")
    if whole and order.bands > 2:
        print("messages after the bands")
    return [self.persistent.join(order) if self.persistent else order.parts()]
Ordering.orders, plan._WORTH_PERSISTING, wavefront._LEAST_ROWS = in_slabs_or_bands, 0, 2
sys.exit(run.main())
"""
ALWAYS_SCALAR = """
from runtime.schedule import scalar_form
scalar_form.LEAST_CELLS["cpu"] = scalar_form._CHANGING = scalar_form._LOST = 0
"""
SECOND_RANK_FAILS = """
import sys
from runtime import errors, run
from runtime.device import mpi
from runtime.stepping.clock import Clock
def fail(*_):
    raise errors.InputError("its device is gone")
if mpi.launched_rank() == 1:
    Clock.advance = fail
sys.exit(run.main())
"""
WINDS = [
    "output.heights=[10, 900]",
    "output.mast_interval=15",
    'output.masts=[{name="a", position=[0, 0], heights=[10]}, {name="b", position=[2100, 900], heights=[3000]}]',
]
MESHES = {
    "refined": [],
    "winds": WINDS,
    "section": ["domain.size=[12800, 400, 6400]", "domain.levels=2"],
    "flat": [
        "domain.levels=0",
        "domain.cube=2",
        "domain.spacing=[800, 800, 100]",
        "terrain.radius=700",
        'surface.condition="log-law"',
    ],
    "coarse_ground": [
        "domain.coarse_ground=true",
        "domain.cube=2",
        "domain.refine=[{level = 1, box = [[-2000, -1300], [900, 1000], [0, 1]]}]",
        "terrain.offset=1030",
    ],
    "one_cube": ["domain.size=[3200, 3200, 3200]", "domain.levels=0", "domain.cube=8"],
}


@pytest.fixture
def launch(command):
    def start(ranks, *options, **more):
        # Waiting ranks sleep, and may outnumber the cores.
        polite = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
        arguments = command(*options, launcher=[MPIEXEC, "-n", str(ranks)], OMPI_MCA_btl="^tcp", **polite, **more)
        result = subprocess.run(**arguments, capture_output=True, timeout=600)
        # When a job fails, Open MPI's launcher adds lines of its own, and a notice between rules of dashes.
        result.stderr = re.sub(r"(?m)^\[\S+:\d+\] PMIX .*\n", "", result.stderr.partition("-" * 70)[0])
        return result

    return start


def assert_alike(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in ours.keys() - {"drag_x", "drag_y"}:
        scale = np.nanmax(abs(theirs[name]), initial=0) if name[-1] != "v" else 10
        np.testing.assert_allclose(ours[name], theirs[name], rtol=0, atol=2e-5 * scale, err_msg=name)


@pytest.mark.slow
@needs_mpi
def test_two_ranks_agree_with_one_and_checkpoints_pass_between_them(run, launch, contents, case_file):
    run("begun_by_one", "time.duration=15")
    runs = {name: (changes, False) for name, changes in MESHES.items()}
    runs |= {"begun_by_one": ([], True), "begun_by_two": (["time.duration=15"], False)}
    result = launch(2, program=("-c", SEVERAL_RUNS), RUNS=json.dumps(runs))
    assert result.returncode == 0, result.stderr
    run("begun_by_two", restart=True)

    alone = {name: contents(run("alone", *changes)) for name, changes in MESHES.items()}
    for name in runs:
        assert_alike(contents(case_file.with_name(f"{name}.nc")), alone.get(name, alone["refined"]))


@pytest.mark.slow
@needs_mpi
def test_messages_sent_a_slab_at_a_time_change_nothing(run, launch, contents, case_file):
    result = launch(2, "--set", "time.duration=2", program=("-c", IN_WAVES))
    assert result.returncode == 0, result.stderr
    assert "messages in parts" in result.stdout
    assert "messages after the bands" in result.stdout
    # Only ranks with a core each wait for each other in a kernel.
    assert ("messages by both ways" in result.stdout) == (usable_cores() > 1)
    assert_alike(contents(case_file.with_suffix(".nc")), contents(run("alone", "time.duration=2")))


@pytest.mark.slow
@needs_mpi
def test_two_ranks_with_sound_as_one_scalar_agree_with_one_without(run, launch, contents, case_file):
    changes = ["domain.size=[12800, 4800, 8000]", "time.duration=8"]
    result = launch(
        2, *(f"--set={change}" for change in changes), "--profile", program=("-c", ALWAYS_SCALAR + IN_WAVES)
    )
    assert result.returncode == 0, result.stderr
    assert "propagate_all" in result.stdout
    assert_alike(contents(case_file.with_suffix(".nc")), contents(run("alone", *changes)))


@needs_mpi
def test_an_error_on_one_rank_ends_all_with_one_message(launch):
    result = launch(2, "--quiet", program=("-c", SECOND_RANK_FAILS))
    assert (result.returncode, result.stderr) == (2, "error on rank 1: its device is gone\n")


@needs_mpi
def test_an_output_that_cannot_be_written_is_reported_once(launch):
    result = launch(2, "--output", "absent/hill.nc")
    assert result.returncode == 2
    assert result.stderr.count("there is no folder") == result.stderr.count("\n") == 1


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.slow
def test_a_launch_without_mpi4py_is_refused_by_its_first_rank(command, case_file, rank):
    hidden = "import sys; sys.modules['mpi4py'] = None; from runtime.run import main; sys.exit(main())"
    result = subprocess.run(**command(program=("-c", hidden), PMI_SIZE="2", PMI_RANK=str(rank)), capture_output=True)
    assert result.returncode == 2
    assert ("pip install mpi4py" in result.stderr) == (rank == 0)
    assert not case_file.with_suffix(".nc").exists()
