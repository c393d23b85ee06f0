"""The table of a study's settings. `--help` imports this, so it is light.

A setting's check, flag, file key, line in the report and place in a study's identity all come from its entry.
To add one, declare a field of `StudySettings`, and give `tuner.tune` and `tuner.Tuning` the keyword.
"""

import dataclasses
import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from tuner.errors import InputError, unknown
from tuner.scenario.checks import boolean, configurations, finite, one_of, positive, seconds, studies, whole

MAX_RUNS = 10_000_000
USUAL_PENALTY = 10.0


class _Unsaid(int):
    """A keyword's default, which can be told from the same number given by the caller."""


USUAL_RUNS = _Unsaid(1000)


class Identity(enum.Enum):
    """When a setting's value tells one study from another."""

    # Stored studies' folders are named by a hash of these, in the table's order. So add none, and move none.
    ALWAYS = enum.auto()
    # While such a setting has its default, a study is what it was before the setting existed.
    WHEN_SET = enum.auto()
    NEVER = enum.auto()


@dataclass(frozen=True)
class Flag:
    """How a setting is written on the command line. `bool` makes a switch, and `list` a flag that can be repeated."""

    type: type
    metavar: str | None = None
    name: str | None = None  # where it is not the keyword with dashes


@dataclass(frozen=True)
class Setting:
    help: str
    default: Any = None
    # From the key and a given value to its plain form. None where the space or the method does the checking.
    check: Callable[[str, Any], Any] | None = None
    # What None stands for, from the settings above this one and the solver.
    derive: Callable[[dict[str, Any], Any], Any] | None = None
    flag: Flag | None = None
    identity: Identity = Identity.WHEN_SET
    label: str | None = None  # of its line in the report, which it gets once it is set
    is_file_key: bool = True
    is_keyword: bool = True  # of `tuner.tune`

    @property
    def keyword_default(self) -> Any:
        if self.derive and not isinstance(self.default, _Unsaid):
            return None
        return self.default


def validation_allowance(given: int | None, runs: int) -> int:
    if given is None:
        return max(2, runs * 3 // 10)
    return _pairs("validation_runs", given)


def _pairs(key: str, value: Any) -> int:
    if whole(key, value, 0, MAX_RUNS) == 1:
        raise InputError(f"{key} must be 0, or 2 or more to make a pair, not 1", key=(key,))
    return int(value)


def _clock(key: str, value: Any) -> str | None:
    """A program's "output" says that the tuner measures nothing."""
    chosen = one_of(key, value, ("time", "cpu", "output"))
    return None if chosen == "output" else chosen


def _solvers_clock(above: dict[str, Any], solver: Any) -> str | None:
    own = getattr(solver, "score", None)
    return own if isinstance(own, str) else None


def _solvers_trait(name: str, usual: str) -> Callable[[dict[str, Any], Any], str]:
    """What a solver says of its own scores does not hold for its measured times."""

    def derive(above: dict[str, Any], solver: Any) -> str:
        return usual if above["score"] else getattr(solver, name, usual)

    return derive


def _penalty(key: str, value: Any) -> float:
    if finite(key, value) < 1:
        problem = f"{key} must be 1 or more, since a run that is cut off took at least the cut-off, not {value!r}"
        raise InputError(problem, key=(key,))
    return float(value)


def _setting(help: str, default: Any = None, **entry: Any) -> Any:
    return dataclasses.field(default=default, metadata={"setting": Setting(help, default, **entry)})


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The checked settings that a study's definition holds. A stored study that lacks one has its default."""

    method: str = _setting(
        "the method of the search",
        default="auto",
        identity=Identity.ALWAYS,
        is_file_key=False,  # the command chooses it
    )
    sampler: str | None = _setting(
        "Optuna's: tpe (default), cmaes, qmc, random or gp",
        derive=lambda above, solver: "tpe" if above["method"] == "optuna" else None,
        flag=Flag(str, "NAME"),
        identity=Identity.ALWAYS,
    )
    score: str | None = _setting(
        "time or cpu: the tuner measures wall or processor seconds, and they are the score",
        check=_clock,
        derive=_solvers_clock,
        flag=Flag(str, "CLOCK"),
        label="Measured score",
    )
    cutoff: float | None = _setting(
        "the score is a time, and this is the most that a run may take",
        check=positive,
        flag=Flag(float, "T"),
        label="Cut-off",
    )
    solver_time: float | None = _setting(
        "the search's allowance, as the sum of its runs' times",
        check=positive,
        flag=Flag(float, "T"),
        label="Solver time",
    )
    direction: str = _setting(
        "minimize or maximize",
        default="minimize",
        check=partial(one_of, options=("minimize", "maximize")),
        derive=_solvers_trait("direction", "minimize"),
        flag=Flag(str, "WAY"),
        identity=Identity.ALWAYS,
    )
    aggregate: str = _setting(
        "mean, or relative to the defaults on each instance",
        default="mean",
        check=partial(one_of, options=("mean", "relative")),
        derive=_solvers_trait("aggregate", "mean"),
        flag=Flag(str, "HOW"),
        identity=Identity.ALWAYS,
    )
    runs: int = _setting(
        "the search's allowance (default 1000, or no limit with --solver-time)",
        default=USUAL_RUNS,
        check=partial(whole, least=1, most=MAX_RUNS),
        derive=lambda above, solver: MAX_RUNS if above["solver_time"] else USUAL_RUNS,
        flag=Flag(int, "N"),
        identity=Identity.ALWAYS,
    )
    validation_runs: int = _setting(
        "on top of --runs (default 30% of them; 0 skips)",
        default=300,
        check=_pairs,
        derive=lambda above, solver: validation_allowance(None, above["runs"]),
        flag=Flag(int, "N"),
        identity=Identity.ALWAYS,
    )
    seed: int = _setting(
        "the study's seed (default 0)",
        default=0,
        check=partial(whole, least=0),
        flag=Flag(int, "N"),
        identity=Identity.ALWAYS,
    )
    batch: int | None = _setting(
        "runs that may be unfinished at once (each method has its default)",
        check=partial(whole, least=1, most=MAX_RUNS),
        flag=Flag(int, "N"),
        identity=Identity.ALWAYS,
        label="Batch",
    )
    deterministic: bool = _setting(
        "the solver ignores its seed, so no run is made twice",
        default=False,
        check=boolean,
        flag=Flag(bool, "0|1"),  # irace's option of this name has a value
        identity=Identity.ALWAYS,
        label="Deterministic",
    )
    failure_score: float | None = _setting(
        "what a failed run scores (default: worse than any score)",
        check=finite,
        flag=Flag(float, "X"),
        identity=Identity.ALWAYS,
        label="Score of a failed run",
    )
    retries: int = _setting(
        "how often a failed run is tried again",
        default=0,
        check=partial(whole, least=0),
        flag=Flag(int, "N"),
        identity=Identity.ALWAYS,
        label="Retries",
    )
    timeout: float | None = _setting(
        "seconds for one run",
        check=seconds,
        flag=Flag(float, "S"),
        identity=Identity.ALWAYS,
        label="Seconds for one run",
    )
    max_solver_seconds: float | None = _setting(
        "the first release's name for solver_time, which the hashes of its folders hold",
        check=seconds,
        identity=Identity.ALWAYS,
        is_file_key=False,
        is_keyword=False,
    )
    asynchronous: bool = _setting(
        "give every free worker a run at once; the result then depends on timing",
        default=False,
        check=boolean,
        # Measured times never repeat, so a window would only keep workers waiting.
        derive=lambda above, solver: bool(above["cutoff"] and above["score"]),
        flag=Flag(bool, name="--async"),
        label="Asynchronous",
    )
    penalty: float = _setting(
        "a run that fails or reaches the cut-off counts as so many cut-offs (default 10)",
        default=USUAL_PENALTY,
        check=_penalty,
        derive=lambda above, solver: USUAL_PENALTY,
        flag=Flag(float, "X"),
        label="Penalty",
    )
    capping: bool = _setting(
        "end a run early once it is far slower than the incumbent (default: on, with --cutoff)",
        default=True,
        check=boolean,
        derive=lambda above, solver: True,
        flag=Flag(bool, "0|1"),
        label="Capping",
    )
    max_changes: int | None = _setting(
        "the most parameters that the pick may change from the defaults",
        check=partial(whole, least=1),
        flag=Flag(int, "N"),
        label="Most changes",
    )
    patience: int | None = _setting(
        "end the search after so many runs without a better incumbent",
        check=partial(whole, least=1),
        flag=Flag(int, "N"),
        label="Patience",
    )

    def identifying_settings(self) -> dict[str, Any]:
        always, when_set = {}, {}
        for name, setting in STORED_SETTINGS.items():
            value = getattr(self, name)
            if setting.identity is Identity.ALWAYS:
                always[name] = value
            elif setting.identity is Identity.WHEN_SET and value != setting.default:
                when_set[name] = value
        return always | dict(sorted(when_set.items()))


STORED_SETTINGS: dict[str, Setting] = {
    field.name: field.metadata["setting"] for field in dataclasses.fields(StudySettings)
}

SETTINGS: dict[str, Setting] = {
    # The definition holds these in forms of its own, once they have met the space and the solver.
    "test_instances": Setting("what validation runs on", identity=Identity.ALWAYS),
    "defaults": Setting("the configuration to beat", identity=Identity.ALWAYS, is_file_key=False),
    "forbidden": Setting(
        "never run a configuration for which this is true; can be repeated",
        default=(),
        flag=Flag(list, "RULE"),
        identity=Identity.ALWAYS,
    ),
    "start": Setting("configurations to try first", default=(), check=configurations, identity=Identity.ALWAYS),
    "prior": Setting(
        "an earlier study, whose runs the search starts from; can be repeated",
        default=(),
        check=studies,
        flag=Flag(list, "STUDY"),
    ),
    **STORED_SETTINGS,
    # Each sitting of a study may have its own.
    "max_seconds": Setting(
        "stop the search after this long",
        check=seconds,
        flag=Flag(float, "S"),
        identity=Identity.NEVER,
    ),
}


def checked_settings(given: Mapping[str, Any], solver: Any) -> dict[str, Any]:
    """Every setting's value: the given one in its plain form, or else its default."""
    for name in given:
        if name not in SETTINGS:
            raise unknown("setting", name, SETTINGS)
    values: dict[str, Any] = {}
    for name, setting in SETTINGS.items():
        value = given.get(name, setting.keyword_default)
        if setting.derive and (value in (None, "") or isinstance(value, _Unsaid)):
            value = setting.derive(values, solver)
        is_left_out = value is None and setting.default is None
        if setting.check and not is_left_out:
            value = setting.check(name, value)
        values[name] = value
    return values
