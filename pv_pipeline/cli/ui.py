"""`pv-pipeline ui`: the Dagster UI, and the daemon that fires the schedule."""

import json
import os
import signal
import socket
import sys

import click

from pv_pipeline.cli.options import lake_option
from pv_pipeline.cli.run import LOCATION
from pv_pipeline.config.schedule import (
    DEFAULT_TIME,
    SCHEDULE_VARIABLE,
    ZONE_VARIABLE,
    cron_of,
    zone_of,
)
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import LAKE_VARIABLE, Lake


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
    from pv_pipeline.assets.history import open_instance

    cron, zone = cron_of(schedule), zone_of(timezone)
    _check_port(host, port)
    lake.create()
    open_instance(lake).dispose()
    workspace = lake.dagster_home / "workspace.yaml"
    module = {"module_name": "pv_pipeline.definitions", "location_name": LOCATION}
    workspace.write_text(json.dumps({"load_from": [{"python_module": module}]}))

    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    click.echo(
        f"Starting the UI at {address}. While it is up, the nightly job runs at "
        f"{schedule or DEFAULT_TIME} ({zone}). Ctrl-C stops both.",
        err=True,
    )
    environment = os.environ | {
        "DAGSTER_HOME": str(lake.dagster_home),
        LAKE_VARIABLE: str(lake.root),
        SCHEDULE_VARIABLE: cron,
        ZONE_VARIABLE: zone,
    }
    os.chdir(lake.dagster_home)
    arguments = ["dev", "--workspace", str(workspace), "--host", host, "--port", str(port)]
    # A script's `&` passes on an ignored SIGINT, and Dagster would then ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    python = [sys.executable, "-W", "ignore:Function `dev_command` is superseded"]
    os.execve(sys.executable, [*python, "-m", "dagster", *arguments], environment)


def _check_port(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise UserError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port or --host."
        ) from None
