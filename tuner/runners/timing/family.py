"""The descendants of this process: which they are, the processor time that they have used, and ending them."""

import contextlib
import os
import signal
import sys
import time
from pathlib import Path
from typing import NamedTuple

IS_LINUX = sys.platform == "linux"
_POSIX = os.name == "posix"
_LISTS_CHILDREN = IS_LINUX and Path(f"/proc/self/task/{os.getpid()}/children").exists()
_PR_SET_CHILD_SUBREAPER = 36
# A process that waits for a lost disk, or that is another user's, cannot be ended.
_LONGEST_ENDING_SECONDS = 5


class Usage(NamedTuple):
    seconds: float  # its own, and those of the children that it has waited for
    threads: int
    is_runnable: bool


def adopt_orphans() -> bool:
    """Become the parent of each descendant that loses its own, as a daemon does. False where that cannot be."""
    if not IS_LINUX:
        return False
    import ctypes

    return ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0


def descendants() -> list[int]:
    """Each comes after its parent."""
    if not _LISTS_CHILDREN:
        import psutil

        return [process.pid for process in psutil.Process().children(recursive=True)]
    found = _children_of(os.getpid())
    for pid in found:
        found += _children_of(pid)
    return list(dict.fromkeys(found))


def _children_of(pid: int) -> list[int]:
    children: list[int] = []
    with contextlib.suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(OSError):
                children += map(int, (thread / "children").read_bytes().split())
    return children


def usage_of(pid: int) -> Usage | None:
    """None where the process has gone."""
    if not IS_LINUX:
        return _portable_usage_of(pid)
    try:
        # The fields of proc_pid_stat(5), from the third on. The second is a name that may hold anything.
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        # The file counts in ticks of 10 ms, so its own time is read from the clock that clock_getcpuclockid names.
        own_seconds = time.clock_gettime((~pid << 3) | 2)
        children_ticks = int(fields[13]) + int(fields[14])
    except (OSError, IndexError):
        return None
    seconds = own_seconds + children_ticks / os.sysconf("SC_CLK_TCK")
    return Usage(seconds, threads=int(fields[17]), is_runnable=fields[0] == b"R")


def _portable_usage_of(pid: int) -> Usage | None:
    import psutil

    try:
        process = psutil.Process(pid)
        # Elsewhere a process that sleeps may be listed as running, so only its progress tells.
        return Usage(sum(process.cpu_times()[:4]), process.num_threads(), is_runnable=False)
    except psutil.Error:
        return None


def seconds_of_ended_children() -> float:
    if not _POSIX:
        return 0.0
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def collect_ended(but: int | None) -> None:
    """Wait for the children that have ended, so that their time is counted. The caller waits for `but` itself."""
    with contextlib.suppress(ChildProcessError):
        while IS_LINUX:
            ended = os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            if ended is None or ended.si_pid == but:
                return
            os.waitpid(ended.si_pid, 0)


def kill(pid: int) -> None:
    with contextlib.suppress(OSError):
        os.kill(pid, signal.SIGKILL if _POSIX else signal.SIGTERM)


def end_descendants(spared: int | None = None, awaited: int | None = None) -> None:
    """Return once none is left but `spared`. `awaited` is one for which another thread waits."""
    deadline = time.monotonic() + _LONGEST_ENDING_SECONDS
    while time.monotonic() < deadline:
        left = [pid for pid in descendants() if pid != spared]
        for pid in left:
            kill(pid)
        collect_ended(but=awaited)
        if not left:
            return
        time.sleep(0.0005)
