"""A namespace on a real broker, with real worker processes."""

import asyncio
import json

from marginwatch.log.connection import connect
from marginwatch.log.health import reach
from marginwatch.log.kafka.cluster import Cluster
from tests.support.commands import in_thread, marginwatch
from tests.support.forks import Fork


class Namespace:
    def __init__(self, broker, name, folder):
        self.broker, self.name, self.folder = broker, name, folder
        self.where = ["--broker", broker, "--namespace", name]
        self.children = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            child.kill()
            # pytest shows this if the test has failed.
            print(child.log.read_text())

    def cli(self, *arguments, status=0):
        return marginwatch(*arguments, *self.where, status=status)

    def json(self, *arguments, status=0):
        return self.cli(*arguments, "--json", status=status).json

    def start(self, command="worker", *arguments, **options):
        return self.fork(command, *arguments, *self.where, **options)

    def fork(self, *arguments, **options):
        """A process that ends with the namespace."""
        log = self.folder / f"process-{len(self.children)}.log"
        self.children.append(child := Fork(arguments, log, **options))
        return child

    def ask(self, work):
        """The result of `await work(desk)`."""

        async def connected():
            async with connect(Cluster(self.broker, self.name), create=True) as desk:
                return await work(desk)

        return in_thread(asyncio.run, connected())

    def settle(self):
        """Waits until live workers own every partition, and have published the whole journal."""

        async def work(desk):
            async with asyncio.timeout(120):
                while True:
                    ends = await desk.log.ends("journal")
                    statuses = await reach(desk, ends, 5, unowned_seconds=5)
                    if all(s and s.owner and s.mark >= ends[s.partition] for s in statuses):
                        return statuses
                    await asyncio.sleep(0.1)

        return self.ask(work)

    def write(self, topic, partition, value, key=None):
        """Appends bytes, or anything else as JSON."""
        value = value if value is None or isinstance(value, bytes) else json.dumps(value).encode()

        async def work(desk):
            return await (await desk.writer()).append(topic, partition, key, value)

        return self.ask(work)

    def records(self, topic):
        """Every committed record, by partition and then in order."""

        async def work(desk):
            only = [0] if topic in ("reference", "openings", "quotes") else None
            starts = await desk.log.starts(topic, only)
            ends = await desk.log.settled_ends(topic, only)
            found = [r async for _, batch, _ in desk.log.read(topic, starts, ends) for r in batch]
            return sorted(found, key=lambda record: (record.partition, record.offset))

        return self.ask(work)

    def values(self, topic):
        return [json.loads(record.value) for record in self.records(topic)]
