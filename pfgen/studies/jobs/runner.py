"""Runs a study's jobs wherever it is told to, and never one that has already finished."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from pfgen.errors import PfgenError
from pfgen.studies.jobs import executors, store
from pfgen.support import cache, progress


class Job(Protocol):
    """Picklable work whose result depends only on the job, so that it is the same wherever it runs."""

    @property
    def key(self) -> str:
        """Text that holds all that the result depends on."""

    def run(self) -> dict[str, Any]:
        """The result, in types that JSON keeps."""


class Runner(contextlib.ExitStack):
    """Runs jobs on `workers` cores (by default, all) or on the Dask cluster at `scheduler`.

    Use it in a `with` block: workers start when first needed, and stop at its end. With `fresh`, results that earlier
    studies kept are not used.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None, *, fresh: bool = False) -> None:
        super().__init__()
        if workers is not None and scheduler is not None:
            raise PfgenError("--workers counts this machine's cores, and --scheduler uses a cluster's. Give only one.")
        if scheduler is not None and not scheduler.strip():
            raise PfgenError("--scheduler is empty. Give an address such as tcp://HOST:8786.")
        self._workers = None if workers is None else count_of("workers", workers)
        self._scheduler = scheduler
        self._fresh = fresh
        self._pool: executors.Pool | None = None
        self._results: dict[str, Any] = {}
        self.callback(cache.prune, cache.size_limit())
        self.resumed = 0
        """Jobs that an earlier study had finished."""

    def run(self, jobs: Sequence[Job], description: str) -> list[dict[str, Any]]:
        """The jobs' results, in order."""
        keys = [job.key for job in jobs]
        waiting = {key: job for key, job in zip(keys, jobs, strict=True) if not self._recall(key)}
        with progress.task(description) as update:
            try:
                for done, (key, result) in enumerate(self._finish(waiting), start=1):
                    store.save(self._folder, key, result)
                    self._results[key] = result
                    update(done / len(waiting))
            except KeyboardInterrupt as interrupt:
                again = "without --fresh" if self._fresh else "again"
                interrupt.add_note(f"{len(self._results):,} finished runs are kept. Give the command {again} to go on.")
                raise
        return [self._results[key] for key in keys]

    @cached_property
    def _folder(self) -> Path:
        return store.results_folder()

    def _recall(self, key: str) -> bool:
        if key not in self._results and not self._fresh and (kept := store.load(self._folder, key)) is not None:
            self._results[key] = kept
            self.resumed += 1
        return key in self._results

    def _finish(self, jobs: dict[str, Job]) -> Iterator[tuple[str, Any]]:
        if not jobs:
            return
        pool = self._pool = self._pool or self.enter_context(self._open_pool())
        queue = iter(jobs.items())
        running: dict[Any, str] = {}
        while True:
            for key, job in itertools.islice(queue, pool.depth - len(running)):
                running[pool.submit(job.run)] = key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def _open_pool(self) -> contextlib.AbstractContextManager[executors.Pool]:
        if self._scheduler is not None:
            return executors.dask_cluster(self._scheduler)
        workers = min(self._workers or executors.core_count(), executors.core_count())
        return executors.this_process() if workers == 1 else executors.local_cores(workers)


def count_of(option: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise PfgenError(f"--{option} must be a whole number, {least} or more, not {value!r}.")
    return int(value)
