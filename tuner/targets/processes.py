"""Starting and ending process trees. The platform-specific code is here, and in `tuner/runners/timing/`.

A child leads a process group of its own, and carries a mark in its environment that its descendants inherit.
The group ends a tree cheaply; the mark finds those that left the group. Run as a script, this file is the
guardian: it outlives a killed tuner just long enough to end what the tuner started, and remove its scratch folders.
"""

import contextlib
import itertools
import os
import select
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, cast

_POSIX = os.name == "posix"
_TICK_SECONDS = 0.02
# After a child has exited, what it left behind gets this long to finish writing.
_GRACE_SECONDS = 0.25
_TAIL_BYTES = 8192
# When a study ends, an idle worker gets this long to flush its files and shut its own pools down.
_LEAVING_SECONDS = 3


class OutputTail:
    """Reads a pipe to its end on a thread of its own, and keeps the last bytes. `copy` gets all of them."""

    def __init__(self, stream: IO[bytes], copy: Callable[[bytes], None] | None = None) -> None:
        self.copy = copy
        self._stream = stream
        self._tail = b""
        self._reading = threading.Lock()
        self.reader = threading.Thread(target=self._read_to_the_end, daemon=True)
        self.reader.start()

    def _read_to_the_end(self) -> None:
        while True:
            self._has_data(wait_ms=None)
            with self._reading:
                chunk = os.read(self._stream.fileno(), 65536)
                if not chunk:
                    self._stream.close()
                    return
                self._tail = (self._tail + chunk)[-_TAIL_BYTES:]
                if self.copy:
                    self.copy(chunk)

    def _has_data(self, wait_ms: int | None) -> bool:
        if not _POSIX or self._stream.closed:
            return False
        poll = select.poll()
        poll.register(self._stream, select.POLLIN)
        return bool(poll.poll(wait_ms))

    def catch_up(self) -> None:
        """Wait until what has been written so far is read. A writer that never stops is not waited for."""
        deadline = time.monotonic() + _GRACE_SECONDS
        while _POSIX and time.monotonic() < deadline:
            with self._reading:
                if not self._has_data(wait_ms=0):
                    return
            time.sleep(0.0005)

    def start_anew(self, copy: Callable[[bytes], None] | None) -> None:
        self._tail = b""
        self.copy = copy

    def text(self) -> str:
        return self._tail.decode(errors="replace").replace("\0", "")


class Child:
    def __init__(self, process: subprocess.Popen[bytes], mark: tuple[str, str], errors: OutputTail) -> None:
        self.process, self.mark = process, mark
        self.stdout = cast(IO[bytes], process.stdout)
        self.errors = errors
        self.deadline: float | None = None
        self.timed_out = False
        self.is_idle = False  # it waits for input, and exits by itself once that ends
        self.exited_at: float | None = None

    def limit_to(self, seconds: float | None) -> None:
        self.deadline = None if seconds is None else time.monotonic() + seconds

    def close_input(self) -> None:
        with contextlib.suppress(OSError):
            if self.process.stdin:
                self.process.stdin.close()

    def close_pipes(self) -> None:
        self.close_input()
        with contextlib.suppress(OSError):
            self.stdout.close()

    def kill_family(self) -> None:
        if self.process.returncode is None:
            _kill_family(self.process.pid)
        else:  # its number may be another's by now, unless its group lives on
            kill_group(self.process.pid)

    def kill_tree(self) -> None:
        self.kill_family()
        _kill_marked(*self.mark)


class Supervisor:
    """Starts children, ends those that pass their deadline, and leaves none behind."""

    def __init__(self) -> None:
        self._mark = f"TUNER_{uuid.uuid4().hex.upper()}"
        self._environment = dict(os.environ)
        self._scratch = Path(tempfile.gettempdir(), self._mark.lower())
        self._numbers = itertools.count()
        self._children: set[Child] = set()
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._guardian = self._start_guardian()
        self.guardians_lost = 0
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _start_guardian(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", __file__, self._mark, str(self._scratch)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=_POSIX,
        )

    def new_scratch_folder(self) -> Path:
        """An empty folder. If the caller does not get to remove it, the guardian will."""
        with self._lock:
            if self._closed.is_set():
                raise RuntimeError("the study has stopped")
            self._scratch.mkdir(mode=0o700, exist_ok=True)
            if self._scratch.is_symlink() or (_POSIX and self._scratch.stat().st_uid != os.geteuid()):
                raise PermissionError(f"{self._scratch} belongs to another user")
            folder = self._scratch / str(next(self._numbers))
            folder.mkdir()
        return folder

    def disturbances(self) -> int:
        """How often the study's processes have all been asked to stop, as a batch system does at its time limit.

        Nothing else sends the guardian such a signal, so its death shows that. A new one takes its place.
        """
        with self._lock:
            status = self._guardian.poll()
            if status is not None and status < 0 and not self._closed.is_set():
                cast(IO[bytes], self._guardian.stdin).close()
                self._guardian = self._start_guardian()
                self.guardians_lost += 1
                for child in self._children:
                    self._tell_guardian(child.process.pid)
            return self.guardians_lost

    def start(
        self,
        words: Sequence[str],
        folder: str | None = None,
        fed: bool = False,
        defaults: Mapping[str, str] | None = None,
        variables: Mapping[str, str | None] | None = None,
        copy_errors: Callable[[bytes], None] | None = None,
    ) -> Child:
        """Start a child. `fed` gives it a pipe for input.

        `defaults` are set in its environment unless the user has. `variables` are set, or with None unset, anyway.
        """
        number = str(next(self._numbers))
        with self._lock:
            if self._closed.is_set():
                raise RuntimeError("the study has stopped")
            process = subprocess.Popen(
                words,
                cwd=folder,
                env=overridden({**(defaults or {}), **self._environment, self._mark: number}, variables),
                stdin=subprocess.PIPE if fed else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=_POSIX,
            )
            self._tell_guardian(process.pid)
            child = Child(process, (self._mark, number), OutputTail(cast(IO[bytes], process.stderr), copy_errors))
            self._children.add(child)
        return child

    def finish(self, child: Child) -> int:
        """Wait for the child, end what it left running, and give its exit status."""
        status = child.process.wait()
        child.deadline = None
        kill_group(child.process.pid)
        child.errors.reader.join(timeout=5)
        child.close_pipes()
        with self._lock:
            self._children.discard(child)
            self._tell_guardian(-child.process.pid)
        return status

    def bury(self, child: Child) -> int:
        """As `finish`, for a child that has closed its pipe. It is given a moment to exit with its own status."""
        child.limit_to(1)
        was_late = child.timed_out
        status = self.finish(child)
        child.timed_out = was_late
        child.kill_tree()
        return status

    def _tell_guardian(self, signed_group: int) -> None:
        with contextlib.suppress(OSError, ValueError):
            cast(IO[bytes], self._guardian.stdin).write(b"%d\n" % signed_group)

    def _watch(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            with self._lock:
                children = list(self._children)
            for child in children:
                now, deadline = time.monotonic(), child.deadline
                if child.process.poll() is not None or child.exited_at:
                    # Descendants may hold the pipes open, and the reader would wait for them for ever.
                    child.exited_at = child.exited_at or now
                    if _GRACE_SECONDS < now - child.exited_at < 10 * _GRACE_SECONDS:
                        child.kill_tree()
                elif deadline is not None and now > deadline:
                    child.timed_out = True
                    child.kill_tree()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            children = list(self._children)
        try:
            _let_idle_ones_leave(children)
        finally:  # also after a second Ctrl-C
            with self._lock:
                cast(IO[bytes], self._guardian.stdin).close()
            self._guardian.wait()
            for child in children:
                child.process.kill()
                child.process.wait()
        for child in children:
            child.errors.reader.join(timeout=_GRACE_SECONDS)
            # A descendant that got away holds the pipes, and closing one would wait for the thread that reads it.
            if not child.errors.reader.is_alive():
                child.close_pipes()
        self._watcher.join()


def _let_idle_ones_leave(children: list[Child]) -> None:
    idle = [child for child in children if child.is_idle]
    for child in children:
        if child in idle:
            child.close_input()
        else:
            child.kill_family()
    deadline = time.monotonic() + _LEAVING_SECONDS
    for child in idle:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.process.wait(max(deadline - time.monotonic(), 0))
    # A pool's resource tracker removes semaphores and shared memory only after its process has exited.
    deadline = time.monotonic() + _GRACE_SECONDS
    for child in idle:
        child.errors.reader.join(max(deadline - time.monotonic(), 0))


def overridden(environment: dict[str, str], variables: Mapping[str, str | None] | None) -> dict[str, str]:
    if not variables:
        return environment
    return {name: value for name, value in {**environment, **variables}.items() if value is not None}


def remove_folder(folder: Path) -> None:
    """With all that it holds, also where a solver has left parts of it read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    if not folder.exists():
        return
    with contextlib.suppress(OSError):
        folder.chmod(stat.S_IRWXU)
        for parent, folders, _ in os.walk(folder):
            for inner in (Path(parent, name) for name in folders):
                if not inner.is_symlink():
                    inner.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)


def describe_exit(status: int) -> tuple[str, str]:
    """The cause of failure that an exit status stands for, and the status in words."""
    if status >= 0:
        return "exit code", f"exited with code {status}"
    names = {number.value: number.name for number in signal.Signals}
    return "signal", f"killed by {names.get(-status, f'signal {-status}')}"


def close_in_forks(descriptors: Sequence[int]) -> None:
    """Keep pipes from a solver's forked children, which could otherwise answer in its place."""

    def replace_with_nothing() -> None:
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor in descriptors:
            os.dup2(nothing, descriptor, inheritable=False)
        os.close(nothing)

    if _POSIX:
        os.register_at_fork(after_in_child=replace_with_nothing)


def kill_group(leader: int) -> None:
    if _POSIX:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _kill_family(leader: int) -> None:
    """End the process, its group, and its descendants in other groups."""
    import psutil

    family = []
    with contextlib.suppress(psutil.Error):
        family.append(psutil.Process(leader))
        family += family[0].children(recursive=True)
    kill_group(leader)
    for process in family:
        with contextlib.suppress(psutil.Error, OSError):
            process.kill()


def _kill_marked(variable: str, value: str | None = None) -> None:
    """End every process that carries the mark, and look again, since one may fork as it is found."""
    import psutil

    for _ in range(20):
        found = False
        for pid in psutil.pids():
            with contextlib.suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                mark = process.environ().get(variable)
                if mark is not None and value in (None, mark):
                    process.kill()
                    found = True
        if not found:
            return


def _guard(variable: str, scratch: Path) -> None:
    groups: set[int] = set()
    for line in sys.stdin.buffer:  # ends when the tuner closes the pipe, or dies
        (groups.add if int(line) > 0 else groups.discard)(abs(int(line)))
    for group in groups:
        _kill_family(group)
    _kill_marked(variable)
    remove_folder(scratch)


if __name__ == "__main__":
    _guard(sys.argv[1], Path(sys.argv[2]))
