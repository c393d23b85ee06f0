"""The wrapper of a ParamILS, SMAC or AClib scenario as a solver, in either of its two protocols."""

import dataclasses
from dataclasses import dataclass, field
from typing import IO, Any, ClassVar

from tuner.space.parameters import Params
from tuner.targets.jobs import Job
from tuner.targets.program import Program
from tuner.targets.protocol import Examiner, Finding
from tuner.targets.result import Result
from tuner.targets.wrapper_results import report_of, reported_in, reported_text, result_of_report
from tuner.text import positional

NO_LIMIT = 2**31 - 1
# What a wrapper gets for an instance, or for its further information, where there is none.
NOTHING = "0"
_SEED_OF_DETERMINISTIC_RUN = -1
# Seeds from here on are validation's, which no list may replace.
FIRST_FRESH_SEED = 2**30


@dataclass(frozen=True)
class Wrapper(Program):
    """`command` is the scenario's `algo`, and `folder` its `execdir`."""

    kind: ClassVar[str] = "wrapper"

    is_aclib2: bool = False
    minimises_runtime: bool = False
    cutoff_time: float | None = None  # for runs of which quality counts. Others have a cap each
    cutoff_length: int = NO_LIMIT
    is_deterministic: bool = False
    quotes_values: bool = False
    # By an instance's name in the study, where its list gave any of these.
    spellings: dict[str, str] = field(default_factory=dict)
    information: dict[str, str] = field(default_factory=dict)
    seeds: dict[str, list[int]] = field(default_factory=dict)

    def examined_by(self, examiner: Examiner[Finding]) -> Finding:
        """A longer list of instances leaves the solver the same."""
        return Program.examined_by(dataclasses.replace(self, spellings={}), examiner)

    def check(self, names: list[str]) -> None:
        self.executable()

    def check_cutoff(self, names: Any, cutoff: float | None) -> None:
        """The scenario's reader has done so."""

    def is_told(self, name: str) -> bool:
        return True

    def accepts_exit(self, status: int) -> bool:
        """As in SMAC, only the result line counts, unless a signal ended the wrapper."""
        return 0 <= status < 128

    def words(self, job: Job, instance: Any) -> list[str]:
        name = str(instance)
        spelling = self.spellings.get(name, name)
        seed = self._seed(job, name)
        cutoff = job.cutoff or self.cutoff_time
        configuration = self.parameter_words(job.params)
        if self.is_aclib2:
            of_instance = [] if spelling == NOTHING and name not in self.spellings else ["--instance", spelling]
            of_cutoff = ["--cutoff", positional(cutoff)] if cutoff else []
            return [*self.command, *of_instance, *of_cutoff, "--seed", str(seed), "--config", *configuration]
        information = self.information.get(name, NOTHING)
        limits = [positional(cutoff or NO_LIMIT), str(self.cutoff_length)]
        return [*self.command, spelling, information, *limits, str(seed), *configuration]

    def _seed(self, job: Job, name: str) -> int:
        listed = self.seeds.get(name)
        if listed and (self.is_deterministic or job.seed < FIRST_FRESH_SEED):
            return listed[job.seed % len(listed)]
        if self.is_deterministic and not self.is_aclib2:
            return _SEED_OF_DETERMINISTIC_RUN
        return job.seed

    def parameter_words(self, params: Params) -> list[str]:
        quote = "'" if self.quotes_values else ""
        return [word for name, value in params.items() for word in (f"-{name}", f"{quote}{value}{quote}")]

    def read_output(self, stream: IO[bytes]) -> str:
        return reported_text(stream)

    def read_score(self, last_line: str, seconds: float, error: str) -> Result:
        report = report_of(last_line or reported_in(error))
        score = report.runtime if self.minimises_runtime else report.quality
        return result_of_report(report, score, self.minimises_runtime, seconds, error)
