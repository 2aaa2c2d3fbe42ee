"""`pv-pipeline alerts`: what was sent and what waits, or a test message."""

from functools import partial

import click

from pv_pipeline.alerts.news import worst_first
from pv_pipeline.alerts.wording import LABELS
from pv_pipeline.cli.options import lake_option
from pv_pipeline.cli.printing import print_table
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake


@click.command()
@lake_option
@click.option("--test", is_flag=True, help="Send a test message to each target instead.")
def alerts(lake: Lake, test: bool) -> None:
    """List the alerts of the last 30 days, sent and waiting.

    Each run sends its news to the Apprise URLs in $PV_PIPELINE_ALERTS, which are separated by
    spaces or commas. Exit status of --test: 0 all took it; 1 some did; 2 none did.
    """
    if test:
        raise SystemExit(_send_test())
    _list(lake)


def _send_test() -> int:
    from pv_pipeline.alerts.delivery import ALERTS_VARIABLE, deliver, targets

    if not targets():
        raise UserError(
            f"${ALERTS_VARIABLE} is not set, so there is nowhere to send to. Set it to Apprise "
            "URLs separated by spaces, such as ntfys://my-secret-topic."
        )
    problems = {target.number: why for target, why in deliver({to: [] for to in targets()})}
    for number, why in sorted(problems.items()):
        outcome = f"did not take the test message: {why}" if why else "took the test message"
        click.echo(f"Target {number} {outcome}.", err=bool(why))
    return any(problems.values()) + all(problems.values())


def _list(lake: Lake) -> None:
    from pv_pipeline.alerts import state
    from pv_pipeline.alerts.delivery import ALERTS_VARIABLE, targets

    if not lake.systems.is_dir():
        raise UserError(f"There is no lake at {lake.root}. Name one with --lake.")
    warn = partial(click.echo, err=True)
    known = state.load(lake, warn)
    marks = {to.number: to.fingerprint(known.salt) for to in targets() if known.waiting}
    rows = []
    for each in sorted(known.postings, key=lambda each: (each.at, worst_first(each.news))):
        owed = ", ".join(str(number) for number, mark in marks.items() if mark not in each.taken_by)
        waits = f"waits for target {owed}" if owed else "waits"
        news, at = each.news, f"{each.at.astimezone():%Y-%m-%d %H:%M}"
        lost = round(news.lost_kwh, 1) if news.lost_kwh else None
        what = f"{LABELS[news.change]}: {news.title}" + (f" ({news.part})" if news.part else "")
        sent = "sent, once unanswered" if each.unanswered_by else "sent"
        rows.append((at, waits if each.is_waiting else sent, news.system_id, what, lost))
    if rows:
        print_table(["found", "status", "system_id", "news", "lost_kwh"], rows)
    else:
        click.echo("Nothing was sent in the last 30 days, and nothing waits.")
    if not targets():
        warn(f"${ALERTS_VARIABLE} is not set here, so a run from here sends nothing.")
