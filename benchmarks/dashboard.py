"""The page with 1,000 participants at full replay speed, and how soon it shows a dead worker."""

import asyncio
import shutil
import signal
import subprocess
from contextlib import contextmanager
from statistics import median, quantiles
from time import perf_counter

from playwright.sync_api import expect, sync_playwright
from yarl import URL

from benchmarks.report import Row
from benchmarks.rig import COMMAND
from marginwatch.log.kafka.local import free_port
from marginwatch.log.outputs import closing_summary
from marginwatch.services.dashboard.page import confirm_served
from marginwatch.tether import Child

RECORDS = 200_000
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-headless-shell")
#: Notes the time between frames, while it scrolls the overview by so many pixels in each.
WATCH_FRAMES = """pixels => {
  window.gaps = [];
  const box = document.querySelector(".rows .scroller");
  let last = performance.now();
  const frame = (now) => {
    gaps.push(now - last);
    last = now;
    if (pixels) box.scrollTop = (box.scrollTop + pixels) % 1500;
    requestAnimationFrame(frame);
  };
  requestAnimationFrame(frame);
}"""


def measure(rig):
    if CHROMIUM is None:
        print("dashboard: not measured, as there is no chromium on PATH")
        return
    day = rig.day(1000)
    trades = rig.folder / "start-of-day.dat"
    with day.files.trades.open("rb") as whole:
        trades.write_bytes(b"".join(whole.readline() for _ in range(RECORDS)))
    rounds = [_watch(rig, day, trades) for _ in rig.rounds]
    label = "Time between the page's frames, 1,000 participants at full speed"
    yield Row(f"{label}, median", [median(gaps) for gaps, _ in rounds], "ms")
    yield Row(f"{label}, 99th percentile", [slowest(gaps) for gaps, _ in rounds], "ms")
    yield Row(
        "kill -9 of the worker, until the page says so", [s for _, s in rounds], "s", at_most=10
    )


@contextmanager
def page_of(namespace):
    """A live page, with the worker that feeds it."""
    port = free_port()
    command = [*COMMAND, "dashboard", "--port", str(port), *namespace.where]
    quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    expect.set_options(timeout=120_000)
    server = Child(command, output=subprocess.DEVNULL)
    try:
        with namespace.worker() as worker:
            namespace.ask(closing_summary)
            address = URL(f"http://127.0.0.1:{port}/")
            asyncio.run(confirm_served(address, namespace.cluster.namespace, None))
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet).new_page()
                page.goto(str(address))
                expect(page.locator(".state")).to_have_text("Live")
                yield page, worker
    finally:
        server.stop()


def run(namespace, *arguments):
    command = [*COMMAND, *map(str, arguments), *namespace.where]
    done = subprocess.run(command, check=False, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def slowest(gaps):
    return quantiles(gaps, n=100, method="inclusive")[98]


def _watch(rig, day, trades):
    namespace = rig.namespace()
    namespace.open(day.inputs)
    with page_of(namespace) as (page, worker):
        page.evaluate(WATCH_FRAMES, 0)
        run(namespace, "replay", trades, "--date", day.inputs.business_date, "--wait")
        gaps, state = page.evaluate("gaps"), page.locator(".state")
        expect(state).to_have_text("Live")
        worker.send(signal.SIGKILL)
        began = perf_counter()
        expect(state).to_have_text("STALE")
        return gaps, perf_counter() - began
