"""Work that runs ahead on a thread, so that it never waits while Dagster records what is done."""

import sys
from collections.abc import Generator
from contextlib import closing
from threading import Condition, Thread

Stages = Generator[str, None, None]  # Yields the name of each piece of work, once it is done.


class Ahead:
    def __init__(self, stages: Stages) -> None:
        self._done: set[str] = set()
        self._error: BaseException | None = None
        self._is_wanted = True
        self._changed = Condition()
        # By default, the thread would wait 5 ms for the interpreter after each call to DuckDB.
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(0.0003)
        self._thread = Thread(target=self._work, args=[stages], daemon=True)
        self._thread.start()

    def wait_for(self, name: str) -> None:
        """Raises whatever stopped the work short of it."""
        with self._changed:
            self._changed.wait_for(lambda: name in self._done or self._error)
        if self._error and name not in self._done:
            raise self._error

    def stop(self) -> None:
        """Returns once the piece in hand is done."""
        self._is_wanted = False
        self._thread.join()
        sys.setswitchinterval(self._switch_interval)

    def _work(self, stages: Stages) -> None:
        ending: BaseException = RuntimeError("The work ended without this piece.")
        try:
            with closing(stages):
                while self._is_wanted and (name := next(stages, None)) is not None:
                    with self._changed:
                        self._done.add(name)
                        self._changed.notify_all()
        except BaseException as error:
            ending = error
        with self._changed:
            self._error = ending
            self._changed.notify_all()
