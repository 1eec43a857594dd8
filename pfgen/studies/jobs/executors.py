"""Where jobs run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import importlib.metadata
import pickle
import signal
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, NamedTuple

from pfgen.errors import CheckFailed, PfgenError, PfgenWarning

_QUEUED_PER_WORKER = 4
_IDLE_SECONDS = 120
"""After this, a worker whose parent was killed ends by itself."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(NamedTuple):
    submit: Callable[[Callable[[], Any]], Future[Any]]
    depth: int
    """How many jobs to have submitted at once."""


@contextlib.contextmanager
def this_process() -> Iterator[Pool]:
    def submit(work: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work())
        return future

    yield Pool(submit, 1)


def _by_value(submit: Callable[..., Future[Any]]) -> Callable[[Callable[[], Any]], Future[Any]]:
    """Work is unpickled as a part of its job, so that a failure there, such as a changed file, is an ordinary error."""
    import cloudpickle

    return lambda work: submit(_unpickle_and_run, cloudpickle.dumps(work))


def _unpickle_and_run(work: bytes) -> Any:
    return pickle.loads(work)()


def core_count() -> int:
    """The cores that this process may use, within any container's quota."""
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def local_cores(workers: int) -> Iterator[Pool]:
    # Unlike the standard pools, loky neither forks a threaded process nor runs the caller's script again.
    import loky

    executor = loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, initializer=_keep_quiet, env=_ONE_THREAD)
    try:
        yield Pool(_by_value(executor.submit), _QUEUED_PER_WORKER * workers)
    except BrokenExecutor as error:
        raise CheckFailed("A worker process died, perhaps for want of memory. Use fewer --workers.") from error
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    finally:
        executor.shutdown()


def _keep_quiet() -> None:
    """The parent handles Ctrl-C, and has already given each design's warnings."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", PfgenWarning)


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise PfgenError("--scheduler needs Dask. Install it with `pip install 'pfgen[cluster]'`.") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PfgenError(
            f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}. "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(f"The cluster at {address} has no workers yet. Waiting for one.", PfgenWarning, stacklevel=1)
            client.wait_for_workers(1)
        _check_releases(client)
        try:
            # Leave room for workers that join later.
            yield Pool(_by_value(client.get_executor(pure=False).submit), _QUEUED_PER_WORKER * max(threads, 16))
        except (distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError) as error:
            raise CheckFailed(f"The cluster at {address} dropped a job: {error}. Check its logs.") from error


def _check_releases(client: Any) -> None:
    """Another release of either package may draw other random numbers."""
    for package in ("pfgen", "numpy"):
        ours = importlib.metadata.version(package)
        for worker, theirs in client.run(importlib.metadata.version, package, on_error="return").items():
            if theirs != ours:
                found = f"{package} {theirs}" if isinstance(theirs, str) else f"no {package}"
                raise PfgenError(f"The worker {worker} has {found}. Install {package} {ours} there, as it is here.")
