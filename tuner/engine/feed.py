"""When a method hears which result. With the definition, that order alone decides a study."""

from collections import deque
from collections.abc import Callable

from tuner.engine.logbook import SEARCH, Logbook
from tuner.methods.protocol import Method, Run
from tuner.storage.records import LoggedRun


class Feed:
    """Stands between a method and the logbook, for one stage of the search.

    By default the window slides: run n is proposed from the results up to n - window, told in the order proposed, so
    it never matters which run finished first. An asynchronous method hears every result that came before the
    proposal, in the order in which they came.
    """

    def __init__(self, method: Method, logbook: Logbook, first: int, on_heard: Callable[[LoggedRun], bool]) -> None:
        """`on_heard` follows each result that the method hears. Once it gives True, the method is asked no more."""
        self._on_heard = on_heard
        self._is_halted = False
        self._method, self._logbook, self._first = method, logbook, first
        self._unheard: deque[LoggedRun] = deque()  # in the order proposed; not kept where asynchronous
        self._next_finished = 0  # a place in `logbook.finished`
        self.proposed = self.heard = 0

    @property
    def pending(self) -> int:
        """Runs whose results the method has not heard."""
        return self.proposed - self.heard

    def ask(self, moment: int) -> Run | None:
        """The method's next run. `add` must follow, with that run as logged."""
        definition = self._logbook.definition
        if definition.asynchronous:
            self._tell_finished(before=moment)
            is_full = definition.batch is not None and self.pending >= definition.batch
            return None if is_full or self._is_halted else self._method.ask()
        while not self._is_halted:
            if self.pending < self._method.window and (run := self._method.ask()):
                return run
            if not self._tell_oldest():
                break
        return None

    def add(self, run: LoggedRun) -> None:
        self.proposed += 1
        if not self._logbook.definition.asynchronous:
            self._unheard.append(run)

    def tell_all(self) -> None:
        """Tell what has finished, for a search that ends without another proposal."""
        if self._logbook.definition.asynchronous:
            self._tell_finished(before=self._logbook.next_moment())
        while self._tell_oldest():
            pass

    def _tell_oldest(self) -> bool:
        if not self._unheard or self._unheard[0].result is None:
            return False
        self._tell(self._unheard.popleft())
        return True

    def _tell_finished(self, before: int) -> None:
        finished = self._logbook.finished
        while self._next_finished < len(finished):
            run = finished[self._next_finished]
            if (run.finished_at or 0) >= before:
                return
            self._next_finished += 1
            if run.purpose == SEARCH and run.number >= self._first:
                self._tell(run)

    def _tell(self, run: LoggedRun) -> None:
        assert run.result is not None
        self._method.tell(run.number - self._first, run.result)
        self.heard += 1
        self._is_halted |= self._on_heard(run)
