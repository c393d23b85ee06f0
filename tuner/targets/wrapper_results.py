"""The line by which a ParamILS, SMAC or AClib wrapper reports a run, in its old form or as JSON."""

import json
import math
import re
from typing import IO, Any, NamedTuple

from tuner.targets.printed import COLOURS, whole_lines
from tuner.targets.result import ABORTED, Result, cut_off, failure, scored
from tuner.text import number_in

EXAMPLE = "Result of this algorithm run: SUCCESS, <runtime>, <runlength>, <quality>, <seed>"

_RESULT_LINE = re.compile(
    r"^[ \t\ufeff]*+(?:final[ \t]*+)?result[ \t]*+(?:of|for)[ \t]*+"
    r"(?:(?:this)?[ \t]*+(?:algorithm[ \t]*+run|wrapper)|paramils|smac|hal)[ \t]*+:(.*)",
    re.IGNORECASE | re.MULTILINE,
)
_SUCCESSES = ("SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE")
_FAILURES = {"CRASHED": "crashed", "MEMOUT": "out of memory", "ABORT": ABORTED}
_TIMEOUT = "TIMEOUT"


class WrapperReport(NamedTuple):
    status: str
    runtime: float | None
    quality: float | None
    text: str


def reported_text(stream: IO[bytes]) -> str:
    """What the last result line says. The generic wrapper prints both forms, and its JSON says more."""
    found = ""
    for piece in whole_lines(stream):
        found = reported_in(piece.decode(errors="replace"), found)
    return found


def reported_in(output: str, earlier: str = "") -> str:
    found = earlier
    for match in _RESULT_LINE.finditer(COLOURS.sub("", output).replace("\r", "\n")):
        text = match[1].strip()
        if text.startswith("{") or not found.startswith("{"):
            found = text
    return found


def report_of(text: str) -> WrapperReport:
    if not text.startswith("{"):
        status, runtime, _, quality, *_ = [*map(str.strip, text.split(",")), "", "", ""]
        return WrapperReport(status.upper(), number_in(runtime), number_in(quality), text)
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = {}
    status = str(fields.get("status", "")).upper()
    return WrapperReport(status, _number(fields.get("runtime")), _number(fields.get("cost")), text)


def _number(value: Any) -> float | None:
    return number_in(str(value)) if isinstance(value, int | float | str) else None


def result_of_report(report: WrapperReport, score: float | None, is_time: bool, seconds: float, error: str) -> Result:
    """`score` is the report's field that is minimised. `seconds`, the measured ones, stand in for no runtime."""
    if report.runtime is not None and 0 < report.runtime < math.inf:
        seconds = report.runtime
    said = f"{error}\nthe wrapper reported: {report.text[:300]}"
    if not report.text:
        return failure("no score", seconds, f"{error}\nthe wrapper printed no line such as {EXAMPLE!r}")
    if report.status in _FAILURES:
        return failure(_FAILURES[report.status], seconds, said)
    if report.status not in (*_SUCCESSES, _TIMEOUT):
        statuses = ", ".join([*_SUCCESSES[:3], _TIMEOUT, *_FAILURES])
        return failure("no score", seconds, f"{said}\nits status must be one of {statuses}")
    if is_time and report.status == _TIMEOUT:
        return cut_off(seconds, seconds)  # the study puts the run's cap in its place
    if score is None:
        return failure("no score", seconds, f"{said}\nits {'runtime' if is_time else 'quality or cost'} is no number")
    return scored(score, seconds, error)
