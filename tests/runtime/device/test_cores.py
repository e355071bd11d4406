import os
import platform
from functools import partial

import pytest

from runtime.device import cores
from stencilgen import host


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def make(allowed, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(host, "_CGROUP", tmp_path)
        monkeypatch.setattr(host, "_MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(allowed), raising=False)

    return make


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000\n"}, 64),
        ({"cpu.max": "200000 100000\n"}, 2),
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
        ({"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
    ],
)
def test_a_container_has_the_cores_that_its_quota_pays_for(machine, files, expected):
    machine(range(64), files)
    assert host.usable_cores() == expected


@pytest.mark.parametrize(
    ("allowed", "expected"),
    [
        ([range(8), range(8)], [4, 4]),
        ([range(4), range(4, 8)], [4, 4]),
        ([range(6), range(6), range(6), range(6, 12)], [2, 2, 2, 6]),
        ([[0], [0], [0]], [1, 1, 1]),
    ],
    ids=["free", "pinned", "pinned to sockets", "more ranks than cores"],
)
def test_ranks_divide_only_the_cores_that_they_share(machine, ranks, allowed, expected):
    assert ranks([partial(machine, each) for each in allowed]).each(cores.own_cores) == expected


@pytest.mark.parametrize(
    ("other", "node", "expected"),
    [({0, 1}, "here", False), ({2, 3}, "here", True), ({0, 1}, "elsewhere", True)],
    ids=["sharing", "pinned apart", "on another machine"],
)
def test_the_threads_of_all_ranks_on_a_machine_count(machine, ranks, monkeypatch, other, node, expected):
    def become(allowed, name):
        machine(allowed)
        monkeypatch.setattr(platform, "node", lambda: name)

    pair = ranks([partial(become, {0, 1}, "here"), partial(become, other, node)])
    assert pair.each(partial(cores.has_a_core_each, 2)) == [expected] * 2


JOB = "slurm/job_7"
SLURM = {
    2: (
        "0::/{}",
        {f"{JOB}/cpu.max": "600000 100000", f"{JOB}/memory.max": "8000000", f"{JOB}/task_1/memory.max": "1000000"},
    ),
    1: (
        "4:memory:/{0}\n2:cpu,cpuacct:/{0}\n0::/",
        {
            f"cpu/{JOB}/cpu.cfs_quota_us": "600000",
            f"cpu/{JOB}/cpu.cfs_period_us": "100000",
            f"memory/{JOB}/memory.limit_in_bytes": "8000000",
            f"memory/{JOB}/task_1/memory.limit_in_bytes": "1000000",
        },
    ),
}


@pytest.mark.parametrize("version", SLURM)
def test_a_job_s_limits_are_shared_and_a_task_s_are_its_own(machine, ranks, version):
    membership, files = SLURM[version]
    tasks = [partial(machine, range(64), files | {"membership": membership.format(f"{JOB}/task_{n}")}) for n in (0, 1)]
    assert ranks(tasks).each(cores.own_cores) == [3, 3]
    assert ranks(tasks).each(lambda comm: cores.share_of(host.memory_limits(), comm)) == [4e6, 1e6]
    assert ranks(tasks).each(partial(cores.has_a_core_each, 4)) == [False, False]
