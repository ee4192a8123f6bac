"""The commands in the docs' `sh` blocks are run as a reader would type them, page by page."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import get_args

import pytest
from typer.main import get_command

from marginwatch.cli.main import application
from marginwatch.log.kafka import layout
from marginwatch.log.kafka.local import free_port
from marginwatch.log.protocol import Topic
from marginwatch.monitor.events import Event
from marginwatch.monitor.outputs import AlertChange, CauseType, Kind, PriceWarning, RejectReason
from tests.deploy.receiver import receiving
from tests.support.shared import ROOT

PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])
FLAG = r"--[a-z][a-z0-9-]*"
OF_OTHER_PROGRAMS = {"--profile"}

# A reader gives each service a terminal. Here it goes to the background, and must still be running
# at the end. The broker takes a free port, and the webhook is our own.
TERMINALS = """
set -euo pipefail
services=()
marginwatch() {
    local log="service-${#services[@]}.log"
    case "$*" in
    broker*)
        command marginwatch "$@" --port "${MARGINWATCH_BROKER##*:}" 2>"$log" &
        until grep -qs listening "$log"; do kill -0 $!; sleep 0.2; done ;;
    notify*) command marginwatch "$@" --webhook "$HOOK" --verbose 2>notify.log & ;;
    worker* | dashboard* | *--follow*) command marginwatch "$@" >"$log" 2>&1 & ;;
    *) command marginwatch "$@"; return ;;
    esac
    services+=($!)
}
"""
POSTED = "until grep -qs 'posting to' notify.log; do sleep 0.2; done"
STILL_RUNNING = 'for service in "${services[@]}"; do kill -0 "$service"; done'


def blocks(page):
    return re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page)).replace("\\\n", "").splitlines()
    return [re.sub(" +", " ", line) for line in lines if line.startswith("marginwatch ")]


def type_in(script, folder, **variables):
    assert not any("--broker" in part for part in script), "it must stay on this machine"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-xc", "\n".join([TERMINALS, *script, STILL_RUNNING])]
    with (folder / "output").open("w+") as output:
        shell = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PATH": path, "MARGINWATCH_PARTITIONS": "2"} | variables,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            shell.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    printed = (folder / "output").read_text()
    assert shell.returncode == 0, printed[-4000:]
    return printed


def test_getting_started_and_the_readmes(broker, tmp_path):
    """The `broker` fixture shows that Kafka can run here. These commands start their own."""
    page = ROOT / "docs/getting-started.md"
    others = [*ROOT.glob("README*.md"), ROOT / "docs/stress.md"]
    lines = dict.fromkeys(line for each in others for line in commands(each))
    more = [line for line in lines if line not in commands(page)]
    printed = type_in([*blocks(page), *more], tmp_path)
    assert printed.count("20,000 applied, 0 repeats, 0 rejected") >= 1
    assert "8. Requirement" in printed


def test_running_a_day_and_the_pages_that_question_it(broker, tmp_path):
    *day, next_day = blocks(ROOT / "docs/running-a-day.md")
    others = ("questions", "dashboard", "events", "operations")
    questions = [line for name in others for line in commands(ROOT / f"docs/{name}.md")]
    with receiving() as receiver:
        variables = {"MARGINWATCH_BROKER": f"127.0.0.1:{free_port()}", "MARGINWATCH_PORT": "0"}
        printed = type_in(
            [*day, *questions, POSTED, next_day], tmp_path, **variables, HOOK=receiver.url
        )
    assert receiver.accepted
    assert printed.count("No breaks.") == 2
    assert "STALE" not in printed


@cache
def all_commands():
    return get_command(application())


def flags_of(*names):
    """Those of a command and all below it. A name that is no command is an argument."""
    command = all_commands()
    for name in names:
        command = getattr(command, "commands", {}).get(name, command)

    def flags(command):
        own = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        return own.union(*map(flags, getattr(command, "commands", {}).values()))

    return flags(command) | {"--help"}


def test_the_page_on_events_has_every_topic_and_every_value_of_a_message():
    page = (ROOT / "docs/events.md").read_text("utf-8")
    for topic in get_args(Topic):
        days = int(layout.required(topic).get("retention.ms", 0)) / 86_400_000
        kept = f"{days:.0f} days" if days > 0 else "For ever" if days else "Compacted"
        row = rf"^\| `{topic}` \|.* {layout.partitions_of(topic, 8)} \| {kept} \|$"
        assert re.search(row, page, re.MULTILINE), topic
    names = {each.__struct_config__.tag for each in get_args(Event)}
    names.update(*map(get_args, (Kind, AlertChange, CauseType, RejectReason)))
    assert names <= set(re.findall(r"`(\w+)`", page))
    doubts = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/exposure.md").read_text("utf-8"), re.M)
    assert set(doubts) == set(get_args(PriceWarning))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_flag_that_a_page_names_exists_and_its_links_lead_somewhere(page):
    text = page.read_text("utf-8").replace("\\\n", "")
    for command in re.findall(r"(?:^ *|`)marginwatch ([^`|\n]*)", text, re.MULTILINE):
        assert set(re.findall(FLAG, command)) <= flags_of(*command.split()[:2]), command
    assert set(re.findall(f"`({FLAG})", text)) <= flags_of() | OF_OTHER_PROGRAMS

    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
