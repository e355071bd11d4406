"""The version of the costliest kernels for flat ground and the lid."""

import numpy as np
import pytest

from runtime.schedule import rows

PLAIN = """
domain.size = [19200, 6400, 6400]
domain.spacing = 400
atmosphere.wind = [10, 3]
time.duration = 40
"""
_HILL = 'terrain.formula="max(0, 900 - (x**2 + y**2) / 1500)"'
GROUNDS = {
    "hill on the floor": [_HILL],
    "raised plain": ['terrain.formula="250 + 900 * exp(-(x**2 + y**2) / 500**2)"'],
    "open sides": [_HILL, 'domain.boundaries="open"'],
}


@pytest.mark.parametrize("ground", GROUNDS)
def test_it_gives_the_flow_of_the_version_for_cut_cells(run_case, monkeypatch, ground):
    layered = run_case(*GROUNDS[ground], text=PLAIN)

    def nowhere_layered(self, level):
        level.uneven_chunks.reading(self.reads)  # It finds the profiles too.
        return self.rows.mask(level) & (not self.layered)

    monkeypatch.setattr(rows.ByLayer, "mask", nowhere_layered)
    cut = run_case(*GROUNDS[ground], text=PLAIN)
    for name in ("u", "v", "w"):
        assert 0 < np.abs(layered[name][-1] - cut[name][-1]).max() < 1e-4
