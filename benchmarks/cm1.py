"""Run a user's own CM1 on a case with a bell-shaped hill, and time it."""

import os
import re
import resource
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.item import Failed
from runtime.case import Case

#: Seconds: the longest that is stable on the speed case.
_STEP = 50.0
_GRAVITY = 9.81


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    version: str
    downdraught: float


def _cells(case: Case) -> tuple[int, ...]:
    assert case.domain.size
    return tuple(round(length / _spacing(case)) for length in case.domain.size)


def _spacing(case: Case) -> float:
    return float(np.ravel(case.domain.spacing)[0])


def _ground(case: Case) -> np.ndarray:
    assert case.terrain.height and case.terrain.radius
    x, y = ((np.arange(count) + 0.5 - count / 2) * _spacing(case) for count in _cells(case)[:2])
    return case.terrain.height / (1 + (x**2 + y[:, None] ** 2) / case.terrain.radius**2) ** 1.5


def _namelist(case: Case) -> str:
    """What is left out is zero, which turns it off."""
    (nx, ny, nz), spacing, duration = _cells(case), _spacing(case), case.time.duration
    groups = {
        0: f"nx={nx}, ny={ny}, nz={nz}, ppnode=1, timeformat=1, terrain_flag=.true.",
        1: f"dx={spacing}, dy={spacing}, dz={spacing}, dtl={_STEP}, timax={duration}, run_time=-1, tapfrq={duration}, "
        f"rstfrq=-1, statfrq={duration}, prclfrq={duration}",
        2: "cm1setup=1, hadvordrs=5, vadvordrs=5, hadvordrv=5, vadvordrv=5, weno_order=5, apmasscon=1, difforder=6, "
        "sgsmodel=1, tconfig=1, bcturbs=1, doimpl=1, irdamp=1, psolver=3, eqtset=2, wbc=1, ebc=1, sbc=1, nbc=1, "
        "bbc=1, tbc=1, irbc=4, isnd=7, itern=4, iorigin=2, npt=1, nparcels=1",
        3: f"kdiv=0.1, alph=0.6, rdalpha={1 / case.sponge.timescale}, zd={case.sponge.bottom}, cstar=30",
        11: "radopt=0",
        12: "sfcmodel=0, initsfc=1, tsk0=300, tmn0=300, xland0=2, lu0=16, season=1",
        4: "stretch_x=0",
        5: "stretch_y=0",
        6: f"stretch_z=0, ztop={nz * spacing}",
        7: "bc_temp=1",
        8: "var1=0",
        9: "output_format=1, output_filetype=1, output_th=1, output_prs=1, output_u=1, output_v=1, output_w=1",
        16: "restart_format=1, restart_filetype=2",
        10: "stat_w=1",
    }
    return "".join(f" &param{number}\n {settings},\n /\n" for number, settings in groups.items())


def _sounding(case: Case) -> str:
    air, depth = case.atmosphere, _cells(case)[2] * _spacing(case)
    heights = np.arange(50, depth + 1000, 50)
    theta = air.theta * np.exp(air.brunt_vaisala**2 * heights / _GRAVITY)
    rows = (f"{z} {value:.6f} 0 {air.wind[0]} {air.wind[1]}\n" for z, value in zip(heights, theta, strict=True))
    return f"{air.pressure / 100} {air.theta} 0\n{''.join(rows)}"


def _strongest_downdraught(case: Case, output: Path, height: float) -> float:
    """CM1's layers follow the ground, and flatten in proportion toward the top."""
    (nx, ny, nz), ground = _cells(case), _ground(case)
    values = np.fromfile(output, np.float32) if output.is_file() else np.empty(0)
    if values.size != 2 * (nz + 1) * ny * nx:
        raise Failed(f"--cm1: {output.name} does not hold two records of w on {nx} × {ny} × {nz} cells.")
    w = values.reshape(2, nz + 1, ny, nx)[-1]
    below, share = np.divmod(nz * (height - ground) / (nz * _spacing(case) - ground), 1)
    lower, upper = (np.take_along_axis(w, below.astype(int)[None] + step, axis=0)[0] for step in (0, 1))
    return -float(np.min(lower + share * (upper - lower)))


def run(command: Sequence[str], case: Case, folder: Path, height: float) -> Run:
    """On one thread, in a `folder` that is made anew. The downdraught is the strongest at `height`, at the end."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "namelist.input").write_text(_namelist(case), "ascii")
    (folder / "input_sounding").write_text(_sounding(case), "ascii")
    _ground(case).astype(np.float32).tofile(folder / "perts.dat")
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), perf_counter()
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise Failed(f"--cm1: cannot start {command[0]}: {error.strerror}") from None
    seconds, after = perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    # CM1 can stop early with status 0.
    if done.returncode or "Program terminated normally" not in done.stdout:
        raise Failed(f"--cm1: {command[0]} did not finish a run. It ended with:\n{done.stdout.strip()[-1000:]}")
    version = re.search(r"cm1r[\d.]*\d", done.stdout)
    return Run(
        seconds,
        after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
        version[0] if version else "a version that it does not print",
        _strongest_downdraught(case, folder / "cm1out_w.dat", height),
    )
