"""Refuse work that cannot fit in memory, before it starts."""

from pathlib import Path

from cutwise.errors import CutwiseError

_ALWAYS_FITS = 64 * 2**20


def require(size: float, purpose: str, remedy: str) -> None:
    """Raise unless `size` more bytes can be had."""
    if size > _ALWAYS_FITS and size > (free := available()):
        raise CutwiseError(
            f"{purpose} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            f"{remedy}"
        )


def available() -> int:
    """Free bytes, within the limits that a container, a batch job or `ulimit -v` sets."""
    import psutil

    process = psutil.Process()
    held = process.memory_info()
    limits = [psutil.virtual_memory().available, *(limit - held.rss for limit in _group_limits())]
    if hasattr(psutil, "RLIMIT_AS"):
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - held.vms)
    return max(0, int(min(limits)))


def _group_limits() -> list[int]:
    """The memory limits of this process's Linux control groups, version 1 or 2, and their parents."""
    limits = []
    try:
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller)
            if name is None:
                continue
            for folder in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                file = Path("/sys/fs/cgroup", controller, folder, name)
                if file.exists() and (text := file.read_text().strip()).isdigit():
                    limits.append(int(text))
    except OSError:
        pass  # Not Linux, or not readable: the machine's free memory is all there is to go by.
    return limits
