"""`pv-pipeline ui`: the Dagster UI, and the daemon that fires the schedule."""

import json
import os
import signal
import socket
import subprocess
import sys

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

# A program of its own, since this process becomes Dagster.
_OPEN_WHEN_UP = """
import contextlib, socket, sys, time, webbrowser
host, port, page = sys.argv[1:]
with contextlib.suppress(KeyboardInterrupt):
    for _ in range(240):
        with contextlib.suppress(OSError), socket.create_connection((host, port), 1):
            webbrowser.open(page)
            break
        time.sleep(0.5)
"""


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

    from pv_pipeline.assets.history import JOB, LOCATION, open_instance, plain_path

    lake.create()
    with open_instance(lake):
        module = {"module_name": "pv_pipeline.cli.ui_location", "location_name": LOCATION}
        workspace = json.dumps({"load_from": [{"python_module": module}]})
        (lake.dagster_home / "workspace.yaml").write_text(workspace)

    # Dagster's front page shows only the last hours.
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    page = f"{address}/locations/{LOCATION}/jobs/{JOB}"
    click.echo(
        f"Starting the UI. The pipeline and its latest run are at\n\n  {page}\n\n"
        f"While it is up, the nightly job runs at {schedule or DEFAULT_TIME} ({zone}). "
        "Ctrl-C stops both.",
        err=True,
    )
    environment = os.environ | {
        LAKE_VARIABLE: str(lake.root),
        SCHEDULE_VARIABLE: cron,
        ZONE_VARIABLE: zone,
    }
    if _has_browser():
        opener = [sys.executable, "-P", "-c", _OPEN_WHEN_UP, host, str(port), page]
        subprocess.Popen(opener)
    # A script's `&` passes on an ignored SIGINT, and Dagster would then ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    python = [sys.executable, "-W", "ignore:Function `dev_command` is superseded"]
    with plain_path(lake.dagster_home) as home:
        os.chdir(home.parent if home.is_symlink() else home)
        options = ["--workspace", str(home / "workspace.yaml"), "--host", host, "--port", str(port)]
        environment["DAGSTER_HOME"] = str(home)
        os.execve(sys.executable, [*python, "-m", "dagster", "dev", *options], environment)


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
