"""Where a program's score is to be found, and what to say where it is not."""

from dataclasses import dataclass

from tuner.targets.printed import AmbiguousNumberError, last_in, read_number, without_trimmings
from tuner.targets.result import ERROR_OUTPUT_KEPT, Result, failure, scored
from tuner.text import number_in


@dataclass(frozen=True)
class ScoreSource:
    pattern: str | None
    file: str | None
    decimal_mark: str | None

    def result(self, found: str, seconds: float, error: str) -> Result:
        """`found` is the last line of standard output or of the file, or the pattern's last match there."""
        text = found
        # Many solvers log to standard error. Where standard output has nothing to offer, the score may be there.
        if not text and not self.file:
            text = last_in(_whole_lines_of(error), self.pattern)
        try:
            number = read_number(without_trimmings(text) if self.pattern else text, self.decimal_mark)
        except AmbiguousNumberError:
            reason = f'the comma in {text!r} could mark decimals or thousands: set decimal_mark to "," or "."'
        except (ValueError, OverflowError):
            reason = self._why_no_score(found, text, error)
        else:
            return scored(number, seconds, error)
        return failure("no score", seconds, f"{error}\n{reason}")

    def _why_no_score(self, found: str, text: str, error: str) -> str:
        if self.pattern and text:
            return f"the match of score_pattern is not a number: {text[-200:]!r}"
        if self.pattern and self.file:
            return f"score_pattern matches nothing in {self.file}"
        if self.file:
            return f"the last line of {self.file} is not a number: {text[-200:]!r}"
        if self.pattern:
            return "score_pattern matches nothing in standard output, nor in the last lines of standard error"
        if not found:
            return "standard output is empty, and standard error does not end with a number"
        reason = f"the last line of standard output is not a number: {found[-200:]!r}"
        if number_in(last_in(error, None)) is not None:
            return f"{reason}. Standard error ends with one, but is read only where standard output is empty"
        return reason


def _whole_lines_of(error_tail: str) -> str:
    """Only the end of long error output is kept, so its first line may have lost its start."""
    if len(error_tail) < ERROR_OUTPUT_KEPT:
        return error_tail
    return error_tail.partition("\n")[2]
