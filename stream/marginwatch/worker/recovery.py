"""Rebuilding a partition's state up to its published mark."""

import logging
from collections.abc import Callable

from marginwatch.errors import BrokerError
from marginwatch.kafka.follower import Follower
from marginwatch.kafka.reader import Reader
from marginwatch.kafka.references import Librarian
from marginwatch.monitor.intake import RejectedError
from marginwatch.monitor.outputs import Progress, Status
from marginwatch.worker.checkpoints import Checkpoint, Origin

REMOVED = (
    "retention has removed journal records that the open day needs. Open the day again with "
    "`marginwatch open --roll`, and replay its trades."
)
log = logging.getLogger(__name__)


async def recover(
    reader: Reader,
    librarian: Librarian,
    partition: int,
    status: Status | None,
    checkpoint: Checkpoint | None,
    progress: Callable[[], None],
) -> tuple[Follower, str | None]:
    """Returns a follower at the mark with no outputs pending, and the problem if there is one."""
    start = (await reader.starts("journal", [partition]))[partition]
    if status is None:
        return Follower(reader, librarian, partition, start), None
    origin = Origin(status.origin, status.origin_stamp)
    await _check_journal(reader, status, start)

    if checkpoint and not (
        checkpoint.origin == origin and start <= checkpoint.cursor <= status.mark
    ):
        checkpoint = None
    if checkpoint is None and origin.offset < start:
        return Follower(reader, librarian, partition, max(start, status.mark)), REMOVED

    follower = Follower(reader, librarian, partition, origin.offset)
    if checkpoint is not None:
        try:
            await follower.restore(checkpoint.rows)
        except RejectedError as error:
            raise _mismatch(reader, status, str(error)) from None
        follower.cursor, follower.origin = checkpoint.cursor, origin
    log.info(
        "partition %d: applying offsets %d to %d from %s",
        *(partition, follower.cursor, status.mark, "a checkpoint" if checkpoint else "the opening"),
    )
    async for records in follower.batches(status.mark):
        await follower.apply(records)
        follower.monitor.drain_events()
        progress()
    if _essence(follower.monitor.progress()) != _essence(status.progress):
        raise _mismatch(reader, status, "applying it again gives other counts or parameters")
    return follower, status.problem


async def _check_journal(reader: Reader, status: Status, start: int) -> None:
    partition = status.partition
    end = (await reader.ends("journal", [partition]))[partition]
    if status.mark > end:
        raise _mismatch(reader, status, f"it ends at {end}, and the mark is {status.mark}")
    if status.origin_stamp is not None and status.origin >= start:
        found = await reader.records("journal", partition, status.origin, status.origin + 1)
        if [record.timestamp for record in found] != [status.origin_stamp]:
            raise _mismatch(reader, status, f"offset {status.origin} is not the day's opening")


def _essence(progress: Progress) -> object:
    return progress.day, progress.trades.read, progress.commands.applied


def _mismatch(reader: Reader, status: Status, how: str) -> BrokerError:
    cluster = reader.cluster
    return BrokerError(
        f"partition {status.partition} of {cluster.topic('journal')} is not the journal that its "
        f"figures came from: {how}. Was it or {cluster.topic('reference')} deleted and made again? "
        f"Use a new --namespace, or delete every {cluster.namespace}.* topic, and replay the day."
    )
