"""The process in which a keeper has a Python solver run."""

import contextlib
import pickle
import sys
import time

from tuner.runners.timing import family
from tuner.runners.timing.spare import Hatch
from tuner.runners.worker import flush_output, loaded_workload, own_pipes, send
from tuner.targets.jobs import Job, call_function

LEAVE_SPARE = "leave a spare"  # answered with its process number, or with 0 where there can be none
READY = "ready"  # as a request, it asks whether the worker still lives


def _processor_seconds() -> float:
    return time.process_time() + family.seconds_of_ended_children()


def _answer_for_spare(hatch: Hatch | None) -> int | str:
    try:
        if hatch is None or not hatch.can_be_copied():
            return 0
        spare = hatch.leave_spare()
    except OSError:  # no memory or process is left for one
        return 0
    return READY if spare is None else spare


def serve() -> None:
    requests, replies = own_pipes()
    setup, descriptor = pickle.load(requests)
    hatch = None if descriptor is None else Hatch(descriptor, requests, replies)
    workload = loaded_workload(setup)
    del setup
    flush_output()
    send(replies, READY)
    with requests, replies, contextlib.suppress(EOFError):
        while True:
            request = pickle.load(requests)
            if request == READY:
                send(replies, READY)
                continue
            if request == LEAVE_SPARE:
                send(replies, _answer_for_spare(hatch))
                continue
            before = _processor_seconds()
            modules = len(sys.modules)
            result = call_function(workload, Job(*request))
            used = _processor_seconds() - before
            flush_output()
            send(replies, (tuple(result), used, len(sys.modules) > modules))
