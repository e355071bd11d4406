import numpy as np
import pytest

from runtime.schedule import wavefront

REFINED = ["domain.size=[6400, 6400, 9600]", "domain.cube=4", "domain.levels=1"]
CASES = {
    "uniform": [],
    "refined": REFINED,
    "open": ['domain.boundaries="open"'],
    "leapfrog": [*REFINED, 'numerics.scheme="leapfrog"'],
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_waves_of_thin_slabs_give_the_same_bits(run_case, monkeypatch, name):
    changes, orders, growth = [*CASES[name], "time.duration=15"], wavefront.Wavefront.orders, []

    def thinnest(self, operations, _):
        if not operations:
            return [[]]
        tried = (orders(self, operations, [1 << power]) for power in range(10, 20))
        waves = next(found[0] for found in tried if len(found) > 1)
        assert sum(part.points for part in waves) == sum(whole.points for whole in operations)
        growth.append(len(waves) / len(operations))
        return [waves]

    monkeypatch.setattr(wavefront.Wavefront, "orders", lambda self, operations, _: [operations])
    plain = run_case(*changes)
    monkeypatch.setattr(wavefront.Wavefront, "orders", thinnest)
    in_waves = run_case(*changes)

    assert max(growth) > 1.5
    assert abs(plain["p_prime"][-1]).max() > 0.1
    for ours, theirs in zip((plain, *plain.groups.values()), (in_waves, *in_waves.groups.values()), strict=True):
        for field in {"u", "v", "w", "p_prime"} & ours.variables.keys():
            np.testing.assert_array_equal(ours[field][-1].filled(0), theirs[field][-1].filled(0))
