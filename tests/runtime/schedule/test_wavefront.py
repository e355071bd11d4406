import numpy as np
import pytest

from runtime.schedule import wavefront
from runtime.schedule.ordering import Ordering
from runtime.schedule.wavefront import Tiling

REFINED = ["domain.size=[6400, 6400, 9600]", "domain.cube=4", "domain.levels=1"]
CASES = {
    "uniform": [],
    "refined": REFINED,
    "coarse ground": [
        *REFINED,
        "domain.cube=2",
        "domain.coarse_ground=true",
        "domain.refine=[{level = 1, box = [[1500, 1510], [1100, 1110], [0, 1]]}]",
        "terrain.radius=2000",
    ],
    "open": ['domain.boundaries="open"'],
    "flat": ["domain.spacing=[800, 800, 100]", "terrain.radius=700", 'surface.condition="log-law"'],
    "leapfrog": [*REFINED, 'numerics.scheme="leapfrog"'],
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("in_bands", [False, True])
@pytest.mark.slow
def test_waves_of_small_tiles_give_the_same_bits(run_case, monkeypatch, name, in_bands):
    changes, growth = [*CASES[name], "time.duration=15"], []

    def smallest(self, operations, _):
        tried = (self.wavefront.order(operations, Tiling(1 << power, in_bands)) for power in range(7, 20))
        parts = next((order.parts() for order in tried if order), operations)
        assert sum(part.points for part in parts) == sum(whole.points for whole in operations)
        growth.append(len(parts) / max(len(operations), 1))
        return [parts]

    monkeypatch.setattr(wavefront, "_LEAST_ROWS", 3)
    monkeypatch.setattr(Ordering, "orders", lambda self, operations, _: [operations])
    plain = run_case(*changes)
    monkeypatch.setattr(Ordering, "orders", smallest)
    in_waves = run_case(*changes)

    assert max(growth) > 1.5
    assert abs(plain["p_prime"][-1]).max() > 0.1
    for ours, theirs in zip((plain, *plain.groups.values()), (in_waves, *in_waves.groups.values()), strict=True):
        for field in {"u", "v", "w", "p_prime"} & ours.variables.keys():
            np.testing.assert_array_equal(ours[field][-1].filled(0), theirs[field][-1].filled(0))
