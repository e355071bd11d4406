import json
import subprocess

import numpy as np
import pytest

# With slabs as thin as can be, which leaves the threads the least room for a mistake in their order.
PERSISTENT = """
import json, os, sys
import runtime
from runtime.communicator import Communicator
from runtime.driver import plan
from runtime.device.choose import choose_device
threads = int(os.environ["THREADS"])
platform = choose_device("cpu", threads, False, Communicator()).platform.name
from runtime.device import persistent_kernel
from runtime.schedule.wavefront import Wavefront
plan._WORTH_PERSISTING, persistent_kernel.has_a_core_each = 0, lambda *_: True
join, joined = persistent_kernel.PersistentKernel.join, []
orders = Wavefront.orders
def thinnest(self, operations, _):
    tried = (orders(self, operations, [1 << power]) for power in range(10, 20))
    return next((found[:1] for found in tried if len(found) > 1), [self.in_plain_order(operations)])
def counting(self, operations):
    joined.append((len(operations), len(fewer := join(self, operations))))
    return fewer
Wavefront.orders, persistent_kernel.PersistentKernel.join = thinnest, counting
for name, changes in json.loads(os.environ["RUNS"]).items():
    runtime.simulate(runtime.load_case(sys.argv[1], changes), name + ".nc", threads=threads, quiet=True)
print(json.dumps([platform, joined]))
"""
RUNS = {
    2: {
        "refined": [],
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
    launches, left = np.sum(joined, axis=0)
    assert left < launches / 20

    for name, changes in RUNS[threads].items():
        ours, plain = contents(case_file.with_name(f"{name}.nc")), contents(run("plain", *changes))
        assert np.nanmax(abs(plain["p_prime"])) > 0.1
        for variable in plain:
            np.testing.assert_array_equal(ours[variable], plain[variable], err_msg=f"{name}: {variable}")
