import os
import types

import pytest

import bigkecc
from bigkecc.runtime import system
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.sizes import MIB

V1, V2 = "4:memory:/job/step", "0::/job/step"


@pytest.fixture(autouse=True)
def roomy(monkeypatch):
    """A large machine, a process of 100 MiB, and no job scheduler."""
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    machine = types.SimpleNamespace(available=1 << 40)
    monkeypatch.setattr(system.psutil, "virtual_memory", lambda: machine)
    monkeypatch.setattr(system, "resident_bytes", lambda: 100 * MIB)


def lay_out(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n".replace("ROOT", str(root)))
    return root, root / "own"


@pytest.mark.parametrize(
    "files",
    [
        {"own": V2, "job/step/memory.max": "max", "job/memory.max": 4000},
        {"own": V2, "job/step/memory.max": 9000, "job/step/memory.high": 4000},
        {"own": V2, "job/memory.max": 5000, "job/memory.stat": "anon 700\nfile 900\nshmem 300"},
        {"own": "0::/a job", "a job/memory.max": 4000},
        {"own": "0::/", "memory.max": 4000},
        {"own": V1, "memory/job/memory.limit_in_bytes": 4000},
        {"own": V1, "memory/memory.stat": "hierarchical_memory_limit 5000\ntotal_rss 1000"},
        {"own": "4:cpuset,memory:/job\n0::/", "cpuset,memory/job/memory.limit_in_bytes": 4000},
        {
            "own": V1,
            "mountinfo": "30 25 0:26 /job ROOT/elsewhere rw shared:9 - cgroup none rw,memory",
            "elsewhere/step/memory.limit_in_bytes": 4000,
        },
        {
            "own": V2,
            "mountinfo": "30 25 0:26 / ROOT/unified rw - cgroup2 cgroup2 rw,nsdelegate",
            "unified/job/memory.max": 4000,
        },
    ],
)
def test_each_kind_of_cgroup_limit(tmp_path, files):
    assert system.free_memory(*lay_out(tmp_path, files)) == 4000


def test_a_cpu_quota_of_version_1(tmp_path):
    quota = {"cpu,cpuacct/cpu.cfs_quota_us": 500, "cpu,cpuacct/cpu.cfs_period_us": 1000}
    assert system.usable_cores(*lay_out(tmp_path, {"own": "3:cpu,cpuacct:/job"} | quota)) == 1


@pytest.mark.parametrize(
    ("variables", "mebibytes"),
    [
        ({"MEM_PER_NODE": "600"}, 500),
        ({"MEM_PER_NODE": "1G"}, 924),
        ({"MEM_PER_CPU": "600"}, 500),
        ({"MEM_PER_CPU": "200", "CPUS_ON_NODE": "3"}, 500),
        ({"MEM_PER_CPU": "200", "CPUS_ON_NODE": "12", "CPUS_PER_TASK": "3"}, 500),
        ({"MEM_PER_CPU": "200", "JOB_CPUS_PER_NODE": "3(x2),8"}, 500),
        ({"MEM_PER_GPU": "300", "GPUS_ON_NODE": "2"}, 500),
        ({"MEM_PER_NODE": "0"}, 1 << 20),
        ({"MEM_PER_NODE": "lots"}, 1 << 20),
    ],
)
def test_slurm(tmp_path, monkeypatch, variables, mebibytes):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert system.free_memory(tmp_path, tmp_path / "none") == mebibytes * MIB


@pytest.mark.parametrize(("name", "figure"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit(monkeypatch, name, figure):
    resource = pytest.importorskip("resource")
    limit = getattr(system.psutil.Process().memory_info(), figure, 0) + 400 * MIB
    limits = {getattr(resource, name): (limit, limit)}
    unlimited = (resource.RLIM_INFINITY,) * 2
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, unlimited))
    assert 100 * MIB < system.free_memory() < 300 * MIB


def test_the_default_budget_names_the_limit_behind_it(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "500")
    budget = Budget(None)
    assert budget.limit == 400 * MIB
    with pytest.raises(bigkecc.ResourceError, match="once SLURM_MEM_PER_NODE allows it"):
        budget.require(500 * MIB, "a test")
