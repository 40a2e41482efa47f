"""A container's or a scheduler's limits are honoured."""

import os

import psutil
import pytest

from postkws import machine
from tests.helpers import write


@pytest.fixture
def limit(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(psutil, "cpu_percent", lambda _: 0)
    return lambda files: [write(tmp_path / name, text) for name, text in files.items()]


def test_the_tightest_of_nested_groups_holds(limit):
    own_bytes = psutil.Process().memory_info().rss
    limit({"own": "0::/pod/job", "pod/job/cpu.max": "max 100000", "pod/cpu.max": "550000 100000"})
    assert machine.num_cores() == machine.num_free_jobs(1) == 6
    limit({"pod/job/memory.max": str(own_bytes + 350_000_000)})
    assert machine.num_free_jobs(100) == 3


def test_the_older_groups_and_a_schedulers_allotment(limit, monkeypatch):
    quota = {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}
    limit({"own": "3:cpu:/docker/1", **quota})
    assert machine.num_cores() == 4
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert machine.num_cores() == 3
