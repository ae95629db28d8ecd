"""How much memory there is to use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROC, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def available_bytes() -> float:
    """The machine's memory, or less where a container, a Slurm job or `ulimit` allows less."""
    limits = [math.inf, _installed_bytes(), *_cgroup_limits(), *_room_under_ulimits()]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) << 20)
    with suppress(KeyError, ValueError):
        limits.append(
            int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"]) << 20
        )
    return min(limit for limit in limits if limit > 0)


def _installed_bytes() -> float:
    # Windows has no sysconf, and some builds for macOS lack this name.
    with suppress(ValueError, OSError, AttributeError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ImportError):
        import psutil

        return int(psutil.virtual_memory().total)
    return math.inf


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's control group and of every group above it, in either version."""
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in (_PROC / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):
                yield int((_CGROUPS / controller / group / name).read_text())


def _room_under_ulimits() -> Iterator[int]:
    """`ulimit -v` and `-d` count what the libraries have already mapped."""
    if os.name != "posix":
        return
    import resource

    for which, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(which)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError, ValueError):
                limit -= int((_PROC / "statm").read_text().split()[column]) * resource.getpagesize()
            yield max(limit, 1)
