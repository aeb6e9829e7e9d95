"""Running chunks on Dask distributed. All that a chunk needs travels with it, so workers need no disk."""

import asyncio
import pickle
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, NamedTuple
from uuid import uuid4

from damrisk.core.errors import Cancelled, InputError
from damrisk.study.base.long_runs.release import release

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 60.0
"""The time for which a run waits for a worker once it has lost them all."""
_POLL_SECONDS, _COUNT_SECONDS = 0.1, 2.0
_PROTOCOL = 4
"""The pickle protocol. With it, arrays arrive as writable copies, which is what the kernels were compiled for."""
_SAME = "Install the same damrisk, with its cluster extra, for the scheduler and every worker, and start them again."
_AGAIN = "Run again when the cluster is back, or without a scheduler."

_loaded, _loading = lru_cache(2)(pickle.loads), threading.Lock()


def _perform(expected: str, stage: bytes, chunk: bytes) -> bytes:
    """Run one pickled chunk on a worker, and return its pickled value.

    The release is checked here too, because the worker may have joined since the others were checked.
    """
    if release() != expected:
        raise InputError(f"A worker has damrisk {release()}, and this is {expected}. {_SAME}")
    with _loading:
        work, shared = _loaded(stage)
    return pickle.dumps(work(shared, pickle.loads(chunk)), _PROTOCOL)


def checked_address(address: str) -> str:
    """Return a scheduler's address without surrounding spaces, or raise InputError if it is malformed."""
    if not isinstance(address, str) or not re.fullmatch(r"((tcp|tls)://)?[^/\s]+:\d{1,5}", address.strip()):
        raise InputError(f"{address!r} is no scheduler's address. Write it as tcp://HOST:PORT or tls://HOST:PORT.")
    return address.strip()


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    """Yield a connection to the Dask scheduler at `address`. TLS and all else follow Dask's own configuration."""
    address = checked_address(address)
    try:
        from distributed import Client
    except ImportError as error:
        remedy = 'Install it with: pip install "damrisk[cluster]"'
        raise InputError(f"Running on a scheduler needs Dask, the cluster extra. {remedy}") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except Exception as error:  # Dask has no one class for a bad address, a refusal and a failed handshake
        remedy = "Check the address, that the scheduler is running, and Dask's TLS settings if it uses TLS."
        raise InputError(f"The scheduler {address} cannot be reached: {str(error).rstrip('.')}. {remedy}") from error
    try:
        yield Cluster(client, address)
    finally:
        client.close()


class _SentStage(NamedTuple):
    """The last stage that was sent, the task that holds it, and the tasks that copy it to each worker."""

    pickled: bytes
    task: Any
    copies: list[Any]


class Cluster:
    """A connection to a Dask scheduler, which with all its workers must have the same release of damrisk."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._sent = _SentStage(b"", None, [])
        self._workers: dict[str, int] = {}
        self._counted = self._staffed = time.monotonic()
        with self._explained():
            self._workers = client.nthreads()
            if not self._workers:
                raise InputError(f"The scheduler {address} has no workers. Start one with: dask worker {address}")
            self._check_releases()

    @property
    def threads(self) -> int:
        """The number of chunks that the workers can run at once."""
        return max(1, sum(self._workers.values()))

    def _check_releases(self) -> None:
        try:
            found = {f"The scheduler {self._address}": self._client.run_on_scheduler(release)}
        except Exception as error:  # Dask passes on a failed import as a bare Exception
            found = {f"The scheduler {self._address}": error}
        found |= {f"The worker {name}": each for name, each in self._client.run(release, on_error="return").items()}
        for who, each in found.items():
            if isinstance(each, str) and each != release():
                raise InputError(f"{who} has damrisk {each}, and this is {release()}. {_SAME}")
            if not isinstance(each, str | OSError):  # an OSError comes from a worker that has just left
                raise InputError(f"{who} has no damrisk that can run this: {each}. {_SAME}")

    def stage(self, work: Callable[[Any, Any], object], shared: object) -> Callable[[Any], Future[Any]]:
        """Return a function that starts `work(shared, chunk)` on a worker. `shared` is sent with the first chunk."""
        sent = cache(lambda: self._send(pickle.dumps((work, shared), _PROTOCOL)))

        async def fetch(task: Any) -> Any:
            return pickle.loads(await self._client.gather(task, asynchronous=True))

        def start(chunk: object) -> Future[Any]:
            with self._explained():
                task = self._submit(_perform, release(), sent(), pickle.dumps(chunk, _PROTOCOL))
                return asyncio.run_coroutine_threadsafe(fetch(task), self._client.loop.asyncio_loop)

        return start

    def _send(self, stage: bytes) -> Any:
        """Send a stage's pickled work and shared data, unless they were the last sent, and return their task.

        They go as a task, which the scheduler can repeat: scattered data would be lost with the workers that held it.
        """
        import dask

        if stage != self._sent.pickled:
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2 * len(stage) + 10**7}):
                task = self._submit(bytes, stage)
            # Dask sends a task where its inputs are, so each worker is made to fetch a copy.
            copies = [self._submit(len, task, workers=[name]) for name in self._workers]
            self._sent = _SentStage(stage, task, copies)
        return self._sent.task

    def _submit(self, function: Callable[..., object], *arguments: object, **options: object) -> Any:
        return self._client.submit(function, *arguments, key=f"damrisk{function.__name__}-{uuid4().hex}", **options)

    def result(self, future: Future[Any], check: Callable[[], None]) -> Any:
        """Wait for a chunk and return its value. `check` is called meanwhile, and may raise to stop the wait."""
        with self._explained():
            self._count_workers()
            while not wait([future], _POLL_SECONDS).done and not future.cancelled():
                check()
                self._count_workers()
            return future.result()

    def _count_workers(self) -> None:
        """Refresh the list of workers every few seconds, and raise if there has been none for too long."""
        if (now := time.monotonic()) - self._counted < _COUNT_SECONDS:
            return
        if self._client.status != "running":
            raise ConnectionError("the connection has closed")
        self._workers, self._counted = self._client.sync(self._client.nthreads, callback_timeout=PATIENCE_SECONDS), now
        if self._workers:
            self._staffed = now
        elif now - self._staffed > PATIENCE_SECONDS:
            raise InputError(f"The scheduler {self._address} has lost all its workers. {_AGAIN}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn Dask's errors into InputErrors that say what to do."""
        from distributed import KilledWorker

        try:
            yield
        except ImportError as error:
            raise InputError(
                f"A worker of {self._address} has no damrisk that can run this ({error}). {_SAME}"
            ) from error
        except KilledWorker as error:
            remedy = "Give the workers more memory, or fewer threads each."
            raise InputError(f"One chunk has stopped several workers of {self._address} in turn. {remedy}") from error
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or self._client.status != "running"
            if lost and not isinstance(error, InputError | Cancelled):
                raise InputError(f"The scheduler {self._address} was lost. {_AGAIN}") from error
            raise
