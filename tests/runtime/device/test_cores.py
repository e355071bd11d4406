import os
import platform

import pytest

from runtime.communicator import Communicator
from runtime.device import cores
from stencilgen import host


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def make(allowed, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(host, "_CGROUP", tmp_path)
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
    ("other", "expected"),
    [((platform.node(), {0, 1}, 2), False), ((platform.node(), {2, 3}, 2), True), (("elsewhere", {0, 1}, 2), True)],
    ids=["sharing", "pinned apart", "on another machine"],
)
def test_the_threads_of_all_ranks_on_a_machine_count(machine, other, expected):
    class Pair(Communicator):
        def allgather(self, value):
            return [value, other if isinstance(value, tuple) else value]

    machine({0, 1})
    assert cores.has_a_core_each(2, Pair()) == expected
