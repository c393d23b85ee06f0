"""The best parameters as command-line arguments, quoted for a POSIX shell."""

import re
import shlex
from pathlib import Path

from tuner.analysis import wording
from tuner.analysis.formats import value_text
from tuner.errors import listed, log, warn
from tuner.export.pick import exported_values
from tuner.scenario.stored import stored_program
from tuner.storage.records import Record
from tuner.targets.program import Program
from tuner.targets.wrapper import Wrapper


def is_earlier_export(held: str, new: str, path: Path) -> bool:
    """One line, which is arguments by the file's ending, by a flag at its start, or by starting as the new one does."""
    if held == new.strip():
        return True
    starts_alike = _first_switch(held) == _first_switch(new)
    is_arguments = path.suffix.lower() == ".args" or bool(re.match(r"'?--?\w", held)) or starts_alike
    return is_arguments and "\n" not in held


def _first_switch(line: str) -> str:
    """The line up to its first value, where a number counts as any other."""
    return re.split(r"[\s=:]", re.sub(r"-?\d[\d.e+-]*", "0", line))[0]


def render(record: Record, format: str, changes_only: bool = False) -> str:
    """As the study's own program takes them or, for the format "aclib", as any wrapper of SMAC's does."""
    # A comment would be passed on by $(tuner export ...), so where the values came from goes to the log.
    log.info("From %s. %s", wording.heading(record), " ".join(wording.result_lines(record)))
    program = stored_program(record) or Program(command=[], folder="")
    if format == "aclib":
        program = Wrapper(command=[], folder="")
    params = exported_values(record, changes_only)
    left_out = [f"{name} = {value_text(params, name)}" for name in params if program.is_passed_elsewhere(name)]
    if left_out:
        warn(f"the arguments leave out what the program takes from a template or a variable: {listed(left_out)}")
    return shlex.join(program.parameter_words(params)) + "\n"
