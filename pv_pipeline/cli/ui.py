"""`pv-pipeline ui`: the Dagster UI, and the daemon that fires the schedule."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread

import click

from pv_pipeline.cli.options import lake_option
from pv_pipeline.config.schedule import (
    DEFAULT_TIME,
    SCHEDULE_VARIABLE,
    ZONE_VARIABLE,
    cron_of,
    zone_of,
)
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import LAKE_VARIABLE, Lake

# The entry points of `dagster-webserver` and `dagster-daemon`, which may not be on the path.
_LAUNCH = (
    "import sys; from importlib.metadata import entry_points as found; sys.argv.pop(0); "
    "found(group='console_scripts')[sys.argv[0]].load()()"
)
_STOP_WITHIN_S = 30


@click.command()
@lake_option
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True, metavar="N")
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="H",
    help="The UI has no login, so think before you open it to a network.",
)
@click.option(
    "--schedule",
    envvar=SCHEDULE_VARIABLE,
    metavar="TIME",
    help=f"A time or a cron expression. Default: ${SCHEDULE_VARIABLE}, else {DEFAULT_TIME}.",
)
@click.option(
    "--timezone",
    envvar=ZONE_VARIABLE,
    metavar="ZONE",
    help=f"The schedule's zone. Default: ${ZONE_VARIABLE}, else this machine's.",
)
def ui(lake: Lake, port: int, host: str, schedule: str | None, timezone: str | None) -> None:
    """Start the Dagster UI and its daemon, with the nightly schedule on."""
    cron, zone = cron_of(schedule), zone_of(timezone)
    _check_port(host, port)
    os.environ |= {LAKE_VARIABLE: str(lake.root), SCHEDULE_VARIABLE: cron, ZONE_VARIABLE: zone}

    from pv_pipeline.assets import schedules
    from pv_pipeline.assets.history import JOB, LOCATION, open_instance, plain_path

    lake.create()
    with open_instance(lake) as instance:
        is_stopped = schedules.is_stopped(instance)
    module = {"module_name": "pv_pipeline.cli.ui_location", "location_name": LOCATION}
    workspace = json.dumps({"load_from": [{"python_module": module}]})
    (lake.dagster_home / "workspace.yaml").write_text(workspace)

    # Dagster's front page shows only the last hours.
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    page = f"{address}/locations/{LOCATION}/jobs/{JOB}"
    when = f"at {schedule or DEFAULT_TIME} ({zone})"
    nightly = f"While it is up, the nightly job runs {when}."
    if is_stopped:
        nightly = (
            "The nightly schedule is stopped: someone turned it off in the UI. Turn it on under "
            f"Automation, and the job runs {when}."
        )
    click.echo(
        f"Starting the UI. The pipeline and its latest run are at\n\n  {page}\n\n"
        f"{nightly} Ctrl-C stops the UI.",
        err=True,
    )
    with plain_path(lake.dagster_home) as home:
        _serve(home, host, port, page if _has_browser() else None)


def _serve(home: Path, host: str, port: int, page: str | None) -> None:
    """Run Dagster's web server and its daemon, until one ends or this process is told to."""
    workspace = ["--workspace", str(home / "workspace.yaml")]
    commands = [
        ["dagster-webserver", *workspace, "--host", host, "--port", str(port)],
        ["dagster-daemon", "run", *workspace],
    ]
    # A script's `&` passes on an ignored SIGINT. A handler undoes that, for the children too.
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:  # As under nohup.
            signal.signal(each, signal.default_int_handler)
    environment = os.environ | {"DAGSTER_HOME": str(home)}
    folder = home.parent if home.is_symlink() else home
    children = {
        command[0]: subprocess.Popen(
            [sys.executable, "-c", _LAUNCH, *command], env=environment, cwd=folder
        )
        for command in commands
    }
    try:
        while not (ended := [name for name, each in children.items() if each.poll() is not None]):
            if page and _is_listening(host, port):
                Thread(target=webbrowser.open, args=[page], daemon=True).start()
                page = None
            time.sleep(0.5)
        raise UserError(f"{ended[0]} has stopped, for the reason above. Start the UI again.")
    except KeyboardInterrupt:
        pass
    finally:
        _stop(list(children.values()))


def _stop(children: "list[subprocess.Popen[bytes]]") -> None:
    """Ctrl-C reaches them by itself, and a second signal would cut their tidying short."""
    for patience_s, send in ((2, signal.SIGINT), (_STOP_WITHIN_S, signal.SIGKILL)):
        deadline = time.monotonic() + patience_s
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(0, deadline - time.monotonic()))
            child.send_signal(send)


def _is_listening(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host, port), 1):
        return True
    return False


def _has_browser() -> bool:
    has_screen = sys.platform == "darwin" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    return bool(os.environ.get("BROWSER") or (has_screen and sys.stderr.isatty()))


def _check_port(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise UserError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port or --host."
        ) from None
