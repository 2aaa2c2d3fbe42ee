"""The manual's pages, and the code and commands that they print."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
# At a prompt, or by its path in a crontab or a unit file.
COMMAND = re.compile(r"(?m)(?:^|\$ |/bin/)pv-pipeline (.*)")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_of(page):
    """Each one's language and code, with continued lines joined."""
    return BLOCK.findall(text_of(page).replace("\\\n", ""))


def commands_of(page, lake="my_lake"):
    """The arguments of each. A server's lake is replaced by this one."""
    lines = (line for _, code in blocks_of(page) for line in COMMAND.findall(code))
    return [
        [str(lake) if word == "/srv/lake" else word for word in shlex.split(line, comments=True)]
        for line in lines
    ]


def lines_of(page, program):
    """The lines that call this program at a prompt, from its name on."""
    return [line for _, code in blocks_of(page) for line in re.findall(rf"\$ ({program} .*)", code)]


def make(line, *options, **variables):
    """A line of the README, with the environment of these tests in place of a new one."""
    ours = ["--old-file=.venv/installed", f"BIN={Path(sys.executable).parent}", "--silent"]
    words = [*shlex.split(line, comments=True), *ours, *options]
    done = subprocess.run(
        words, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done
