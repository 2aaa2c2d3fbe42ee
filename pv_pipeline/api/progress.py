"""A progress bar for a run."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tqdm import tqdm

if TYPE_CHECKING:
    from pv_pipeline.pipeline.task import Progress


class _Bar(tqdm):
    """Without tqdm's thread, and its lock between processes, which fixes their start method."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


@contextmanager
def progress_bar() -> "Iterator[Progress]":
    """One line on standard error, which each step takes over from the last."""
    with _Bar(desc="Starting", bar_format="{desc}", leave=False, file=sys.stderr) as bar:

        def show(doing: str, done: int, total: int) -> None:
            if not done:
                bar.bar_format = "{desc:<15}{bar:30} {n}/{total} systems" if total else "{desc}"
                bar.set_description_str(doing, refresh=False)
                bar.reset(total or None)
            bar.update(done - bar.n)
            if done == total:
                bar.refresh()

        yield show
