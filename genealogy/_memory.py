"""Refuse work that would not fit in memory, before it starts."""

import contextlib
import sys
from pathlib import Path

import psutil

#: Smaller needs are not worth asking the system about.
_NEGLIGIBLE = 1 << 24


class TooLargeError(ValueError, MemoryError):
    """The parameters ask for more memory than this process can have."""


def available_memory() -> int:
    """The bytes still free under the machine's, the process's and the container's limits."""
    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for limit, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (allowed := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                free.append(allowed - taken)
        with contextlib.suppress(OSError, ValueError):  # no control group, or no limit on it
            free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    return max(min(free), 0)


def require_memory(nbytes: float, what: str, advice: str) -> None:
    """Raise unless `nbytes` are free. `what` is the subject of a sentence; `advice` ends it."""
    if nbytes > _NEGLIGIBLE and nbytes > (free := available_memory()):
        raise TooLargeError(
            f"{what} would need {in_units(nbytes)} of memory, and {in_units(free)} is free; "
            f"{advice}."
        )


def in_units(nbytes: float) -> str:
    """A number of bytes as people write it."""
    units = ["bytes", "kB", "MB", "GB", "TB", "PB"]
    while nbytes >= 999.5 and len(units) > 1:
        nbytes, units = nbytes / 1000, units[1:]
    return f"{nbytes:.3g} {units[0]}"
