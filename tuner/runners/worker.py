"""A Python solver in a process of its own, so that a hang or a crash costs one run and not its batch."""

import contextlib
import faulthandler
import io
import os
import pickle
import sys
import time
import traceback
from typing import IO, Any, NamedTuple, cast

from tuner.errors import InputError
from tuner.runners.interpreter import InterpreterState, interpreter_options
from tuner.runners.script import unpacked_in_worker
from tuner.targets.jobs import Job, Workload, call_function, warm_up
from tuner.targets.processes import Child, Supervisor, close_in_forks, describe_exit
from tuner.targets.result import Result, failure
from tuner.targets.watch import Watch

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class WorkerSetup(NamedTuple):
    """The first message to a worker."""

    interpreter: InterpreterState
    workload: bytes
    is_watched: bool  # then its standard output joins its standard error, and else goes nowhere


def python_command(module: str) -> list[str]:
    """Starts a process that calls the module's `serve`."""
    # multiprocessing would import the user's script again, which breaks those without a __main__ guard.
    bootstrap = f"import sys; sys.path[:] = sys.argv[1:]; import {module} as w; w.serve()"
    return [sys.executable, *interpreter_options(), "-P", "-c", bootstrap, *map(str, sys.path)]


def thread_limits(threads: int) -> dict[str, str]:
    return dict.fromkeys(_THREAD_LIMITS, str(threads))


class Worker:
    """The tuner's end of one worker process, which is started at need and again after each death."""

    def __init__(
        self, supervisor: Supervisor, setup: WorkerSetup, timeout: float | None, threads: int, watch: Watch
    ) -> None:
        self._supervisor, self._setup, self._timeout, self._threads = supervisor, setup, timeout, threads
        self._watch = watch
        self._child: Child | None = None

    def __call__(self, job: Job) -> Result:
        if self._child and self._child.process.poll() is not None:
            self._bury(self._child)  # it died while idle, which is no fault of this job
        child = self._child = self._child or self._start()
        child.errors.start_anew(self._watch.transcript_for(job).writer)
        child.is_idle = False
        began = time.perf_counter()
        child.limit_to(self._timeout)
        reply = exchange(cast(IO[bytes], child.process.stdin), child.stdout, tuple(job))
        child.limit_to(None)
        seconds = time.perf_counter() - began
        if reply is not None and not child.timed_out:
            child.is_idle = True
            result = Result(*reply)
            if result.cause or self._setup.is_watched:
                child.errors.catch_up()
            if result.cause:
                return failure(result.cause, result.seconds, f"{child.errors.text()}\n{result.error}")
            return result
        status = self._bury(child)
        if child.timed_out:
            return failure("time-out", seconds, f"{child.errors.text()}\nstopped after {self._timeout} s")
        return death(status, seconds, child.errors.text())

    def _start(self) -> Child:
        child = self._supervisor.start(python_command(__name__), fed=True, defaults=thread_limits(self._threads))
        if exchange(cast(IO[bytes], child.process.stdin), child.stdout, self._setup) is None:
            self._bury(child)
            raise cannot_load(child.errors.text())
        return child

    def _bury(self, child: Child) -> int:
        self._child = None
        return self._supervisor.bury(child)


def death(status: int, seconds: float, error_output: str) -> Result:
    cause, words = describe_exit(status)
    return failure(cause if cause == "signal" else "dead worker", seconds, f"{error_output}\n{words}")


def cannot_load(error_output: str) -> InputError:
    return InputError(f"the solver cannot be loaded in a worker process:\n{error_output.strip()}")


def send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def exchange(requests: IO[bytes], replies: IO[bytes], message: object) -> Any:
    """The other process's reply, or None where it has died."""
    try:
        send(requests, message)
        return pickle.load(replies)
    except (OSError, ValueError, EOFError, pickle.UnpicklingError):  # ValueError: the study has closed the pipe
        return None


def own_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes for requests and replies, moved aside so that nothing a solver prints or reads touches them."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    close_in_forks([requests.fileno(), replies.fileno()])
    for stream in (sys.stdout, sys.stderr):  # any character may be printed, whatever the locale
        cast(io.TextIOWrapper, stream).reconfigure(encoding="utf-8", errors="backslashreplace")
    return requests, replies


def loaded_workload(setup: WorkerSetup) -> Workload:
    """Where it cannot be loaded, the process exits with the reason."""
    faulthandler.enable()
    if setup.is_watched:
        os.dup2(2, 1)
        cast(io.TextIOWrapper, sys.stdout).reconfigure(line_buffering=True)
    try:
        setup.interpreter.adopt()
        workload = unpacked_in_worker(setup.workload)
        warm_up(workload.solver)
    except Exception as error:
        sys.exit("".join(traceback.format_exception_only(error)))
    return workload


def flush_output() -> None:
    """Python's buffers and C's."""
    import ctypes

    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):  # the solver may have closed or replaced it
            stream.flush()
    with contextlib.suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


def serve() -> None:
    """The worker's end."""
    requests, replies = own_pipes()
    setup = pickle.load(requests)
    workload, is_watched = loaded_workload(setup), setup.is_watched
    del setup
    send(replies, "ready")
    with requests, replies, contextlib.suppress(EOFError):
        while True:
            result = call_function(workload, Job(*pickle.load(requests)))
            if is_watched:
                flush_output()
            send(replies, tuple(result))
