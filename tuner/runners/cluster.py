"""Runs on a Dask cluster. Each Dask worker feeds lanes as a local runner does, so a solver's crash spares it."""

import contextlib
import functools
import pickle
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from tuner.errors import InputError, log, require_extra
from tuner.runners.lanes import Lanes
from tuner.runners.mailbox import Mailbox
from tuner.runners.script import packed
from tuner.targets.jobs import Job, Workload
from tuner.targets.result import Result
from tuner.targets.watch import Watch

require_extra("distributed", "cluster", "--scheduler")

import distributed  # noqa: E402

_CONNECT_SECONDS = 5
_MOST_RESUBMISSIONS = 10
_SECONDS_BETWEEN_COUNTS = 1.0
_FETCHING_THREADS = 4


class _Study(distributed.WorkerPlugin):
    """Dask hands a plugin to each worker once, also to those that join later: it carries solver and instances."""

    def __init__(self, workload: bytes, watch: Watch) -> None:
        self._workload, self._watch = workload, watch

    def setup(self, worker: Any) -> None:
        self._threads = worker.state.nthreads
        self._lock, self._own = threading.Lock(), threading.local()
        self._lanes: Lanes | None = None
        self._ended = False

    def execute(self, job: Job) -> Result:
        with self._lock:
            if self._ended:
                raise distributed.Reschedule
            if self._lanes is None:
                self._lanes = Lanes(pickle.loads(self._workload), self._threads, isolate=True, watch=self._watch)
        if not hasattr(self._own, "lane"):
            self._own.lane = self._lanes.new()
        try:
            result = self._own.lane(job)
        except Exception:
            if not self._ended:
                raise
        if self._ended:  # a worker that shuts down kills its runs, which is no fault of their configurations
            raise distributed.Reschedule
        return result

    def teardown(self, worker: Any) -> None:
        self._ended = True
        if self._lanes:
            self._lanes.close()


class _Janitor(distributed.SchedulerPlugin):
    """Ends a study on the workers once its tuner has gone, also where that was killed and could not say so."""

    def __init__(self, study: str, client: str) -> None:
        self.name, self._client = study, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.loop.add_callback(self._clean_up, scheduler)

    async def _clean_up(self, scheduler: Any) -> None:
        scheduler.remove_plugin(self.name)
        if self.name in scheduler.worker_plugins:
            await scheduler.unregister_worker_plugin(None, self.name)


def _execute(study: str, job: Job) -> Result:
    worker = distributed.get_worker()
    if study not in worker.plugins:
        raise distributed.Reschedule
    plugin: Any = worker.plugins[study]
    result = plugin.execute(job)
    if result.cause in ("signal", "dead worker"):
        time.sleep(0.5)  # a node that goes down may kill the run just before its worker: then nothing is reported
    return result


class ClusterRunner:
    latency = 0.03

    def __init__(self, workload: Workload, address: str, watch: Watch) -> None:
        self._address, self._name = address, f"tuner-{uuid.uuid4().hex}"
        self._mailbox = Mailbox()
        self._futures: set[Any] = set()  # Dask cancels a run whose future nobody holds
        self._fetchers = ThreadPoolExecutor(_FETCHING_THREADS)
        self._closed = False
        plugin = _Study(packed(workload), watch)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--scheduler: no Dask scheduler answers at {address!r}: {error}") from None
        try:
            self._client.register_plugin(_Janitor(self._name, self._client.id), name=self._name)
            self._client.register_plugin(plugin, name=self._name)
            self._count_workers()
        except BaseException as error:
            self.close()
            raise self._cannot_run(error) if isinstance(error, Exception) else error from None
        if not self.workers:
            log.info("The scheduler at %s has no workers yet; waiting for them.", address)

    def _count_workers(self) -> None:
        self.workers = sum(self._client.nthreads().values())
        self._counted_at = time.monotonic()

    def _cannot_run(self, error: BaseException) -> InputError:
        return InputError(
            f"the cluster at {self._address} cannot run the study: {error!r}; scheduler and workers need this package, "
            "and workers must be able to read the solver and the instances at the same paths"
        )

    def submit(self, job: Job, deliver: Callable[[Result], None]) -> None:
        self._mailbox.raise_errors()
        self._send(job, deliver, resubmissions=0)

    def _send(self, job: Job, deliver: Callable[[Result], None], resubmissions: int) -> None:
        self._require_scheduler()
        future = self._client.submit(_execute, self._name, job, pure=False)
        self._futures.add(future)
        fetch = functools.partial(self._fetch, future, job, deliver, resubmissions)
        # Dask has one thread for all callbacks, and fetching a result takes a round trip.
        future.add_done_callback(lambda _: self._closed or self._fetchers.submit(fetch))

    def _fetch(self, future: Any, job: Job, deliver: Callable[[Result], None], resubmissions: int) -> None:
        try:
            result = self._result_of(future, may_resubmit=resubmissions < _MOST_RESUBMISSIONS)
            if self._closed:
                return
            if result is None:
                self._send(job, deliver, resubmissions + 1)
            else:
                deliver(result)
        except BaseException as error:
            self._mailbox.post(error)
        else:
            self._mailbox.post()
        finally:
            self._futures.discard(future)

    def _result_of(self, future: Any, may_resubmit: bool) -> Result | None:
        """None where the run was lost with its worker."""
        try:
            # The only copy of a result may go down with its worker: better to run it again than to wait.
            return future.result(timeout=10)
        except (distributed.KilledWorker, distributed.CancelledError, TimeoutError) as error:
            self._require_scheduler()
            if may_resubmit:
                return None
            raise self._cannot_run(error) from None
        except Exception as error:
            self._require_scheduler()
            raise self._cannot_run(error) from None

    def wait(self) -> None:
        self._mailbox.wait()
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._require_scheduler()
            try:
                self._count_workers()
            except OSError:
                raise self._lost() from None

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> InputError:
        return InputError(f"lost the scheduler at {self._address}; finished runs are stored, so start it again")

    def close(self) -> None:
        self._closed = True
        self._fetchers.shutdown(wait=False, cancel_futures=True)
        with contextlib.suppress(Exception):  # the scheduler may be what has gone
            if self._client.status == "running":
                self._client.unregister_worker_plugin(self._name)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)
