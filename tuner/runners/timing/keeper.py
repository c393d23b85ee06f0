"""The keeper's process: it starts each run of one lane, measures it, and ends it at its cap."""

import contextlib
import os
import pickle
import subprocess
import time
from typing import IO, cast

from tuner.errors import InputError
from tuner.runners.timing import family
from tuner.runners.timing.host import FunctionHost, FunctionSetup
from tuner.runners.timing.stopwatch import Awaited, Limit, Stopwatch
from tuner.runners.worker import own_pipes, send
from tuner.targets.launch import Ending, Launch
from tuner.targets.printed import Lookout
from tuner.targets.processes import OutputTail, kill_group, overridden

_LAST_OUTPUT_SECONDS = 0.25


def _run_program(launch: Launch) -> Ending:
    environment = overridden(dict(os.environ), launch.variables)
    lookout = Lookout(launch.success_pattern, launch.transcript.writer)
    stopwatch = Stopwatch(launch.limits)
    process = subprocess.Popen(
        launch.words,
        cwd=launch.folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=os.name == "posix",
    )
    exited = Awaited(process.wait)
    output = OutputTail(cast(IO[bytes], process.stdout), lookout.write)
    limit = stopwatch.watch(exited, process.pid)
    seconds = min(exited.ended_at, time.perf_counter()) - stopwatch.began
    kill_group(process.pid)
    family.end_descendants(awaited=process.pid)
    stopwatch.look()  # all have ended, so this count is exact
    output.reader.join(_LAST_OUTPUT_SECONDS)
    exited.has_ended.wait(_LAST_OUTPUT_SECONDS)
    measured = stopwatch.processor_seconds if launch.limits.clock == "cpu" else seconds
    is_past_cap = launch.limits.cap is not None and measured >= launch.limits.cap
    return Ending(
        status=exited.value or 0,
        seconds=seconds,
        error_output=output.text(),
        measured=measured,
        timed_out=limit is Limit.TIMEOUT,
        reached_cap=limit is Limit.CAP or is_past_cap,
        shows_success=lookout.has_seen,
    )


def serve() -> None:
    """The first message is a `FunctionSetup`, or None for programs. An error is sent as the reply."""
    requests, replies = own_pipes()
    adopts_orphans = family.adopt_orphans()
    setup: FunctionSetup | None = pickle.load(requests)
    host = FunctionHost(setup, adopts_orphans) if setup else None
    send(replies, "ready")
    try:
        with contextlib.suppress(EOFError, BrokenPipeError):
            while True:
                order = pickle.load(requests)
                try:
                    reply: object = host.run(order) if host else _run_program(order)
                except (OSError, ValueError, InputError) as error:
                    reply = error
                send(replies, reply)
    finally:
        if host:
            host.close()
        family.end_descendants()
