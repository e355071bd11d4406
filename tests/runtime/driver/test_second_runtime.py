"""Mesa's rusticl poses as a GPU: `apt install mesa-opencl-icd libclc-15 libclang-common-15-dev`."""

import ctypes.util
import subprocess

import netCDF4
import numpy as np
import pytest


@pytest.mark.slow
def test_a_refined_run_on_another_runtime_s_gpu_agrees_with_pocl(run, command, contents, case_file, tmp_path):
    if not (library := ctypes.util.find_library("RusticlOpenCL")):
        pytest.skip("needs Mesa's rusticl")
    (tmp_path / "rusticl.icd").write_text(library)
    posing = {"OCL_ICD_VENDORS": str(tmp_path), "RUSTICL_ENABLE": "llvmpipe", "RUSTICL_DEVICE_TYPE": "gpu"}
    done = subprocess.run(**command("--device", "gpu", LP_NUM_THREADS="1", **posing), capture_output=True)
    assert done.returncode == 0, done.stderr
    with netCDF4.Dataset(case_file.with_suffix(".nc")) as dataset:
        assert "llvmpipe" in dataset.device
    theirs, ours = contents(case_file.with_suffix(".nc")), contents(run("pocl", device="cpu"))
    assert np.nanmax(ours["level_1/w"]) > 1
    for name in ("u", "v", "w", "level_1/u", "level_1/v", "level_1/w", "level_1/theta"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-6, atol=5e-5, err_msg=name)
