"""One run: a steady stream, a list of faults, and a verdict."""

import asyncio
import os
import uuid
from collections import Counter
from contextlib import AsyncExitStack, closing
from functools import partial
from random import Random
from time import monotonic
from typing import NamedTuple
from unittest.mock import patch

from marginwatch.log.connection import connect
from marginwatch.log.kafka.cluster import Cluster
from tests.faults.brokers import Brokers
from tests.faults.network import Network
from tests.faults.processes import Feeder, Fleet, Marker, ended
from tests.faults.scene import HANG_SECONDS, Scene
from tests.faults.verdict import Verdict, read_plainly
from tests.faults.workload import Workload
from tests.support.forks import Fork


class Outcome(NamedTuple):
    differences: list[str]
    totals: Counter
    endings: Counter


async def run(folder, seed, faults, *, brokers=1, patches=(), seconds_per_file=10, pause=1.0):
    """`brokers` is how many to start, or the address of one that no fault will touch.

    The seed fixes the files, and each fault's choices. It cannot fix how processes are scheduled.
    """
    async with AsyncExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, MARGINWATCH_PARTITIONS="4"))
        address, proxied, own, network = brokers, brokers, None, None
        if isinstance(brokers, int):
            own = stack.enter_context(closing(Brokers(folder, brokers)))
            address, proxied = own.address, own.proxied_address
            await own.start(own.nodes)
            network = await stack.enter_async_context(Network(own.routes))
        cluster = Cluster(address, f"faults-{uuid.uuid4().hex[:8]}")
        desk = await stack.enter_async_context(connect(cluster, create=True))
        where = ["--broker", proxied, "--namespace", cluster.namespace]
        workload = Workload(folder, seed, seconds_per_file=seconds_per_file)
        fleet = stack.enter_context(closing(Fleet(folder, where, patches)))
        marker = stack.enter_context(closing(Marker(folder, where)))
        feeder = stack.enter_context(closing(Feeder(folder, where, workload)))
        scene = Scene(desk, own, network, fleet, marker, feeder, workload)

        async with asyncio.TaskGroup() as tasks:
            supervising = tasks.create_task(fleet.supervise())
            marking = tasks.create_task(marker.supervise())
            feeding = tasks.create_task(feeder.feed())
            await _inflict(scene, seed, faults, pause)
            feeder.finishing = True
            await asyncio.wait_for(feeding, HANG_SECONDS)
            marking.cancel()
            marker.close()
            await scene.at_rest()
            supervising.cancel()
        async with asyncio.timeout(5 * HANG_SECONDS):
            read = partial(read_plainly, cluster)
            verdict = await Verdict(desk, read, scene.deleted).reach(workload.days)
            differences = verdict.differences + await _archive(folder, where)
        return Outcome(differences, verdict.totals, fleet.endings)


async def _archive(folder, where):
    """The last day must pass its audit, from the broker as it is archived, and then without one."""
    day = folder / "archive"
    for arguments in (["archive", day, *where], ["audit", "--archive", day]):
        child = Fork(arguments, folder / f"{arguments[0]}.log")
        # Incomplete, as every day has a bad record. A difference would be status 1.
        if await ended(child) != 3:
            return [f"{arguments[0]} failed: {child.log.read_text()[-2000:]}"]
    return []


async def _inflict(scene, seed, faults, pause):
    began, random = monotonic(), Random(seed)
    await scene.caught_up()
    for number, fault in enumerate(faults, 1):
        print(f"{monotonic() - began:6.1f} s  {number:3}  {fault.__name__}", flush=True)
        await fault(scene, Random(f"{seed}/{number}"))
        # Half of the faults strike while the workers are still recovering from the last.
        if random.random() < 0.5:
            await scene.caught_up()
        await asyncio.sleep(random.uniform(0, pause))


def show(tables):
    for title, counts in tables.items():
        print(f"{title}:", *(f"{n:9,}  {name}" for name, n in counts.most_common()), sep="\n")
