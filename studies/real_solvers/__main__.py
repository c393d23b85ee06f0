"""python -m studies.real_solvers: run the benchmark, and show its results."""

import argparse
import json
import os
import sys
import traceback
from collections.abc import Collection, Sequence

from threadpoolctl import threadpool_limits

from studies.real_solvers import best, design, report, schedule, store
from studies.real_solvers.isolation import ONE_THREAD
from studies.real_solvers.judging import judge
from studies.real_solvers.scenario import SolverScenario
from tuner.errors import InputError, unknown

DESIGN_SEED = 100  # the first seed that is not reported


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python -m studies.real_solvers", description="Compare tuners on real solvers.")
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--set-aside", action="store_true", help="add the two scenarios kept for reporting")
    shared.add_argument("--on", action="append", default=[], metavar="SCENARIO", help="only this one; may be repeated")
    tuners = argparse.ArgumentParser(add_help=False, parents=[shared])
    tuners.add_argument("tuners", nargs="*", metavar="TUNER", help=f"of {', '.join(schedule.TUNERS)} (default: all)")
    commands = top.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", parents=[tuners], help="run the studies that have no stored result")
    run.add_argument("--peers", action="store_true", help="every tuner but auto")
    run.add_argument("--long", action="store_true", help="the long studies that look for the best configuration")
    run.add_argument("--size", type=_positive, action="append", default=[], help="only this allowance; may be repeated")
    run.add_argument("--seeds", type=_positive, default=0, help="seeds for each, in place of the tuner's usual count")
    run.add_argument("--redo", action="store_true", help="first forget all results of the named tuners")
    run.add_argument("--keep-best", action="store_true", help="leave the best known configurations as they are")

    trial = commands.add_parser("try", parents=[tuners], help="run one study of any size, and do not store it")
    trial.add_argument("--size", type=_positive, default=store.FULL_SIZE, help="the allowance, in default runs")
    trial.add_argument("--seed", type=_positive, default=DESIGN_SEED)
    trial.add_argument("--no-judging", action="store_true", help="only show what the tuner spent")

    offer = commands.add_parser("offer", parents=[shared], help="judge and store a configuration found by hand")
    offer.add_argument("changes", metavar="JSON", help="its changes from the defaults")
    offer.add_argument("--keep-best", action="store_true", help="leave the best known configuration as it is")
    commands.add_parser("best", parents=[shared], help="update the best known configurations from the stored picks")
    commands.add_parser("table", parents=[shared], help="print the results as Markdown")
    return top


def _check_names(kind: str, names: Sequence[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)


def chosen_scenarios(options: argparse.Namespace) -> list[SolverScenario]:
    scenarios = list(design.SCENARIOS)
    if options.set_aside:
        from studies.real_solvers import set_aside

        scenarios += set_aside.SCENARIOS
    _check_names("scenario", options.on, [scenario.name for scenario in scenarios])
    return [scenario for scenario in scenarios if not options.on or scenario.name in options.on]


def _installed_tuners(names: Sequence[str]) -> list[str]:
    _check_names("tuner", names, schedule.TUNERS)
    tuners = list(dict.fromkeys(names or schedule.TUNERS))
    for name in tuners:
        schedule.check_tuner(name)
    return tuners


def run_studies(options: argparse.Namespace, scenarios: Sequence[SolverScenario]) -> int:
    if options.redo and not options.tuners:
        raise InputError("--redo needs the tuners whose results are to be forgotten")
    peers = schedule.PEERS if options.peers else []
    tuners = _installed_tuners([*options.tuners, *peers])
    for name in options.tuners if options.redo else ():
        for scenario in scenarios:
            store.forget(scenario, name)
    studies = schedule.missing(tuners, scenarios, [store.LONG_SIZE] if options.long else options.size, options.seeds)
    failures = 0
    for number, study in enumerate(studies, 1):
        if schedule.is_stored(study):  # by another process, meanwhile
            continue
        print(f"{number}/{len(studies)} {study}", file=sys.stderr)
        try:
            pick = schedule.perform(study)
        except Exception:
            # One tuner's error must not cost the rest of a night.
            traceback.print_exc()
            failures += 1
            continue
        store.append(study.scenario, study.tuner, pick)
        print(f"  gain {report.gain_in_words(study.scenario, pick.gain)}", file=sys.stderr)
    for scenario in () if options.keep_best else scenarios:
        best.update(scenario)
    if failures:
        print(f"{failures} of {len(studies)} studies failed; the same command tries them again", file=sys.stderr)
    return 1 if failures else 0


def try_studies(options: argparse.Namespace, scenarios: Sequence[SolverScenario]) -> None:
    for name in _installed_tuners(options.tuners):
        for scenario in scenarios:
            study = schedule.PlannedStudy(name, scenario, options.size, options.seed)
            pick, allowance, own_seconds = schedule.search(study)
            facts = [
                f"{allowance.runs_used} runs ({allowance.runs_capped} capped)",
                f"{allowance.spent / allowance.total:.0%} of the allowance",
                f"own time {own_seconds:.1f} s",
                f"{len(scenario.changes(pick.params))} changes",
            ]
            if pick.settings:
                facts.append(pick.settings)
            if not options.no_judging:
                facts.append(f"gain {report.gain_in_words(scenario, judge(scenario, pick.params))}")
            print(f"{study}: {', '.join(facts)}", flush=True)


def offer_configuration(options: argparse.Namespace, scenarios: Sequence[SolverScenario]) -> None:
    if len(scenarios) != 1:
        raise InputError("offer needs one scenario, named with --on")
    scenario = scenarios[0]
    try:
        changes = json.loads(options.changes)
    except ValueError as error:
        raise InputError(f"the changes must be a JSON object, not {options.changes!r}: {error}") from None
    params = scenario.changed(changes)
    for name in changes:
        if name not in params:
            raise InputError(f"{name} has no effect unless {scenario.space[name].when}")
    earlier = store.load(scenario).get(store.BY_HAND, [])
    number = max((pick.seed for pick in earlier), default=-1) + 1
    pick = schedule.judged(scenario, params, size=0, seed=number, version="")
    store.append(scenario, store.BY_HAND, pick)
    print(f"gain {report.gain_in_words(scenario, pick.gain)}", flush=True)
    if not options.keep_best:
        best.update(scenario)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    scenarios = chosen_scenarios(options)
    if options.command == "table":
        print(report.tables(scenarios))
        return 0
    for scenario in scenarios:
        schedule.check_solver(scenario)
    with threadpool_limits(1):
        if options.command == "run":
            return run_studies(options, scenarios)
        if options.command == "try":
            try_studies(options, scenarios)
        elif options.command == "offer":
            offer_configuration(options, scenarios)
        else:
            for scenario in scenarios:
                best.update(scenario)
    return 0


if __name__ == "__main__":
    # Also for libraries loaded later, so that own times compare.
    os.environ.update(ONE_THREAD, LOKY_MAX_CPU_COUNT="1")
    try:
        sys.exit(main())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
