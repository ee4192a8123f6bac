"""A namespace under load, and what a fault needs to get at it."""

import asyncio
import os
from contextlib import suppress
from dataclasses import dataclass, field

from aiokafka.errors import KafkaError

from marginwatch.errors import BrokerError
from marginwatch.log.health import read_statuses
from marginwatch.log.kafka import clients

#: Anything that takes longer counts as a hang.
HANG_SECONDS = 180


async def until(what, check):
    """The first true result of `await check()`, which may fail while Kafka is recovering."""
    failure = None
    with suppress(TimeoutError):
        async with asyncio.timeout(HANG_SECONDS):
            while True:
                try:
                    if result := await check():
                        return result
                except (BrokerError, KafkaError) as error:
                    failure = error
                await asyncio.sleep(0.25)
    raise AssertionError(f"hung for {HANG_SECONDS} s, waiting for {what} (last error: {failure!r})")


@dataclass
class Scene:
    """`deleted` has, for each topic that was deleted, the number of the last day begun by then."""

    desk: object
    brokers: object
    network: object
    fleet: object
    marker: object
    feeder: object
    workload: object
    deleted: dict = field(default_factory=dict)

    @property
    def cluster(self):
        return self.desk.cluster

    async def admin(self, what, work):
        async def attempt():
            client = clients.new_admin(self.cluster)
            async with clients.started(self.cluster, client), clients.answering(what):
                return await work(client)

        return await until(what, attempt)

    async def owners(self):
        """The live workers that own a partition."""

        async def find():
            groups = {_group_of(status) for status in await read_statuses(self.desk)}
            return [w for w in self.fleet.workers if w.pid in groups and w.exit_status is None]

        return await until("a worker to own a partition", find)

    async def caught_up(self):
        """Waits until every partition has published what the journal holds now."""
        ends = await until("the journal's ends", lambda: self.desk.log.ends("journal"))

        async def reached():
            statuses = await read_statuses(self.desk)
            return all(_group_of(each) and each.mark >= ends[each.partition] for each in statuses)

        await until(f"the workers to reach {ends}", reached)

    async def at_rest(self):
        """Once the marker has stopped, the workers' note of that is the journal's last record."""

        async def rests():
            statuses, ends = await read_statuses(self.desk), await self.desk.log.ends("journal")
            return all(
                _group_of(each)
                and each.mark == ends[each.partition]
                and (not each.progress.marking or each.progress.marking.lapsed)
                for each in statuses
            )

        await until("the workers to note that the marker has stopped", rests)

    async def leaders(self):
        """Who leads each partition of the journal, once all replicas are in step."""

        async def find(admin):
            topics = {each["topic"]: each["partitions"] for each in await admin.describe_topics()}
            if all(len(p["isr"]) == len(p["replicas"]) for each in topics.values() for p in each):
                return [each["leader"] for each in topics.get(self.cluster.topic("journal"), ())]
            return None

        return await self.admin("all replicas to be in step", find)


def _group_of(status):
    """The process group of a partition's owner, if it is alive."""
    with suppress(ProcessLookupError):
        return status and status.owner and os.getpgid(int(status.owner.rpartition(":")[2]))
    return None
