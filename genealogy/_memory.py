"""The memory and the cores that this process may use, and the refusal of work that would not fit.

Containers, Slurm jobs and systemd units limit both through Linux's control groups, which the usual
calls for a machine's memory and cores do not see.
"""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

#: Smaller needs are not worth asking the system about.
_NEGLIGIBLE = 1 << 24
#: Others are left this fraction of the free memory. Up to `_OWN` bytes that this process has taken
#: still count as free for that, or a run that grows in steps would take everything in the end.
_SPARED, _OWN = 0.2, 5e9
#: By the type of a control group's file system: its files of limits, and its file of usage.
_GROUP_FILES = {
    "cgroup": (["memory.limit_in_bytes"], "memory.usage_in_bytes"),
    "cgroup2": (["memory.max", "memory.high"], "memory.current"),
}


class TooLargeError(ValueError, MemoryError):
    """The parameters ask for more memory than this process can have."""


def available_memory() -> int:
    """The bytes that may be taken under the limits of the machine, control groups and process."""
    process = psutil.Process()
    used = process.memory_info()
    shared = min([psutil.virtual_memory().available, *_free_in_groups(used.rss)])
    free = [int(shared - _SPARED * (shared + min(used.rss, _OWN)))]
    if sys.platform == "linux":
        for limit, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (allowed := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                free.append(allowed - taken)
    return max(min(free), 0)


def _free_in_groups(resident: int) -> Iterator[int]:
    """What is left under each limit. The kernel gives up cached files on demand."""
    for system, folder in _groups("memory"):
        limits, usage = _GROUP_FILES[system]
        found = [int(x) for name in limits for x in _text(folder / name).split() if x.isdecimal()]
        if found and min(found) < 1 << 62:  # version 1 spells "no limit" as nearly 2^63
            words = _text(folder / "memory.stat").split()
            stat = dict(zip(words[::2], words[1::2], strict=False))
            names = "active_file", "inactive_file"  # version 1 counts subgroups only in totals
            cached = sum(int(stat.get(f"total_{name}", stat.get(name, 0))) for name in names)
            yield min(found) - int(_text(folder / usage) or resident + cached) + cached


def available_cores() -> int:
    """Those that the process may run on, and no more than its CPU quotas pay for."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min([len(allowed) or os.cpu_count() or 1, *_cpu_quotas()])


def _cpu_quotas() -> Iterator[int]:
    """Each quota in cores, rounded up. No limit is spelled "max" in version 2, and -1 in 1."""
    for system, folder in _groups("cpu"):
        names = ["cpu.max"] if system == "cgroup2" else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        words = [word for name in names for word in _text(folder / name).split()]
        if len(words) == 2 and all(word.isdecimal() and int(word) > 0 for word in words):
            quota, period = map(int, words)
            yield math.ceil(quota / period)


@functools.cache
def _groups(controller: str, proc: Path = Path("/proc/self")) -> list[tuple[str, Path]]:
    """The process's groups for a controller and all that it sees above them, with their types."""
    own, groups = {}, []
    for line in _text(proc / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _text(proc / "mountinfo").splitlines():
        _, _, _, root, mount, *_, system, _, options = line.split(" ")
        if system in own and (system == "cgroup2" or controller in options.split(",")):
            # A container may be shown only the part of the tree that starts at its own group.
            inside = own[system].relative_to(root) if own[system].is_relative_to(root) else Path()
            groups += [(system, mount / group) for group in (inside, *inside.parents)]
    return groups


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def require_memory(nbytes: float, what: str, advice: str) -> None:
    """Raise unless `nbytes` are free. `what` is the subject of a sentence; `advice` ends it."""
    if nbytes > _NEGLIGIBLE and nbytes > (free := available_memory()):
        raise TooLargeError(
            f"{what} would need {in_units(nbytes)} of memory, and {in_units(free)} is free; "
            f"{advice}."
        )


def keep_freed_memory() -> None:
    """Let a series of jobs reuse one another's memory, and not have the system clear it for each.

    glibc keeps up to twice the size of the largest block that has been freed, if that was under
    32 MiB; see M_MMAP_THRESHOLD in mallopt(3). So this frees such a block, without touching it.
    """
    np.empty(31 << 20, np.uint8)


def in_units(nbytes: float) -> str:
    """A number of bytes as people write it."""
    units = ["bytes", "kB", "MB", "GB", "TB", "PB"]
    while nbytes >= 999.5 and len(units) > 1:
        nbytes, units = nbytes / 1000, units[1:]
    return f"{nbytes:.3g} {units[0]}"
