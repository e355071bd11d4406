import json
import subprocess

import numpy as np
import pytest

# With tiles as small as can be, or else layers, which leaves the threads the least room for a mistake in their order.
PERSISTENT = """
import json, os, sys
import runtime
from runtime.communicator import Communicator
from runtime.driver import plan
from runtime.device.choose import choose_device
threads = int(os.environ["THREADS"])
platform = choose_device("cpu", threads, False, Communicator()).platform.name
from runtime.device import persistent_kernel
from runtime.schedule import wavefront
from runtime.schedule.ordering import Ordering
plan._WORTH_PERSISTING, persistent_kernel.has_a_core_each, wavefront._LEAST_ROWS = 0, lambda *_: True, 2
joined = []
def smallest(self, operations, _):
    if not self.persistent:
        return [operations]
    side_by_side = threads * (len(joined) % 3 > 0)
    tilings = (wavefront.Tiling(1 << power, side_by_side) for power in range(7, 20))
    order = next(filter(None, (self.wavefront.order(operations, tiling) for tiling in tilings)), None)
    order = order or self.wavefront.in_plain_order(operations)
    joined.append((len(order.number), len(fewer := self.persistent.join(order)), order.bands > 1))
    return [fewer]
Ordering.orders = smallest
for name, changes in json.loads(os.environ["RUNS"]).items():
    runtime.simulate(runtime.load_case(sys.argv[1], changes), name + ".nc", threads=threads, quiet=True)
print(json.dumps([platform, joined]))
"""
RUNS = {
    2: {
        "refined": [],
        "flat": [
            "domain.levels=0",
            "domain.cube=2",
            "domain.spacing=[800, 800, 100]",
            "terrain.radius=700",
            "time.duration=5",
        ],
        "section": ["domain.size=[12800, 400, 6400]"],
        "leapfrog": ['numerics.scheme="leapfrog"', "time.duration=5"],
    },
    # On two cores, threads are put to sleep in the middle of their work.
    3: {"open": ['domain.boundaries="open"', 'surface.condition="log-law"', "domain.levels=0", "time.duration=2"]},
}


@pytest.mark.slow
@pytest.mark.parametrize("threads", RUNS)
def test_a_persistent_kernel_gives_the_bits_of_single_launches(run, command, contents, case_file, threads):
    arguments = command(program=("-c", PERSISTENT), THREADS=str(threads), RUNS=json.dumps(RUNS[threads]))
    result = subprocess.run(**arguments, capture_output=True, timeout=600)
    assert result.returncode == 0, result.stderr
    platform, joined = json.loads(result.stdout)
    if "Portable Computing Language" not in platform:
        pytest.skip("only PoCL has a persistent kernel")
    launches, left, in_bands = np.sum(joined, axis=0)
    assert left < launches / 20
    assert 0 < in_bands < len(joined)

    for name, changes in RUNS[threads].items():
        ours, plain = contents(case_file.with_name(f"{name}.nc")), contents(run("plain", *changes))
        assert np.nanmax(abs(plain["p_prime"])) > 0.1
        for variable in plain:
            np.testing.assert_array_equal(ours[variable], plain[variable], err_msg=f"{name}: {variable}")
