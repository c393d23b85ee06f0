"""Progress on standard error: a bar on a terminal, and elsewhere a plain line now and then."""

import contextlib
import sys
import time
from types import TracebackType
from typing import Any, Self

from tuner.text import duration

# Lines come a tenth of the time so far apart, within these bounds, so that a log of days stays short.
_LEAST_SECONDS_BETWEEN_LINES, _MOST_SECONDS_BETWEEN_LINES = 15, 600


class Progress:
    """One phase after another. Off a terminal, nothing is printed in the first `quiet_seconds`."""

    def __init__(self, quiet_seconds: float = 0) -> None:
        self._bar: Any = None
        self._task: Any = None
        self._opened = time.monotonic()
        self._quiet_seconds = quiet_seconds
        self._phase: str | None = None
        self._phase_began = self._last_line = self._opened
        self._done_at_start = 0
        self._announcement: str | None = None  # waits for the first line

    def __enter__(self) -> Self:
        if sys.stderr is not None and sys.stderr.isatty():
            from rich import console, progress, table

            remark = table.Column(ratio=1)  # it wraps, so a narrow terminal shows it all
            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(bar_width=12),
                progress.TextColumn("{task.fields[text]}", markup=False, table_column=remark),
                console=console.Console(stderr=True),
                transient=True,
                expand=True,
                redirect_stdout=False,
            )
            self._bar.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._bar:
            self._bar.stop()

    def announce(self, text: str) -> None:
        """Have this printed before any progress."""
        if self._bar:
            self._bar.console.print(text, markup=False, highlight=False)
        else:
            self._announcement = text

    def update(
        self,
        phase: str,
        done: int,
        total: int | None,
        remark: str = "",
        left: float | None = None,
        share: float | None = None,
    ) -> None:
        """`left` is the time left in seconds; by default the rest of the phase takes as long as its runs so far.

        `share` is how much of the bar to fill, where the runs do not tell.
        """
        now = time.monotonic()
        is_new_phase = phase != self._phase
        if is_new_phase:
            self._phase, self._phase_began, self._done_at_start = phase, now, done
        if left is None and total is not None and done > self._done_at_start:
            left = (now - self._phase_began) / (done - self._done_at_start) * (total - done)
        text = f"{done} runs" if total is None else f"{done}/{total} runs"
        if left is not None:
            text += f", {duration(left)} left"
        if remark and not is_new_phase:
            text += f"; {remark}"
        if self._bar:
            if is_new_phase and self._task is not None:
                self._bar.remove_task(self._task)
            if is_new_phase:
                self._task = self._bar.add_task(phase, total=total, text=text)
            filled, whole = (done, total) if share is None else (share, 1)
            self._bar.update(self._task, completed=filled, total=whole, text=text)
        elif now - self._opened >= self._quiet_seconds and (is_new_phase or self._is_line_due(now)):
            self._last_line = now
            with contextlib.suppress(OSError):  # a log that nobody reads any more must not end the study
                if self._announcement:
                    print(self._announcement, file=sys.stderr)
                    self._announcement = None
                print(f"{phase}: {text}", file=sys.stderr, flush=True)

    def _is_line_due(self, now: float) -> bool:
        gap = min(max((now - self._opened) / 10, _LEAST_SECONDS_BETWEEN_LINES), _MOST_SECONDS_BETWEEN_LINES)
        return now - self._last_line >= gap
