"""irace's target runner as a solver: the command line that irace would give it, and the cost that it prints."""

import math
import os
import re
import shlex
from collections import deque
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Decimal
from typing import IO, Any, ClassVar

from tuner.errors import InputError
from tuner.space.operations import Arithmetic
from tuner.space.parameters import Params
from tuner.targets.jobs import Job
from tuner.targets.printed import COLOURS, whole_lines
from tuner.targets.program import LATER, Program
from tuner.targets.result import Result, failure, scored
from tuner.targets.wrapper_results import report_of, reported_in, reported_text, result_of_report
from tuner.text import number_in, positional, shown

DEFAULT_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_ACLIB_CMDLINE = "--instance {instance} --seed {seed} --config {targetRunnerArgs}"
PLACEHOLDER = re.compile(r"\{(configurationID|instanceID|seed|instance|bound|targetRunnerArgs|targetRunner)\}")
# Unicode's non-characters stand in for paths while a line is split, so that a space in a path splits nothing.
_RUNNER, _INSTANCE = "\ufdd0", "\ufdd1"


@dataclass(frozen=True)
class TargetRunner(Program):
    """`command` ends with the runner, after its launcher if it has one. `folder` is irace's `execDir`."""

    kind: ClassVar[str] = "irace"
    arithmetic: ClassVar[Arithmetic] = "binary"  # its space's expressions mean what they do in R

    cmdline: str = DEFAULT_CMDLINE
    # For each instance from a list: the folder that goes in front, and its line. Any other instance is one word.
    lines: dict[str, list[str]] = field(default_factory=dict)
    least_seconds: float = 0.0
    # boundMax, where capping is off. With capping, the cost is a time and each job has its own bound.
    fixed_bound: float | None = field(default=None, metadata=LATER)
    bound_digits: int = field(default=0, metadata=LATER)
    is_aclib: bool = field(default=False, metadata=LATER)

    def check(self, names: list[str]) -> None:
        self.executable()

    def check_cutoff(self, names: Any, cutoff: float | None) -> None:
        """{bound} is empty where there is none."""

    def rounded_cap(self, cap: float) -> float:
        """Up to `boundDigits` places, and never to 0: a runner may count in whole seconds."""
        units = Decimal(positional(cap)).scaleb(self.bound_digits).to_integral_value(ROUND_CEILING)
        return float(max(units, Decimal(1)).scaleb(-self.bound_digits))

    def outlines(self) -> list[list[str]]:
        """The runner is a main part, whatever launches it."""
        runner = self.command[-1]
        words = [word.replace("{targetRunner}", runner) for word in split_words(self.cmdline)]
        return [[*self._start(), *words], [runner]]

    def _start(self) -> list[str]:
        """What goes before `cmdline`: the launcher, and the runner unless `cmdline` places it."""
        if len(self.command) > 1 and "{targetRunner}" in self.cmdline:
            return self.command[:1]
        return self.command

    def is_told(self, name: str) -> bool:
        placeholder = "bound" if name == "cutoff" else name
        return self.is_aclib or f"{{{placeholder}" in self.cmdline  # {instanceID} will do too

    def words(self, job: Job, instance: Any) -> list[str]:
        path, line = self.lines.get(str(instance), [str(instance), ""])
        bound = job.cutoff or self.fixed_bound
        cmdline = self.cmdline
        if self.is_aclib:
            cmdline = f"--cutoff {{bound}} {_ACLIB_CMDLINE}" if bound else _ACLIB_CMDLINE
        values = {
            "configurationID": job.configuration,
            "instanceID": job.instance + 1,
            "seed": job.seed,
            "instance": (_INSTANCE if path else "") + line,
            "bound": positional(bound) if bound else "",
            "targetRunner": _RUNNER,
            "targetRunnerArgs": self._switched(job.params),
        }
        # Filled in first and split afterwards, as by irace and its shell: quotes can hold several parts together.
        words = split_words(PLACEHOLDER.sub(lambda match: str(values[match[1]]), cmdline))
        return self._start() + [word.replace(_RUNNER, self.command[-1]).replace(_INSTANCE, path) for word in words]

    def parameter_words(self, params: Params) -> list[str]:
        return split_words(self._switched(params))

    def _switched(self, params: Params) -> str:
        texts = {name: value if isinstance(value, str) else positional(value) for name, value in params.items()}
        if self.is_aclib:
            return " ".join(f"-{self.switches[name]} {text}" for name, text in texts.items())
        return " ".join(self.switches[name] + text for name, text in texts.items())

    def read_output(self, stream: IO[bytes]) -> str:
        """The last line. irace also takes cost and time on a line each, where they are all that is printed."""
        if self.is_aclib:
            return reported_text(stream)
        lines: deque[str] = deque(maxlen=3)
        for piece in whole_lines(stream):
            text = COLOURS.sub("", piece.decode("utf-8-sig", "replace"))
            lines.extend(filter(None, map(str.strip, text.splitlines())))
        if len(lines) == 2 and all(number_in(line) is not None for line in lines):
            return " ".join(lines)
        return lines[-1] if lines else ""

    def result_of(self, job: Job, found: str, seconds: float, error: str) -> Result:
        is_time = job.cutoff is not None
        if self.is_aclib:
            report = report_of(found or reported_in(error))
            cost = report.runtime if report.quality is None else report.quality
            result = result_of_report(report, cost, is_time, seconds, error)
            return result._replace(seconds=max(result.seconds, self.least_seconds))
        result = self.read_score(found, seconds, error)
        if is_time and result.cause == "infinite score":  # which the study would take for a run that was cut off
            return result._replace(cause="rejected")
        return result

    def read_score(self, last_line: str, seconds: float, error: str) -> Result:
        # irace reads both streams as one, so a runner may print its cost to either.
        line = last_line or error.strip().rpartition("\n")[2]
        numbers = [number_in(word) for word in line.split()]
        if len(numbers) not in (1, 2) or numbers[0] is None or numbers[-1] is None:
            return failure("no score", seconds, f"{error}\nthe last line is not 'cost' or 'cost time': {line[-200:]!r}")
        if len(numbers) == 2 and 0 <= numbers[-1] < math.inf:
            seconds = numbers[-1]
        return scored(numbers[0], max(seconds, self.least_seconds), error)


def shell_sign_in(command: str) -> str | None:
    """The first character outside quotes that only a shell would understand."""
    unquoted = re.sub(r"""\\.|"[^"]*"|'[^']*'""", "", command)
    sign = re.search(r"[|&;<>`$]", unquoted)
    return sign[0] if sign else None


def split_words(text: str) -> list[str]:
    """As the platform's shell would split it, expanding nothing."""
    if not re.search(r"""["'\\]""", text):
        return re.findall(r"[^ \t\r\n]+", text)
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":
        lexer.quotes, lexer.escape = '"', ""
    try:
        return list(lexer)
    except ValueError:
        raise InputError(f"a quote or backslash is left open in {shown(text.strip())}") from None
