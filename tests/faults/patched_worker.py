"""`python -m tests.faults.patched_worker PATCH,PATCH worker ...`: a worker with faults built in."""

import asyncio
import os
import signal
import sys
from itertools import count

from aiokafka import AIOKafkaProducer
from faust.assignor import PartitionAssignor
from faust.tables.recovery import Recovery

from marginwatch.cli.main import main
from marginwatch.services.worker import checkpoints, faust_parts, partition, recovery

#: Printed when a patch takes effect, so that a fault which never happened is not counted.
STRUCK = "fault injected"
PATCHED = "tests.faults.patched_worker"


def command_line(patches):
    return [",".join(patches), "worker", "--verbose"]


def _announce():
    print(STRUCK, flush=True)


def _kill():
    _announce()
    os.kill(os.getpid(), signal.SIGKILL)


def frequent_checkpoints():
    partition.CHECKPOINT_EVENTS = 50


def die_mid_checkpoint(share):
    """Only this share of a checkpoint's writes and deletions reaches the changelog."""
    frequent_checkpoints()
    save, calls, dying = checkpoints.Checkpoints.save, count(), []

    async def flush_and_die(table):
        await table.app.producer.flush()
        _kill()

    def torn(self, checkpoint):
        if dying:
            return
        if next(calls) < 5:
            save(self, checkpoint)
            return
        table, self._table = self._table, _Recorder(self._table)
        save(self, checkpoint)
        changes = self._table.changes
        for key, value in changes[: 1 + int(float(share) * (len(changes) - 1))]:
            if value is None:
                del table[key]
            else:
                table[key] = value
        dying.append(asyncio.create_task(flush_and_die(table)))

    checkpoints.Checkpoints.save = torn


class _Recorder(dict):
    def __init__(self, table):
        super().__init__(table.items())
        self.changes = []

    def __setitem__(self, key, value):
        self.changes.append((key, value))

    def __delitem__(self, key):
        self.changes.append((key, None))


def die_at_commit(when):
    """With a transaction's records written: `before` it commits, or `after`."""
    commit, calls = AIOKafkaProducer.commit_transaction, count()

    async def fatal(self):
        last = next(calls) >= 20
        if not last or when == "after":
            await commit(self)
        if last:
            _kill()

    AIOKafkaProducer.commit_transaction = fatal


def drop_batches():
    """Faust drops batches at some rebalances. This makes it certain."""
    fold, calls = faust_parts._fold, count(1)

    def lossy(records):
        if (number := next(calls)) % 10:
            return fold(records)
        # The first few may have held nothing but repeats.
        if number >= 50:
            _announce()
        return []

    faust_parts._fold = lossy


def assign_without_metadata():
    """As when Kafka goes down just after a worker has connected, and it then leads the group."""
    assign, calls = PartitionAssignor.assign, count()

    def blind(self, cluster, members):
        if next(calls) == 0:
            cluster._partitions = {}
        return assign(self, cluster, members)

    PartitionAssignor.assign = blind


def fetch_through_a_rebalance():
    """The first fetch lasts into the next rebalance, and ends just before its tables are read."""
    fetch, seek, ended = (
        faust_parts._CommittedThread.getmany,
        Recovery._seek_offsets,
        asyncio.Event(),
    )

    async def seek_and_wait(*arguments):
        await seek(*arguments)
        await ended.wait()

    async def late(self, partitions, _):
        faust_parts._CommittedThread.getmany, Recovery._seek_offsets = fetch, seek_and_wait
        _announce()
        # The rebalance empties this set when it pauses the partitions.
        while partitions:
            await asyncio.sleep(0.01)
        await asyncio.sleep(1)
        records = await self.call_thread(self._consumer._fetcher.fetched_records, partitions, 1)
        ended.set()
        return records

    faust_parts._CommittedThread.getmany = late


def no_gap_fill():
    async def skip(self, end, **_):
        self.projection.cursor = max(self.projection.cursor, end)

    partition.Partition._fill_gap = skip
    # A rebuild would otherwise notice the loss first, and refuse the partition.
    recovery._agrees = lambda *_: True


if __name__ == "__main__":
    for patch in filter(None, sys.argv.pop(1).split(",")):
        name, *arguments = patch.split(":")
        globals()[name](*arguments)
    main()
