"""A scenario file of ParamILS, SMAC or AClib: `key = value` lines, each key in any of its spellings."""

import difflib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from tuner.errors import warn
from tuner.scenario.places import MAX_SOURCE_BYTES, Place
from tuner.text import number_in, read_text, shown

MAX_KEYS = 1000

# The keys that are read, each with its other spellings in ParamILS 2.3, SMAC 2.10 and SMAC3 1.
_SPELLINGS = {
    "algo": "algo-exec ta",
    "execdir": "algo-exec-dir",
    "experiment_dir": "",
    "paramfile": "pcs-file pcs_fn",
    "run_obj": "run-objective",
    "overall_obj": "intra-obj intra-instance-obj",
    "par_factor": "",
    "cutoff_time": "cutoff algo-cutoff-time target_run_cputime_limit",
    "cutoff_length": "algo-cutoff-length",
    "deterministic": "algo-deterministic",
    "tunerTimeout": "cputime_limit tunertime-limit algo_runs_timelimit",
    "wallclock_limit": "runtime-limit",
    "runcount_limit": "numberOfRunsLimit numRunsLimit totalNumRunsLimit ta_run_limit maxEvals",
    "instance_file": "instance_seed_file instances instance-dir train_inst_fn",
    "test_instance_file": "test_instance_seed_file test-instances test-instance-dir test_inst_fn",
    "instance_suffix": "instance-regex",
    "test_instance_suffix": "test-instance-regex",
    "use_instances": "",
    "adaptive_capping": "ac capping",
    "cost_for_crash": "transform-crashed-quality-value",
    "retry_crashed_count": "retryCrashedRunCount retryTargetAlgorithmRunCount",
    "initial_incumbent": "",
    "cli_call_params_with_quotes": "",
    "cores": "cli-cores numConcurrentAlgoExecs maxConcurrentAlgoExecs numberOfConcurrentAlgoExecs",
    "seed": "numRun",
    "aclib": "",
    "tae": "targetAlgorithmEvaluator",
    "inter_obj": "inter-instance-obj",
    "multi_objectives": "",
    "tae_transform": "",
    "search_subspace": "search-subspace-file",
    "option_file": "option-file2 secondaryOptionsFile",
}
# These change what is tuned. Each has the values that change nothing, and what to do instead.
_REFUSED = {
    "tae": (("cli", "old", "aclib"), "let a wrapper make the runs"),
    "inter_obj": (("mean",), "instances are compared by their mean; set the penalty with overall_obj"),
    "multi_objectives": (("cost",), "let the wrapper report one quality"),
    "tae_transform": (("false", "0"), "let the wrapper transform its result"),
    "search_subspace": ((), "give each fixed parameter a single value in the parameter file"),
    "option_file": ((), "put its options into the scenario"),
}
# irace has these too.
_SHARED_WITH_IRACE = ("execdir", "deterministic", "seed", "aclib", "instances", "testinstances", "capping")
_IRACE_KEY = re.compile(
    r"(?m)^[ \t]*(?:parameterFile|targetRunner|maxExperiments|maxTime|trainInstances(?:Dir|File))\b"
)
_ASSIGNMENT = re.compile(r"-{0,2}([A-Za-z][\w.-]*+)(?:\s*+[=:]\s*+|\s++|$)(.*)")
_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*+"|'[^']*+'|(?<=\S)#|[^#])*+""")
_TRUTHS = {"1": True, "true": True, "yes": True, "on": True, "0": False, "false": False, "no": False, "off": False}
_UNLIMITED = ("max", "inf", "infinity", "none")
# SMAC's "no limit" is the largest whole number of 32 bits, or of 64, or the largest float.
_LARGEST_LIMIT = 2**31 - 1


def _folded(key: str) -> str:
    return key.lower().replace("-", "").replace("_", "")


_KEYS = {_folded(spelling): key for key, others in _SPELLINGS.items() for spelling in [key, *others.split()]}


def is_aclib_scenario(text: str) -> bool:
    """Whether it has more keys that only these scenarios have than keys that only irace's have."""
    found = (_ASSIGNMENT.fullmatch(line.strip()) for line in text.split("\n"))
    keys = {_folded(match[1]) for match in found if match}
    return len(keys.intersection(_KEYS).difference(_SHARED_WITH_IRACE)) > len(_IRACE_KEY.findall(text))


class _Entry(NamedTuple):
    place: Place
    spelling: str
    text: str


class AclibKeys:
    """A key without a value counts as not set. `overrides` has the text of flags, by key."""

    def __init__(self, path: Path, encoding: str | None, overrides: Mapping[str, str]) -> None:
        self.path = path
        self.ignored: list[str] = []
        self._entries: dict[str, _Entry] = {}
        rows = enumerate(read_text(path, encoding, MAX_SOURCE_BYTES).split("\n"), 1)
        lines = [(Place(path, number), next(_BEFORE_COMMENT.finditer(row))[0].strip()) for number, row in rows]
        lines = [(place, line) for place, line in lines if line and not line.startswith(("!", "%"))]
        if len(lines) > MAX_KEYS:
            raise lines[MAX_KEYS][0].error(f"a scenario may have {MAX_KEYS:,} keys, and this is one more")
        for place, line in lines:
            self._add(place, line)
        for flag, text in overrides.items():
            self._entries[_KEYS[_folded(flag)]] = _Entry(Place(flag), flag.lstrip("-"), text)
        for key, (harmless, advice) in _REFUSED.items():
            value = self.text(key)
            if value is not None and value.lower() not in harmless:
                raise self.error(key, f"{shown(value)} is not supported: {advice}")

    def _add(self, place: Place, line: str) -> None:
        match = _ASSIGNMENT.fullmatch(line)
        if not match:
            raise place.error(f"expected a line such as cutoff_time = 60, not {shown(line)}")
        spelling, text = match.groups()
        key = _KEYS.get(_folded(spelling))
        if key is None:
            self.ignored.append(spelling)
            for near in difflib.get_close_matches(_folded(spelling)[:80], _KEYS, n=1, cutoff=0.88):
                warn(f"{place}: the key {spelling!r} is ignored; did you mean {_KEYS[near]!r}?")
        elif text:
            earlier = self._entries.get(key)
            if earlier and earlier.text != text:
                warn(f"{place}: {spelling} replaces {earlier.spelling} = {earlier.text} of line {earlier.place.line}")
            self._entries[key] = _Entry(place, spelling, text)

    def place(self, key: str) -> Place:
        return self._entries[key].place if key in self._entries else Place(self.path)

    def error(self, key: str, problem: str) -> Exception:
        spelling = self._entries[key].spelling if key in self._entries else key
        return self.place(key).error(f"{spelling}: {problem}")

    def as_written(self, key: str) -> str | None:
        return self._entries[key].text if key in self._entries else None

    def text(self, key: str) -> str | None:
        """Without the quotes that some people put round a value."""
        text = self.as_written(key)
        if text and len(text) > 2 and text[0] == text[-1] and text[0] in "\"'" and text.count(text[0]) == 2:
            return text[1:-1]
        return text

    def required(self, key: str, meaning: str) -> str:
        text = self.text(key)
        if text is None:
            raise self.place(key).error(f"the key {key} is missing, which gives {meaning}")
        return text

    def truth(self, key: str, default: bool) -> bool:
        text = self.text(key)
        if text is not None and text.lower() not in _TRUTHS:
            raise self.error(key, f"must be 0, 1, true or false, not {shown(text)}")
        return default if text is None else _TRUTHS[text.lower()]

    def number(self, key: str, least: float = -math.inf) -> float | None:
        text = self.text(key)
        if text is None:
            return None
        number = number_in(text)
        if number is None or not math.isfinite(number) or number < least:
            rule = "a number" if least == -math.inf else f"a number of {least:g} or more"
            raise self.error(key, f"must be {rule}, not {shown(text)}")
        return number

    def whole(self, key: str, least: int) -> int | None:
        number = self.number(key, least)
        if number is not None and not number.is_integer():
            raise self.error(key, f"must be a whole number, not {shown(self.text(key) or '')}")
        return None if number is None else int(number)

    def limit(self, key: str) -> float | None:
        """None where there is no limit."""
        text = self.text(key)
        if text is None or text.lower() in _UNLIMITED:
            return None
        number = self.number(key)
        if number is None or number <= 0:
            raise self.error(key, f"must be a number above 0, not {shown(text)}")
        return number if number < _LARGEST_LIMIT else None
