"""A run in a process of its own, so that a notebook's or a server's stays exactly as it was.

The child reads its orders from standard input, and answers on standard output.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from tempfile import TemporaryFile

from pv_pipeline.api.result import RunResult, explain
from pv_pipeline.api.running import announce_failure, run_job
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.pipeline.run import Options
from pv_pipeline.pipeline.task import Progress
from pv_pipeline.pipeline.workers import child_environment


def run_in_child(lake: Lake, options: Options, progress: Progress) -> RunResult:
    with (
        TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=child_environment(),
            start_new_session=True,  # An interrupt reaches it once, through `_stop`.
        ) as child,
    ):
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            pickle.dump((lake, options), child.stdin)
            child.stdin.close()
            while isinstance(answer := pickle.load(child.stdout), tuple):
                progress(*answer)
        except (EOFError, BrokenPipeError):
            status = child.wait()
            log.seek(0)
            answer = RuntimeError(f"The run's process ended with status {status}.\n{log.read()}")
            death = UserError(f"The run's process died with status {status}.")
            announce_failure(lake, options.systems, death)
        except BaseException:
            _stop(child)
            raise
    if isinstance(answer, RunResult):
        return answer
    raise answer


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        child.wait(10)
    child.kill()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints goes to the log.

    def send(answer: object) -> None:
        pickle.dump(answer, answers)
        answers.flush()

    try:
        lake, options = pickle.load(sys.stdin.buffer)
        send(run_job(lake, options, lambda *progress: send(progress)))
    except Exception as error:
        message = explain(error)
        send(UserError(message) if message else RuntimeError(traceback.format_exc()))


if __name__ == "__main__":
    _serve()
