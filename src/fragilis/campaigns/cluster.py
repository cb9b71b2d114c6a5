"""The same campaign on a Dask cluster. Workers need no shared disk, and each thread runs OpenSees in a child."""

import logging
import multiprocessing
import queue
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fragilis.campaigns.pools import Finished, crashed
from fragilis.engines.dispatch import execute
from fragilis.engines.runs import Batch, Outcome
from fragilis.inputs.errors import InputError, import_extra
from fragilis.motions.record import Motion
from fragilis.runtime.workers import Worker, WorkerDied
from fragilis.structures.models import Model
from fragilis.version import __version__

CONNECT_SECONDS = 10
SILENCE_SECONDS = 30
MAX_ATTEMPTS = 5
_thread = threading.local()


class _Parcel:
    """Hides its content from Dask, which would otherwise take dataclasses and lists apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _open(parcel: _Parcel) -> Any:
    return parcel.content


def _run_remotely(version: str, stripped: _Parcel, time_limit: float, *parcels: Any) -> list[Outcome]:
    """On a Dask worker: put the models and motions back into their runs, and compute them in this thread's child."""
    if version != __version__:
        raise InputError(f"a cluster worker has Fragilis {__version__}, not {version}; install the same everywhere")
    sent = {parcel.fingerprint: parcel for parcel in parcels}

    def whole(part: Any) -> Any:
        return sent[part] if isinstance(part, str) else part

    runs = [replace(run, model=whole(run.model), motion=whole(run.motion)) for run in stripped.content]
    if not hasattr(_thread, "worker"):
        multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may have no children
        _thread.worker = Worker()
    again = False
    while True:
        try:
            outcomes: list[Outcome] = _thread.worker.call(execute, runs, time_limit=time_limit)
            return outcomes
        except WorkerDied as error:
            if again or not error.killed:
                return crashed(runs, error)
            again = True


class ClusterPool:
    """Computes runs on a Dask cluster's workers."""

    def __init__(self, cluster: Any, time_limit: float) -> None:
        """`cluster` is a scheduler's address, or a client, which is left open."""
        self._dask = import_extra("distributed", "cluster", "running on a cluster")
        self._owned, self._time_limit = isinstance(cluster, str), time_limit
        if self._owned:
            for name in ("distributed", "distributed.client"):  # we say it in our own words
                logging.getLogger(name).setLevel(logging.CRITICAL)
            try:
                self._client = self._dask.Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
            except Exception as error:  # a wrong address can fail in the resolver, the socket or the handshake
                raise InputError(
                    f"no Dask scheduler answers at {cluster} ({error}); check the address, or run without --cluster"
                ) from None
        else:
            self._client = cluster
        self._address = cluster if self._owned else getattr(cluster.scheduler, "address", "the client's address")
        self._parcels: dict[str, Any] = {}
        self._busy: dict[str, tuple[Any, Batch, int]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._asked = 0, 0.0
        self._ask()

    def _lost(self) -> InputError:
        return InputError(
            f"lost the Dask scheduler at {self._address}. Finished runs are stored: "
            "run the command again, with or without --cluster, to go on"
        )

    def _ask(self) -> None:
        """Learn how many threads there are, and that the scheduler still answers."""
        try:
            if self._client.status != "running":
                raise self._lost()
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=SILENCE_SECONDS)
        except Exception:  # a closing client raises whatever its state leads to
            raise self._lost() from None
        self._threads, self._asked = sum(threads.values()), time.monotonic()

    def free(self) -> int:
        # A second task per thread hides the round trip. One task must wait even with no worker, to summon one.
        return max(0, max(2 * self._threads, 1) - len(self._busy))

    def submit(self, runs: Batch, attempt: int = 1) -> None:
        needed: dict[str, Any] = {}

        def light(part: Any) -> Any:
            """Records and build files travel once. As tasks, unlike scattered data, they outlive their worker."""
            if not (isinstance(part, Motion) or (isinstance(part, Model) and part.has_script)):
                return part
            if part.fingerprint not in self._parcels:
                self._parcels[part.fingerprint] = self._task(_open, _Parcel(part))
            needed[part.fingerprint] = self._parcels[part.fingerprint]
            return part.fingerprint

        stripped = _Parcel([replace(run, model=light(run.model), motion=light(run.motion)) for run in runs])
        future = self._task(_run_remotely, __version__, stripped, self._time_limit, *needed.values())
        self._busy[future.key] = (future, runs, attempt)
        future.add_done_callback(self._ended.put)

    def _task(self, function: Any, *arguments: Any) -> Any:
        try:
            return self._client.submit(function, *arguments, key=f"fragilis{function.__name__}-{uuid.uuid4().hex}")
        except Exception:
            self._ask()
            raise

    def collect(self) -> list[Finished]:
        if time.monotonic() - self._asked > 2:
            self._ask()
        try:
            future, runs, attempt = self._busy.pop(self._ended.get(timeout=0.5).key)
        except queue.Empty:
            return []
        try:
            return [(runs, future.result(timeout=SILENCE_SECONDS if self._client.status == "running" else 0))]
        except InputError:
            raise
        except Exception as error:  # the worker that held the result went away, or cannot run Fragilis
            self._ask()
            if attempt >= MAX_ATTEMPTS:
                raise InputError(
                    f"the cluster's workers keep failing ({type(error).__name__}: {error}); "
                    "check that they have the same Python and Fragilis as this machine"
                ) from None
            self._parcels.clear()
            self.submit(runs, attempt + 1)
            return []

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self._owned:
                self._client.close(timeout=2)
        self._busy.clear()  # dropping the futures releases their tasks
        self._parcels.clear()
