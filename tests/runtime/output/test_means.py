import netCDF4
import numpy as np
import pytest

import runtime
from runtime.errors import InputError

HEATED_HILL = ("domain.size=[800, 50, 500]", 'terrain.formula="60 * cos(pi * x / 800)**2"', "surface.heat_flux=0.1")


def test_means_are_those_of_every_step(run_rough):
    changes = ("time.step=1", "time.duration=12", "output.interval=1", "output.mean_from=4", "output.heights=[10]")
    result = run_rough(*HEATED_HILL, *changes)
    for name in ("u", "w", "theta", "tke", "u_agl"):
        assert result[f"{name}_mean"][:5].mask.all()
        expected = result[name][5:].astype(float).mean(axis=0).filled(np.nan)
        np.testing.assert_allclose(result[f"{name}_mean"][-1].filled(np.nan), expected, rtol=2e-7, atol=2e-6)


def test_long_mean_keeps_changes_that_are_smaller_than_rounding(run_rough):
    """A step moves this mean by 1e-5 K, a third of the gap between single-precision numbers."""
    faint = ("surface.heat_flux=0.001", "atmosphere.wind=[0, 0]", "domain.size=[400, 50, 300]")
    result = run_rough(*faint, "time.step=1", "output.mean_from=0")
    warming = result["theta"][-1, 0].astype(float) - 300
    assert warming.min() > 0.005
    assert (result["theta_mean"][-1, 0].astype(float) - 300).data == pytest.approx(warming.data / 2, rel=0.1)


def test_restart_continues_means_and_masts(run_rough, tmp_path):
    masts = 'output.masts=[{name="m", position=[30, 0], heights=[10]}]'
    changes = [*HEATED_HILL, masts, "output.mast_interval=7", "output.mean_from=10", "output.checkpoint_interval=30"]
    whole = run_rough(*changes, "time.duration=60")

    def run(*more, restart):
        case = runtime.load_case(tmp_path / "case0.toml", [*changes, *more])
        return runtime.simulate(case, tmp_path / "parts.nc", threads=1, quiet=True, restart=restart)

    run("time.duration=30", restart=False)
    with pytest.raises(InputError, match=r"output\.mean_from.*start at 10 s"):
        run("time.duration=60", "output.mean_from=20", restart=True)
    with netCDF4.Dataset(run("time.duration=60", restart=True)) as parts:
        np.testing.assert_array_equal(parts["u_mast"][:], whole["u_mast"][:])
        for name in ("u_mean", "theta_mean"):
            np.testing.assert_array_equal(parts[name][-1].data, whole[name][-1].data)
