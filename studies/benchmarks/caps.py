"""How exactly the tuner ends a run at its cap, and what a cap costs beside the run itself.

python studies/benchmarks/caps.py [--runs 30] [--cap 0.05] [--busy]

Each solver works for ever, and keeps writing its own wall and processor seconds to a file. The last that it wrote show
how late it was ended, whatever the tuner reports. With --busy, a thread of the tuner computes all the while, as a
method does when it fits its model. Needs a C compiler.
"""

import argparse
import contextlib
import statistics
import struct
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from tuner.runners import open_runner, run_now
from tuner.targets.function import NamedFunction
from tuner.targets.jobs import Job, Workload
from tuner.targets.program import Program
from tuner.targets.result import Status

ENDLESS_C = """
#include <fcntl.h>
#include <sys/mman.h>
#include <time.h>

static double now(clockid_t clock) {
    struct timespec t;
    clock_gettime(clock, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

void work(const char *file) {
    volatile double *used = mmap(0, 16, PROT_WRITE, MAP_SHARED, open(file, O_RDWR), 0);
    double wall = now(CLOCK_MONOTONIC), processor = now(CLOCK_PROCESS_CPUTIME_ID);
    for (;;) {
        for (volatile int i = 0; i < 10000; i++) {}
        used[0] = now(CLOCK_MONOTONIC) - wall;
        used[1] = now(CLOCK_PROCESS_CPUTIME_ID) - processor;
    }
}

int main(int count, char **words) { work(words[1]); }
"""
# PyDLL keeps the interpreter's lock, so nothing in this process can interrupt the call. scipy stands for a slow import.
ENDLESS_PYTHON = """
import ctypes, pathlib, scipy.optimize
library = ctypes.PyDLL(str(pathlib.Path(__file__).with_name("endless.so")))

def run(params, instance, seed):
    library.work(instance.encode())
"""


def workloads(folder: Path, clock: str) -> dict[str, Workload]:
    used = [str(folder / "used")]
    script = ["sh", "-c", '(setsid ./endless "$0" &); sleep 600', "{instance}"]
    return {
        "Program": Workload(Program(["./endless", "{instance}"], str(folder), score=clock), used),
        "A script's daemon": Workload(Program(script, str(folder), score=clock), used),
        "Function in C code": Workload(NamedFunction("stuck.py:run", str(folder)), used, score=clock),
    }


def measure(workload: Workload, cap: float, runs: int) -> tuple[list[float], list[float]]:
    """For each run, the seconds by which it passed its cap, and those that passed outside it."""
    used = Path(workload.instances[0])
    late, outside = [], []
    with contextlib.closing(open_runner(workload, jobs=1)) as runner:
        for _ in range(runs + 1):
            used.write_bytes(bytes(16))
            began = time.perf_counter()
            result = run_now(runner, Job({}, 0, 1, 1, cap))
            took = time.perf_counter() - began
            if result.status is not Status.CUT_OFF:
                raise SystemExit(f"the run was not cut off: {result}")
            wall, processor = struct.unpack("dd", used.read_bytes())
            late.append((processor if workload.clock == "cpu" else wall) - cap)
            outside.append(took - wall)
    return late[1:], outside[1:]  # the first run also starts the processes


def compute_for_ever() -> None:
    while True:
        sum(range(1000))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--cap", type=float, default=0.05)
    parser.add_argument("--busy", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "endless.c").write_text(ENDLESS_C)
        (folder / "stuck.py").write_text(ENDLESS_PYTHON)
        subprocess.run(["cc", "-o", "endless", "endless.c"], cwd=folder, check=True)
        subprocess.run(["cc", "-shared", "-fPIC", "-o", "endless.so", "endless.c"], cwd=folder, check=True)
        cases = [(clock, *case) for clock in ("time", "cpu") for case in workloads(folder, clock).items()]
        if arguments.busy:
            threading.Thread(target=compute_for_ever, daemon=True).start()
        print("| Solver | Score | Past the cap: median | Most | Outside the run: median |\n|---|---|--:|--:|--:|")
        for clock, label, workload in cases:
            late, outside = measure(workload, arguments.cap, arguments.runs)
            figures = [statistics.median(late), max(late), statistics.median(outside)]
            print(f"| {label} | `{clock}` | " + " | ".join(f"{1000 * each:.1f} ms" for each in figures) + " |")


if __name__ == "__main__":
    main()
