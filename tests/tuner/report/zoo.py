"""Studies to report on: ordinary ones, awkward ones, and records made by hand with a planted answer."""

import dataclasses
import functools
import math
import random
import tempfile
import warnings

import tuner
from tuner import Choice, Float, Int, Ordinal
from tuner.scenario import timing
from tuner.space.space import Space
from tuner.storage.records import Conclusion, StoredRun
from tuner.targets.result import failure, scored

SPACE = {"x": Float(0, 1), "y": Float(0, 1, step=0.05), "idle": Int(1, 100, log=True)}
DEFAULTS = {"x": 0.1, "y": 0.9, "idle": 10}
MARKUP = "</script><img src=x onerror=alert(1)>"
ODD_TEXTS = [MARKUP, "<b>bold</b> &amp;", "=1+1", r"$\x_{1}$ 5% #|~^", "%{x}", 'a,"b"\nc']


def noise(params, seed):
    return random.Random(f"{seed} {sorted(params.items())}").gauss(0, 1)


def bowl(params, instance, seed):
    return instance + 8 * (params["x"] - 0.7) ** 2 + 2 * (params["y"] - 0.3) ** 2 + 0.05 * noise(params, seed)


def tuned(run=bowl, space=SPACE, instances=(10, 20, 30), **options):
    settings = {"test_instances": range(11, 17), "defaults": DEFAULTS, "method": "calibra", "runs": 200, "jobs": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tuner.TunerWarning)
        return tuner.tune(run, space, instances, **{**settings, **options})


@functools.cache
def _blank():
    options = {"defaults": None, "test_instances": None, "validation_runs": 0, "runs": 70}
    return tuned(lambda *_: 1.0, SPACE, range(8), **options)._record


def scattered(function, space, runs=400, instance_of=None, **options):
    """A record as `auto` leaves it: random configurations with one run each, and a pick that never ran."""
    record, draws = _blank(), random.Random(1)
    parameters = Space(space).to_json()["params"]
    definition = dataclasses.replace(record.definition, method="auto", parameters=parameters, **options)
    configurations = {number: definition.space.sample(draws.random) for number in range(1, runs + 2)}
    stored = []
    for number in range(runs):
        params = configurations[number + 1]
        instance = instance_of(params, draws) if instance_of else draws.randrange(8)
        score = function(params, instance, draws)
        cause = "exception" if score is None else None
        result = failure(cause, 0.1, cause) if cause else scored(score, 0.1)
        stored.append(StoredRun("search", 0, number, number + 1, instance, number, result))
    return dataclasses.replace(
        record,
        definition=definition,
        configurations=configurations,
        runs=stored,
        leaders=[(runs, runs + 1)],
        notes=[],
        results=[Conclusion(runs, runs + 1, None, complete=True)],
    )


def cut_short(record, runs):
    """The record as it was after so many search runs."""
    return dataclasses.replace(
        record,
        runs=record.search_runs[:runs],
        leaders=[leader for leader in record.leaders if leader[0] <= runs],
        notes=[note for note in record.notes if note.runs <= runs],
        stages=[stage._replace(ended=False) for stage in record.stages],
        results=[],
    )


def _every_run_failed():
    record = cut_short(study("plain"), 30)
    failed = [run._replace(result=failure("exception", run.seconds, "OSError: no licence")) for run in record.runs]
    return dataclasses.replace(record, runs=failed, facts=dataclasses.replace(record.facts, aborted=True))


def _forty_parameters():
    space = {f"weight_of_neighbourhood_{n}": Float(0, 1) for n in range(40)}

    def run(params, instance, seed):
        return instance + sum((value - 0.3) ** 2 / (n + 1) ** 2 for n, value in enumerate(params.values()))

    return tuned(run, space, defaults=dict.fromkeys(space, 0.9), runs=400)._record


def _conditional():
    space = {
        "algo": Choice(["ants", "annealing", None]),
        "rho": Float(0.001, 1, log=True, when="algo == 'ants'"),
        "effort": Ordinal(["low", "medium", "high"]),
        "most": Int(2, 40),
        "least": Int(1, "most"),
        "fixed": 3,
    }

    def run(params, instance, seed):
        if params["most"] > 30:
            raise MemoryError("the table is too large")
        branch = abs(math.log10(params["rho"]) + 1) if "rho" in params else 2
        return instance + branch - len(params["effort"]) / 9 - params["least"] / 10 + 0.1 * noise(params, seed)

    defaults = {"algo": "annealing", "effort": "low", "most": 10, "least": 2}
    return tuned(run, space, defaults=defaults, forbidden=["rho * most > 12"], runs=400)._record


def _odd_text():
    space = {text: Choice(ODD_TEXTS) for text in ODD_TEXTS[:4]} | {"Runs": Float(0, 1)}

    def run(params, instance, seed):
        if params["Runs"] > 0.7:
            raise ValueError(MARKUP)
        return sum(ODD_TEXTS.index(params[name]) for name in ODD_TEXTS[:4]) + params["Runs"] + noise(params, seed)

    defaults = dict.fromkeys(space, ODD_TEXTS[-1]) | {"Runs": 0.5}
    record = tuned(run, space, instances=["a", "b"], test_instances=ODD_TEXTS, defaults=defaults, runs=300)._record
    named = zip(record.definition.test_instances, ODD_TEXTS, strict=True)
    infos = [dataclasses.replace(info, name=name) for info, name in named]
    return redefined(record, solver=MARKUP, test_instances=infos)


def _only_choices():
    space = {"kind": Choice(["a", "b", "c", "d"]), "restart": Choice([True, False]), "size": Choice([1, 2.5, None])}

    def run(params, instance, seed):
        return instance + "cabd".index(params["kind"]) + params["restart"] + 0.1 * noise(params, seed)

    return tuned(run, space, defaults={"kind": "b", "restart": True, "size": None})._record


def _ablated():
    with tempfile.TemporaryDirectory() as folder:
        tuned(out=folder)
        return tuner.ablate(folder, run=bowl, instances=[10, 20, 30], test_instances=range(11, 17), jobs=1)._record


def solve_time(params, instance, seed):
    """Instances differ thirtyfold, x is worth up to e ** 1.8, y a quarter of that, and times are log-normal."""
    slowness = 5 * (params["x"] - 0.7) ** 2 + 1.25 * (params["y"] - 0.3) ** 2
    return 1.5 ** (instance % 9) * math.exp(slowness + 0.4 * noise(params, seed))


def timed(**options):
    settings = {"test_instances": range(100, 130), "cutoff": 150, "method": "optuna", "sampler": "random"}
    return tuned(solve_time, instances=range(9), **settings | options)


def capped(record, cap_of):
    """The record as if all but the defaults and the pick had run under these caps."""
    kept = (record.definition.defaults, record.best_params)
    runs = []
    for run in record.runs:
        if run.purpose == "search" and record.configurations[run.configuration] not in kept:
            cap = min(cap_of(run), record.definition.cutoff)
            run = run._replace(cutoff=cap, result=timing.censored(run.result, cap))
        runs.append(run)
    return dataclasses.replace(record, runs=runs)


def wide_space(size):
    """Floats, switches and their children. Only p0, p1 (a switch) and p4 matter."""
    space, defaults = {}, {}
    for n in range(size):
        if n % 4 == 1:
            space[f"p{n}"], defaults[f"p{n}"] = Choice([False, True]), False
        else:
            space[f"p{n}"], defaults[f"p{n}"] = Float(0, 1, when=f"p{n - 1}" if n % 8 == 6 else None), 0.1
    return space, defaults


def wide_score(params, instance, seed):
    return instance + 10 - 4 * params["p0"] - 2 * params["p1"] - params["p4"] + 0.05 * noise(params, seed)


def wide(size, **options):
    """Random search, whose pick changes nearly everything."""
    space, defaults = wide_space(size)
    settings = {"defaults": defaults, "method": "optuna", "sampler": "random", "instances": [10]}
    return tuned(wide_score, space, **settings | options)


def _narrowed():
    narrow = study("plain").definition.parameters | {"x": {"type": "float", "low": 0.11, "high": 1}}
    return redefined(study("plain"), parameters=narrow)


def redefined(record, **changes):
    return dataclasses.replace(record, definition=dataclasses.replace(record.definition, **changes))


_MAKERS = {
    "plain": lambda: tuned()._record,
    "another seed": lambda: tuned(seed=1)._record,
    "ablated": _ablated,
    "relative": lambda: tuned(lambda *run: 100 - bowl(*run), direction="maximize", aggregate="relative")._record,
    "no defaults": lambda: tuned(defaults=None)._record,
    "one parameter": lambda: tuned(space={"x": Float(0, 1), "y": 0.3}, defaults={"x": 0.1})._record,
    "no free parameter": lambda: tuned(space={"x": 0.5, "y": 0.3}, defaults={"x": 0.5})._record,
    "forty parameters": _forty_parameters,
    "only choices": _only_choices,
    "conditional": _conditional,
    "one instance": lambda: tuned(instances=[10], test_instances=None)._record,
    "many instances": lambda: tuned(instances=range(500, 900), test_instances=range(1000, 1060), runs=400)._record,
    "constant scores": lambda: tuned(lambda *_: 0.0)._record,
    "huge scores": lambda: tuned(lambda *run: 1e90 * bowl(*run))._record,
    "deterministic": lambda: tuned(lambda p, i, _: bowl(p, i, 0), deterministic=True, test_instances=None)._record,
    "not validated": lambda: tuned(validation_runs=0)._record,
    "defaults outside": _narrowed,
    "single runs": lambda: scattered(lambda p, i, draws: bowl(p, i, draws.random()), SPACE),
    "unfinished": lambda: cut_short(study("plain"), 70),
    "one run": lambda: cut_short(study("plain"), 1),
    "no run": lambda: cut_short(study("plain"), 0),
    "every run failed": _every_run_failed,
    "odd text": _odd_text,
    "timed": lambda: timed(capping=False, runs=300, validation_runs=120)._record,
    "capped": lambda: capped(study("timed"), lambda run: 2.5 * 1.5 ** (run.instance % 9)),
    "timed, no defaults": lambda: timed(defaults=None, runs=40)._record,
    "timed, unfinished": lambda: cut_short(study("capped"), 50),
    "timed, no run": lambda: cut_short(study("timed"), 0),
    "no time at all": lambda: tuned(lambda params, *_: float(params["x"] < 0.5), cutoff=10, runs=60)._record,
    "wide": lambda: wide(120, runs=400)._record,
}
NAMES = list(_MAKERS)


@functools.cache
def study(name):
    """With run times that are the same on every machine, so that the page is too."""
    record = _MAKERS[name]()
    seconds = [0.01 * (1 + run.instance % 4 + run.configuration % 3) for run in record.runs]
    runs = [run._replace(result=run.result._replace(seconds=s)) for run, s in zip(record.runs, seconds, strict=True)]
    return dataclasses.replace(record, runs=runs)
