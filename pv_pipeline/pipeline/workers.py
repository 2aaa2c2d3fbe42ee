"""Where the work on systems runs: on the local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import forkserver, resource_tracker
from multiprocessing.context import ForkServerContext, ForkServerProcess
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING
from uuid import uuid4

from pv_pipeline.core.errors import UserError
from pv_pipeline.core.shipped import PACKAGE
from pv_pipeline.lake.paths import Lake

if TYPE_CHECKING:
    from distributed import Client

# What every worker starts with. A process that makes many runs does well to add to it.
PRELOADED = ["pv_pipeline.pipeline.preload", "pv_pipeline.report.pages"]

_WORKER_ENVIRONMENT = {
    # Each worker has a core of its own; more threads would only fight over them.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Let glibc reuse the memory of freed arrays, and not ask the system for it page by page.
    "MALLOC_MMAP_THRESHOLD_": str(8 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
    "MIMALLOC_PURGE_DELAY": "3000",  # The same for Arrow's allocator, in milliseconds.
}


def local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def import_path() -> list[str]:
    """The caller's, without the working folder, where a user's `random.py` may lie."""
    here = Path.cwd()
    return [each for each in sys.path if Path(each).resolve() != here or here == PACKAGE.parent]


def child_environment() -> dict[str, str]:
    """For a Python process that is to import what this one does, and nothing of the user's."""
    path = os.pathsep.join(map(os.path.abspath, import_path()))
    return _WORKER_ENVIRONMENT | os.environ | {"PYTHONSAFEPATH": "1", "PYTHONPATH": path}


def warm_up() -> None:
    """Start the process that workers are forked from, so that it imports while the caller does."""
    callers, ours = dict(os.environ), child_environment()
    os.environ.update(ours)  # multiprocessing has no other way to hand it over.
    resource_tracker.ensure_running()  # First, since it unblocks interrupts.
    # An interrupt is for the run to answer. The new process inherits this deafness to it.
    signals = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        forkserver.set_forkserver_preload(PRELOADED)
        forkserver.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, signals)
        for variable in ours.keys() - callers.keys():
            del os.environ[variable]
        os.environ.update(callers)


@contextmanager
def explaining_deaths() -> Iterator[None]:
    # Dask raises this once a task has taken several workers with it.
    killed_worker = getattr(sys.modules.get("distributed"), "KilledWorker", BrokenExecutor)
    try:
        yield
    except (BrokenExecutor, killed_worker):
        raise UserError(
            "A worker process was killed, perhaps for lack of memory. Run again, with fewer "
            "workers on each machine if it recurs."
        ) from None


@contextmanager
def executor(lake: Lake, workers: int, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """Where to send tasks, and how many it works on at once."""
    if scheduler:
        with _cluster(lake, scheduler) as remote:
            yield remote
        return
    warm_up()
    pool = ProcessPoolExecutor(workers, _Context(), _die_with_parent)
    try:
        yield pool, workers
    except BaseException:
        # Every step survives being killed, so an interrupted run need not wait for one.
        for process in multiprocessing.active_children():
            if isinstance(process, _Worker):
                process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


class _Worker(ForkServerProcess):
    def start(self) -> None:
        # Python would run the caller's script again in each worker, and so start the job again.
        caller, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        path, sys.path = sys.path, import_path()
        try:
            super().start()
        finally:
            sys.modules["__main__"], sys.path = caller, path


class _Context(ForkServerContext):
    Process = _Worker


def _die_with_parent() -> None:
    """A worker whose run was killed must not go on writing to the lake."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(lake: Lake, scheduler: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            "--scheduler needs Dask. Install pv-pipeline with its extra: pip install '.[dask]'."
        ) from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler}: {error}. "
            "Start one, or leave out --scheduler."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise UserError(f"The scheduler at {scheduler} has no workers. Start some.") from None
        _check_lake_is_shared(client, lake)
        yield client.get_executor(pure=False), max(1, len(client.nthreads()))


def _check_lake_is_shared(client: "Client", lake: Lake) -> None:
    token = lake.root / f".seen-by-{uuid4().hex}"
    token.touch()
    try:
        blind = [worker for worker, seen in client.run(token.exists).items() if not seen]
    finally:
        token.unlink()
    if blind:
        raise UserError(
            f"The worker {blind[0]} cannot see {lake.root}. Mount the lake at that path."
        )
