"""The one way to run: work is cut into chunks whose results do not depend on where or when they run."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from damrisk.core.errors import Cancelled, InputError
from damrisk.study.base.long_runs.cluster import Cluster
from damrisk.study.base.long_runs.journal import Journal
from damrisk.study.base.long_runs.plain import records_of
from damrisk.study.base.results import Result

Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Value = TypeVar("Value")

Earlier = Callable[[str], Result | None]
"""Returns the latest result of the analysis with this name, or None if it has none."""

Progress = Callable[[str, int, int], None]
"""A function that is called with a stage's name, the number of its chunks that are done, and their total."""

_AHEAD = 4
"""The number of chunks that are under way or waiting, for each thread."""


def available_cores() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Run:
    """One run of an analysis or operation: its seed, where its work is done, and how it reports and is cancelled.

    `events` asks for about that many events in place of running to convergence. `workers` is the number of threads.
    """

    seed: int
    events: int | None = None
    workers: int = 1
    progress: Progress | None = None
    cancel: threading.Event = field(default_factory=threading.Event)
    earlier: Earlier = lambda _: None
    """A function that returns an analysis's latest result, if it has one. That result may be `out_of_date`."""
    journal: Journal | None = None
    cluster: Cluster | None = None

    def result(self, analysis: str) -> Result:
        """Return an analysis's latest result. Raise InputError if there is none, or if it is out of date."""
        if (result := self.earlier(analysis)) is None:
            raise InputError(f"The study has no result of {analysis}. Run it first.")
        if result.out_of_date:
            raise InputError(f"The result of {analysis} is out of date: {result.why_out_of_date}. Run it again first.")
        return result

    def reusable(self, analysis: str) -> Result | None:
        """Return the latest result if today's method made it. The caller must still compare its inputs."""
        result = self.earlier(analysis)
        return None if result is None or result.method_revised else result

    def map(
        self, stage: str, work: Callable[[Shared, Chunk], Value], shared: Shared, chunks: Sequence[Chunk]
    ) -> list[Value]:
        """Return all the values that `each` yields, as a list."""
        return list(self.each(stage, work, shared, chunks))

    def each(
        self, stage: str, work: Callable[[Shared, Chunk], Value], shared: Shared, chunks: Sequence[Chunk]
    ) -> Iterator[Value]:
        """Yield `work(shared, chunk)` for each chunk, in order, with only a few values waiting at any time.

        Chunks are kept in the `journal` and go to the `cluster` if `work` is a module's own function whose return
        annotation is plain: numbers, text, arrays, and containers, named tuples or dataclasses of them. `shared` must
        then pickle, and follow from the study's inputs, the seed and the events. Other work runs on threads, which
        go side by side because kernels release the GIL.
        """
        records = records_of(work)
        journal, cluster = (None, None) if records is None else (self.journal, self.cluster)
        keys = journal.keys(stage, work, chunks) if journal else None
        kept = {number for number, key in enumerate(keys or ()) if journal and key in journal}
        title = f"{stage} (resumed after {len(kept):,} of {len(chunks):,} chunks)" if kept else stage
        pool, done, total = ThreadPoolExecutor(self.workers, "damrisk"), 0, len(chunks) - len(kept)
        start: Callable[[Chunk], Future[Value]]
        start = cluster.stage(work, shared) if cluster else lambda chunk: pool.submit(work, shared, chunk)
        coming = (start(chunk) for number, chunk in enumerate(chunks) if number not in kept)
        pending: deque[Future[Value]] = deque()
        try:
            self.report(title, 0, total)
            for number, chunk in enumerate(chunks):
                if journal and keys and number in kept:
                    try:
                        value = journal.read(keys[number], records or {})
                    except KeyError:
                        pending.appendleft(start(chunk))
                        total += 1
                    else:
                        self._check()
                        yield value
                        continue
                room = _AHEAD * (cluster.threads if cluster else self.workers) - len(pending)
                pending.extend(islice(coming, max(room, 0)))
                value = cluster.result(pending[0], self._check) if cluster else pending[0].result()
                pending.popleft()
                if journal and keys:
                    journal.keep(keys[number], value)
                self.report(title, done := done + 1, total)
                yield value
        finally:
            for future in pending:
                future.cancel()
            pool.shutdown()

    def gather(self, stage: str, jobs: Mapping[str, Callable[[], Value]]) -> dict[str, Value]:
        """Run different `jobs` side by side on this machine's threads, and return their values by name."""
        return dict(zip(jobs, self.map(stage, lambda _, job: job(), None, list(jobs.values())), strict=True))

    def report(self, stage: str, done: int, total: int) -> None:
        """Report progress, and raise Cancelled if the run has been cancelled."""
        if self.progress:
            self.progress(stage, done, total)
        self._check()

    def _check(self) -> None:
        if self.cancel.is_set():
            raise Cancelled("The run was cancelled; earlier results are unchanged.")
