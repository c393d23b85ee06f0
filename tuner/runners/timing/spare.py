"""A sleeping copy of a loaded worker, which takes its place once it is killed. Only on Linux.

Most bad runs end at their cap, and so with their worker. Starting a new one means importing the solver and loading its
instances again, which can take far longer than the run did. Waking a copy takes milliseconds.
"""

import contextlib
import os
import socket
import sys
import threading
import warnings
from pathlib import Path
from typing import IO

from tuner.runners.timing import family


class Hatch:
    """The worker's end of the socket on which a spare sleeps. The keeper wakes it by sending it new pipes."""

    def __init__(self, descriptor: int, requests: IO[bytes], replies: IO[bytes]) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.set_inheritable(False)
        self._pipes = (requests.fileno(), replies.fileno())
        self._first_connections = _connections()

    def can_be_copied(self) -> bool:
        """A fork has no threads, and would share children and connections that a kill may leave in mid-sentence."""
        if threading.active_count() > 1 or family.descendants() or _connections() - self._first_connections:
            return False
        if _thread_count() > 1:
            # OpenBLAS, which numpy loads, ends its threads before a fork and starts them again at need.
            _fork_and_wait()
        return _thread_count() == 1

    def leave_spare(self) -> int | None:
        """The spare's process number. In the spare this returns too, with None, once it has been woken."""
        reading, writing = os.pipe()
        between = os.fork()
        if between:
            os.close(writing)
            with os.fdopen(reading, "rb") as pipe:
                number = int(pipe.readline() or 0)
            _wait_for(between)
            return number
        # By way of a process that exits at once, the spare becomes the keeper's child, and the solver never meets it.
        try:
            spare = os.fork()
        except OSError:
            os._exit(1)
        if spare:
            os.write(writing, b"%d\n" % spare)
            os._exit(0)
        os.close(reading)
        os.close(writing)
        self._sleep()
        return None

    def _sleep(self) -> None:
        _, new_pipes, _, _ = socket.recv_fds(self._socket, 1, len(self._pipes))
        if not new_pipes:  # the keeper has gone
            os._exit(0)
        for new, old in zip(new_pipes, self._pipes, strict=True):
            os.dup2(new, old, inheritable=False)
            os.close(new)
        if "numpy.random" in sys.modules:  # or each spare would draw the same numbers; Python's own does this itself
            sys.modules["numpy.random"].seed()


def _connections() -> set[int]:
    """The descriptors that are pipes, sockets or devices such as a graphics card's."""
    found = set()
    for link in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            target = str(link.readlink())
            is_device = target.startswith("/dev/") and target not in (os.devnull, "/dev/urandom", "/dev/random")
            if int(link.name) > 2 and (is_device or target.startswith(("pipe:", "socket:"))):
                found.add(int(link.name))
    return found


def _thread_count() -> int:
    return len(list(Path("/proc/self/task").iterdir()))


def _fork_and_wait() -> None:
    with warnings.catch_warnings(action="ignore"):  # of a fork with threads, whose child here does nothing
        child = os.fork()
    if not child:
        os._exit(0)
    _wait_for(child)


def _wait_for(child: int) -> None:
    with contextlib.suppress(ChildProcessError):  # the solver may ignore SIGCHLD
        os.waitpid(child, 0)
