"""CPU quotas, in files laid out as Linux lays them out."""

import math

import pytest

from trialbandit import settings
from trialbandit.cgroups import cpu_quota

V1 = "33 32 0:30 {root} {folder} ro,nosuid master:11 - cgroup cgroup rw,cpu,cpuacct"
V2 = "42 32 0:39 {root} {folder} rw,relatime - cgroup2 cgroup2 rw"


def v1(quota):
    return {"cpu.cfs_quota_us": f"{quota}\n", "cpu.cfs_period_us": "100000\n"}


def v2(quota):
    return {"cpu.max": f"{quota} 100000\n"}


CASES = {
    "Docker, v2": ("0::/", V2, "/", {".": v2(150_000)}, 1.5),
    "no limit, v2": ("0::/", V2, "/", {".": v2("max")}, math.inf),
    "a parent's limit": ("0::/a/b", V2, "/", {"a": v2(200_000), "a/b": v2(800_000)}, 2),
    "another's limit": ("0::/a", V2, "/", {"a": v2("max"), "b": v2(100_000)}, math.inf),
    "Docker, v1": ("5:cpuset:/\n4:cpu,cpuacct:/docker/1", V1, "/docker/1", {".": v1(50_000)}, 0.5),
    "systemd, v1": ("4:cpu:/a\n3:cpuset:/b\n0::/b", V1, "/", {".": v1(-1), "a": v1(300_000)}, 3),
    "no limit, v1": ("4:cpu:/", V1, "/", {".": v1(-1)}, math.inf),
    "unreadable": ("0::/", V2, "/", {".": v2("?")}, math.inf),
}


@pytest.mark.parametrize(("groups", "mount", "root", "files", "cores"), CASES.values(), ids=CASES)
def test_the_quota_is_found(tmp_path, groups, mount, root, files, cores):
    (tmp_path / "cgroup").write_text(f"{groups}\n")
    (tmp_path / "mountinfo").write_text(mount.format(root=root, folder=tmp_path / "sys") + "\n")
    for group, contents in files.items():
        (tmp_path / "sys" / group).mkdir(parents=True, exist_ok=True)
        for name, text in contents.items():
            (tmp_path / "sys" / group / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert cpu_quota(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "cores"), [(0.25, 1), (2.5, 3), (100, 8), (math.inf, 8)])
def test_a_quota_lowers_the_count_of_cores(monkeypatch, quota, cores):
    monkeypatch.setattr(settings.os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(settings, "cpu_quota", lambda: quota)
    assert settings.usable_cores() == cores
