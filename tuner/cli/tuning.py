"""The commands that run a solver: `calibra`, `optuna`, `tune`, `check`, `resume` and `ablate`."""

import argparse
import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tuner.cli.settings import add_scenario_flags, add_setting_flags, default_folder, scenario_of
from tuner.cli.terminal import solver_output_aside
from tuner.engine.progress import Progress
from tuner.errors import log
from tuner.methods import METHODS

_RESUME_SETTINGS = ("runs", "solver_time", "validation_runs", "max_seconds")
_MACHINERY = ("jobs", "scheduler", "show_output", "keep_runs")


def register(commands: Any) -> None:
    for method, (_, name, summary) in METHODS.items():
        parser = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}; validate; write a report."
        )
        add_scenario_flags(parser, with_sampler=method == "optuna")
        _add_machinery(parser)
        parser.add_argument("--out", type=Path, metavar="DIR", help="the study's folder (default: one under studies/)")
        parser.set_defaults(handler=_tune, method=method)

    check = commands.add_parser("check", help="print the space and the plan, and try one run")
    add_scenario_flags(check, with_sampler=True)
    _add_machinery(check)
    check.add_argument("--method", help=f"the method to plan for: {', '.join(METHODS)} (default: auto)")
    check.set_defaults(handler=_check)

    resume = commands.add_parser("resume", help="go on with a study; with a larger allowance, go further")
    add_study(resume)
    add_setting_flags(resume, _RESUME_SETTINGS)
    _add_machinery(resume)
    resume.set_defaults(handler=_resume)

    ablate = commands.add_parser("ablate", help="measure which changes from the defaults bring the gain")
    add_study(ablate)
    ablate.add_argument("--runs", type=int, metavar="N", help="default: 200 a change, and at most the search's")
    _add_machinery(ablate)
    ablate.set_defaults(handler=_ablate)


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", metavar="STUDY", help="a folder or a name (default: the latest)")


def _add_machinery(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="runs at once (default: every core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    parser.add_argument("--show-output", action="store_true", help="show what each run prints, one run at a time")
    parser.add_argument("--keep-runs", type=Path, metavar="DIR", help="keep each run's output and scratch folder here")
    parser.add_argument("--json", action="store_true", help="print one JSON document")


@contextlib.contextmanager
def _running(how_to_go_on: str) -> Iterator[None]:
    try:
        with solver_output_aside():
            yield
    except KeyboardInterrupt as stop:
        stop.add_note(f"Finished runs are stored. To go on, {how_to_go_on}")
        raise


def _tune(arguments: argparse.Namespace) -> None:
    from tuner.cli import summary
    from tuner.engine.loop import Machinery, run_scenario
    from tuner.targets.watch import Watch

    watch = Watch.checked(arguments.show_output, arguments.keep_runs)
    scenario, jobs = scenario_of(arguments)
    folder = arguments.out or default_folder(scenario)
    log.info("%s", summary.plan_sentence(scenario.definition))
    command = shlex.join(["python", "-m", "tuner", *arguments.words])
    go_on = f"run the same command again, or: {summary.command('resume', folder)}"
    with _running(go_on), Progress() as bar:
        machinery = Machinery(jobs, arguments.scheduler, bar, watch)
        study = run_scenario(scenario, folder, machinery, command)
    summary.conclude(study._record, arguments.json)


def _check(arguments: argparse.Namespace) -> None:
    from tuner.cli import check
    from tuner.engine.loop import Machinery
    from tuner.targets.watch import Watch

    watch = Watch.checked(arguments.show_output, arguments.keep_runs)
    scenario, jobs = scenario_of(arguments)
    machinery = Machinery(jobs, arguments.scheduler, watch=watch)
    if not arguments.json:
        check.print_plan(scenario)
    with solver_output_aside():
        trial = check.try_one_run(scenario, machinery)
    check.print_trial(scenario, trial, arguments.json)


def _resume(arguments: argparse.Namespace) -> None:
    from tuner import api
    from tuner.cli import summary
    from tuner.storage import folders

    folder = folders.find(arguments.study)
    options = {name: getattr(arguments, name) for name in (*_RESUME_SETTINGS, *_MACHINERY)}
    with _running(f"run: {summary.command('resume', folder)}"):
        study = api.resume(folder, progress=True, **options)
    summary.conclude(study._record, arguments.json)


def _ablate(arguments: argparse.Namespace) -> None:
    from tuner import api
    from tuner.cli import summary
    from tuner.storage import folders

    folder = folders.find(arguments.study)
    options = {name: getattr(arguments, name) for name in ("runs", *_MACHINERY)}
    with _running("run the same command again"):
        study = api.ablate(folder, progress=True, **options)
    summary.refresh_report(study._record)
    summary.print_ablation(study._record, arguments.json)
