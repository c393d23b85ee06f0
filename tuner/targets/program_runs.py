"""One run of a program: its files and its start, and the result that its ending stands for."""

import contextlib
import io
import shlex
import signal
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from tuner.errors import InputError
from tuner.targets.jobs import Job, Workload
from tuner.targets.launch import Ending, Launch, Limits
from tuner.targets.placeholders import filled
from tuner.targets.printed import Lookout
from tuner.targets.processes import Supervisor, describe_exit, remove_folder
from tuner.targets.program import Program
from tuner.targets.result import Result, cut_off, failure, scored
from tuner.targets.watch import Transcript, Watch

_LIMIT_SIGNALS = [getattr(signal, name) for name in ("SIGXCPU", "SIGALRM") if hasattr(signal, name)]
# How a program that was told its cap ends there: with a SAT solver's 0 for "unknown", as `timeout` does, or by the
# signal of `ulimit -t` or of an alarm, which a shell reports as 128 more.
_USUAL_CUTOFF_CODES = (0, 124, *(-number for number in _LIMIT_SIGNALS), *(128 + number for number in _LIMIT_SIGNALS))
_SAT_CODES = (10, 20, 30)


class _Invocation(NamedTuple):
    words: list[str]
    folder: str
    variables: dict[str, str | None]
    files: dict[Path, bytes]
    score_path: Path | None


def _invocation(program: Program, job: Job, instance: Any, scratch: Path | None) -> _Invocation:
    """Raises ValueError for a value that a template cannot hold."""
    values = program.placeholder_values(job, instance, scratch)
    given = {name: value for name, value in values.items() if value is not None}
    variables = {name: filled(text, given) for name, text in (program.env or {}).items()}
    if scratch is None:
        return _Invocation(program.words(job, instance), program.folder, variables, {}, None)
    settings = program.setting_lines(job.params)
    if program.runs_in_scratch:
        variables.setdefault("PWD", str(scratch))
    return _Invocation(
        words=program.filled_command(job, values),
        folder=str(scratch) if program.runs_in_scratch else program.folder,
        variables=variables,
        files={scratch / template.name: template.filled(values, settings) for template in program.templates},
        score_path=program.score_path(values, scratch) if program.score_file else None,
    )


class _CopiedStream:
    def __init__(self, stream: IO[bytes], copy: Callable[[bytes], None]) -> None:
        self._stream = cast(io.BufferedIOBase, stream)
        self._copy = copy

    def read1(self, size: int) -> bytes:
        chunk = self._stream.read1(size)
        self._copy(chunk)
        return chunk


class ProgramRuns:
    def __init__(self, workload: Workload, watch: Watch) -> None:
        self._workload, self._watch = workload, watch
        self._program: Program = workload.solver
        self._executable = self._program.executable()
        self._needs_scratch = self._program.needs_scratch  # which reads the templates, once

    def make(self, supervisor: Supervisor, launcher: Callable[[Launch], Ending], job: Job) -> Result:
        transcript = self._watch.transcript_for(job)
        with self._scratch_folder(supervisor, transcript) as scratch:
            try:
                invocation = _invocation(self._program, job, self._workload.instances[job.instance], scratch)
            except InputError:
                raise
            except ValueError as error:
                return failure("cannot start", 0.0, f"the template cannot be filled in: {error}")
            _write_files(invocation, transcript)
            words = [self._executable, *invocation.words[1:]]
            limits = Limits(self._workload.clock, job.cutoff, self._workload.timeout)
            launch = Launch(
                words, invocation.folder, invocation.variables, limits, transcript, self._program.success_pattern
            )
            try:
                ending = launcher(launch)
            except InputError:
                raise
            except (OSError, ValueError) as error:
                return failure("cannot start", 0.0, f"{invocation.words[0]}: {error}")
            return self._result(job, ending, invocation.score_path)

    @contextlib.contextmanager
    def _scratch_folder(self, supervisor: Supervisor, transcript: Transcript) -> Iterator[Path | None]:
        if not self._needs_scratch:
            yield None
            return
        try:
            folder = transcript.folder / "scratch" if transcript.folder else supervisor.new_scratch_folder()
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"a scratch folder cannot be made (TMPDIR says where): {error}") from None
        try:
            yield folder
        finally:
            if not transcript.folder:
                remove_folder(folder)

    def launch_directly(self, supervisor: Supervisor, launch: Launch) -> Ending:
        """For a run that the tuner does not measure."""
        in_output, in_errors = (Lookout(launch.success_pattern, launch.transcript.writer) for _ in range(2))
        began = time.perf_counter()
        child = supervisor.start(launch.words, launch.folder, variables=launch.variables, copy_errors=in_errors.write)
        child.limit_to(launch.limits.timeout)
        found = self._program.read_output(cast(IO[bytes], _CopiedStream(child.stdout, in_output.write)))
        status = supervisor.finish(child)
        return Ending(
            status=status,
            seconds=time.perf_counter() - began,
            error_output=child.errors.text(),
            found=found,
            timed_out=child.timed_out,
            shows_success=in_output.has_seen or in_errors.has_seen,
        )

    def _result(self, job: Job, ending: Ending, score_path: Path | None) -> Result:
        cap, seconds = job.cutoff, ending.seconds
        if cap is not None and ending.reached_cap:
            return cut_off(cap, seconds)
        if ending.timed_out:
            return failure("time-out", seconds, f"{ending.error_output}\nstopped after {self._workload.timeout} s")
        if cap is not None and ending.status in (self._program.cutoff_codes or ()):
            return cut_off(cap, seconds)
        exited_well = self._program.accepts_exit(ending.status)
        if exited_well and ending.shows_success:
            return self._score(job, ending, score_path)
        if cap is not None and self._has_stopped_itself(job, cap, ending, score_path):
            return cut_off(cap, seconds)
        if exited_well:
            reason = "success_pattern matches nothing in its output"
            return failure("no score", seconds, f"{ending.error_output or ending.found}\n{reason}")
        cause, in_words = describe_exit(ending.status)
        if ending.status in _SAT_CODES and self._program.exit_codes == [0] and self._program.kind == Program.kind:
            in_words += ", by which SAT solvers mean success; if this one does, set exit_codes = [10, 20, 30]"
        return failure(cause, seconds, f"{ending.error_output or ending.found}\n{in_words}")

    def _has_stopped_itself(self, job: Job, cap: float, ending: Ending, score_path: Path | None) -> bool:
        """For a run that did not succeed. Many solvers have an exit code of their own for their limit."""
        if self._program.is_told("cutoff"):
            # Under processor time, its own limit may be on the wall clock.
            has_had_its_time = self._workload.clock is not None and ending.seconds >= cap
            has_usual_code = ending.status in _USUAL_CUTOFF_CODES and not self._program.accepts_exit(ending.status)
            if has_usual_code or has_had_its_time:
                return True
        if self._workload.clock:
            return False
        printed = self._score(job, ending, score_path).score
        return printed is not None and printed >= cap

    def _score(self, job: Job, ending: Ending, score_path: Path | None) -> Result:
        if ending.measured is not None:
            return scored(ending.measured, ending.seconds)
        found = ending.found
        if score_path:
            if not score_path.is_file():
                reason = f"it has not written {self._program.score_file} to its scratch folder"
                return failure("no score", ending.seconds, f"{ending.error_output or found}\n{reason}")
            try:
                with score_path.open("rb") as file:
                    found = self._program.read_output(file)
            except OSError as error:
                return failure("no score", ending.seconds, f"{ending.error_output}\n{error}")
        return self._program.result_of(job, found, ending.seconds, ending.error_output)


def _write_files(invocation: _Invocation, transcript: Transcript) -> None:
    try:
        for path, content in invocation.files.items():
            path.write_bytes(content)
        if transcript.folder:
            line = _start_line(invocation) + "\n"
            (transcript.folder / "command.txt").write_text(line, encoding="utf-8", errors="surrogateescape")
    except OSError as error:
        raise InputError(f"a run's files cannot be written: {error}") from None


def _start_line(invocation: _Invocation) -> str:
    unset = [word for name, value in invocation.variables.items() if value is None for word in ("-u", name)]
    assigned = [f"{name}={value}" for name, value in invocation.variables.items() if value is not None]
    prefix = ["env", *unset, *assigned] if invocation.variables else []
    return f"cd {shlex.quote(invocation.folder)} && {shlex.join([*prefix, *invocation.words])}"


def shell_line(program: Program, job: Job, instance: Any) -> str:
    """One line for a POSIX shell that makes the run again, scratch folder and config files included."""
    if not program.needs_scratch:
        return _start_line(_invocation(program, job, instance, None))
    scratch = Path(tempfile.gettempdir(), f"tuner-run-{uuid.uuid4().hex[:8]}")
    try:
        invocation = _invocation(program, job, instance, scratch)
    except ValueError as error:
        return f"# none can, since the template cannot be filled in: {error}"
    invocation.words[0] = program.executable()
    steps = [shlex.join(["mkdir", "-p", str(scratch)])]
    for path, content in invocation.files.items():
        steps.append(f"printf %b {shlex.quote(_escaped(content))} > {shlex.quote(str(path))}")
    return " && ".join([*steps, _start_line(invocation)])


def _escaped(content: bytes) -> str:
    """For printf's %b."""
    named = {ord("\n"): "\\n", ord("\\"): "\\\\"}
    return "".join(named.get(byte) or (chr(byte) if 32 <= byte < 127 else f"\\0{byte:03o}") for byte in content)
