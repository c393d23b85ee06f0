"""The command `rerun`, which makes one stored run again and shows its output."""

import argparse
import contextlib
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.cli.terminal import print_json, printable, solver_output_aside
from tuner.cli.tuning import add_study
from tuner.errors import InputError, log

if TYPE_CHECKING:
    from tuner.storage.records import Record, StoredRun
    from tuner.targets.result import Result


def register(commands: Any) -> None:
    parser = commands.add_parser("rerun", help="make a stored run again, and show its output")
    add_study(parser)
    parser.add_argument("--run", type=int, metavar="N", help="its number in the history (default: the first failure)")
    parser.add_argument("--full-cutoff", action="store_true", help="give it the study's cut-off in place of its cap")
    parser.add_argument("--keep-runs", type=Path, metavar="DIR", help="keep its output and scratch folder in DIR")
    parser.add_argument("--print", action="store_true", help="only print a command for a shell that makes the run")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.set_defaults(handler=_rerun)


def _rerun(arguments: argparse.Namespace) -> None:
    from tuner.runners import open_runner, run_now
    from tuner.scenario.stored import reopen
    from tuner.scenario.timing import censored
    from tuner.storage import folders
    from tuner.targets.jobs import Job
    from tuner.targets.kinds import target_of
    from tuner.targets.watch import Watch

    record = folders.read(arguments.study)
    number, run = _chosen_run(record, arguments.run)
    watch = Watch.checked(True, arguments.keep_runs)
    with solver_output_aside():
        workload = dataclasses.replace(reopen(record), retries=0)
    cap = run.cutoff
    if cap is None or arguments.full_cutoff:
        cap = record.definition.cutoff
    job = Job(record.configurations[run.configuration], run.instance, run.seed, run.configuration, cap)
    instance_name = record.definition.all_instances[run.instance].name
    command = target_of(workload.solver).repeat_command(job, workload.instances[run.instance])
    document = {
        "run": number,
        "params": job.params,
        "instance": instance_name,
        "seed": run.seed,
        "cutoff": cap,
        "command": command,
        "stored": _as_json(run.result),
    }
    lines = [command]
    if not arguments.print:
        log.info("Run %d, on %s with the seed %d:", number, printable(instance_name), run.seed)
        with solver_output_aside(), contextlib.closing(open_runner(workload, jobs=1, watch=watch)) as runner:
            result = censored(run_now(runner, job), cap)
        document["result"] = _as_json(result)
        if result.error:
            log.info("%s", result.error if result.cause == "exception" else result.error.rpartition("\n")[2])
        lines = [f"Stored: {_in_words(run.result)}", f"Now:    {_in_words(result)}"]
    if arguments.json:
        print_json(document)
    else:
        print("\n".join(lines))


def _chosen_run(record: "Record", number: int | None) -> tuple[int, "StoredRun"]:
    """Numbered as in the history."""
    runs = record.search_runs + [run for run in record.runs if run.purpose != "search"]
    if not runs:
        raise InputError(f"{record.folder} holds no run yet")
    if number is None:
        number = next((place for place, run in enumerate(runs, 1) if run.result.failed), None)
    if number is None:
        raise InputError(f"{record.folder} holds no failed run; name one with --run, from 1 to {len(runs)}")
    if not 1 <= number <= len(runs):
        raise InputError(f"--run must be from 1 to {len(runs)}, as in the history of {record.folder}, not {number}")
    return number, runs[number - 1]


def _as_json(result: "Result") -> dict[str, Any]:
    return {
        "status": result.status.value,
        "score": result.score,
        "seconds": result.seconds,
        "cause": result.cause,
        "error": result.error,
    }


def _in_words(result: "Result") -> str:
    from tuner.targets.result import Status
    from tuner.text import duration

    took = duration(result.seconds)
    if result.failed:
        return f"failed ({result.cause}) after {took}"
    if result.status is Status.CUT_OFF:
        return f"cut off at {result.score:.10g} after {took}"
    return f"scored {result.score:.10g} in {took}"
