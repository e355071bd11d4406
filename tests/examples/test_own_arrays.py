import runpy

import pytest


def test_the_standing_wave_converges_on_the_exact_one_at_second_order(examples):
    largest_error = runpy.run_path(str(examples / "own_arrays.py"))["largest_error"]
    coarse, fine = largest_error(16), largest_error(32)
    assert fine < 2e-3 and coarse / fine == pytest.approx(4, rel=0.05)
