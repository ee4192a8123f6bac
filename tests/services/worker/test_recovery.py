"""What a real worker does when the topics under it have been damaged."""

import asyncio
import json
import os
import signal
from unittest.mock import Mock

import msgspec
import pytest
from aiokafka.admin import NewPartitions

from marginwatch.errors import BrokerError
from marginwatch.log.kafka.cluster import Cluster
from marginwatch.log.memory import MemoryLog
from marginwatch.log.protocol import partition_for
from marginwatch.monitor import snapshot
from marginwatch.services.worker import succession
from marginwatch.services.worker.checkpoints import Checkpoint, Origin
from marginwatch.services.worker.recovery import Recovery
from marginwatch.services.worker.republishing import Holdings
from marginwatch.services.worker.survey import Survey
from tests.faults.patched_worker import PATCHED, STRUCK, command_line
from tests.log.kafka.admin import administer, delete_topic, expire
from tests.support import example
from tests.support.commands import eventually
from tests.support.day_files import LIMITS

HOME = partition_for("12345", 3)


class Day:
    """The worked example, applied by a live worker."""

    def __init__(self, namespace, files):
        self.namespace = namespace
        self.inputs = files.day(limits=["12345,house,600000000,"])
        self.other_limits = files.table(LIMITS, "12345,house,500000000,")
        self.trades = files.trades(*files.example_records())
        self.start_worker()
        self.summary = namespace.json("replay", self.trades, *self.inputs, "--wait")

    def start_worker(self):
        self.worker = self.namespace.start("worker", "--verbose")

    def stop_worker(self):
        self.worker.send(signal.SIGTERM)
        eventually(lambda: self.worker.exit_status is not None)
        assert self.worker.exit_status == 0

    def restart(self):
        """Returns what each partition was recovered from."""
        # The last word of a worker that died counts for a few seconds more.
        before = {each.get("owner") for each in self.namespace.values("status")}
        self.start_worker()
        eventually(lambda: not before & {each.owner for each in self.namespace.settle()})
        lines = self.worker.log.read_text().splitlines()
        return {line.rpartition(" from ")[2] for line in lines if "applying offsets" in line}

    def ends(self):
        return self.namespace.ask(lambda desk: desk.log.ends("journal"))


@pytest.fixture
def day(namespace, files):
    return Day(namespace, files)


def test_a_deleted_changelog_costs_one_rebuild_and_doubles_nothing(day, namespace, files):
    day.stop_worker()
    last = {status["partition"]: status["owner"] for status in namespace.values("status")}
    assert last == {0: None, 1: None, 2: None}
    delete_topic(namespace, "tables")
    assert day.restart() == {"the opening"}
    day.stop_worker()

    # The new checkpoint is whole: it alone now holds the day.
    expire(namespace, "journal", day.ends())
    assert day.restart() == {"a checkpoint"}
    summary = namespace.json("replay", files.trades(files.record(example.PUT, 500)), "--wait")
    assert summary["margins"][0]["requirement"] == "285000000"
    assert summary["alerts"][:-1] == day.summary["alerts"]


def test_retention_overtaking_the_mark_blocks_the_day_until_it_is_opened_again(day, namespace):
    day.stop_worker()
    namespace.cli("replay", day.trades)
    expire(namespace, "journal", day.ends())
    published = len(namespace.records("margins"))

    # A second worker must find the same problem, although the first has moved the mark.
    day.restart()
    day.stop_worker()
    day.restart()
    assert all("open --roll" in status.problem for status in namespace.settle())
    namespace.cli("status", status=1)
    assert len(namespace.records("margins")) == published

    namespace.cli("open", *day.inputs, "--roll")
    summary = namespace.json("replay", day.trades, "--wait")
    assert summary["margins"][0]["requirement"] == "626600000"
    assert not any(status.problem for status in namespace.settle())


def test_a_remade_journal_is_refused_by_a_live_worker_and_by_the_next(day, namespace):
    ends = day.ends()
    delete_topic(namespace, "journal")
    assert not any(day.ends().values())
    assert eventually(lambda: day.worker.exit_status) == 1

    # Longer than the old one, so that only its content gives it away.
    async def refill(desk):
        records = [(number, None, b"{}") for number, end in ends.items() for _ in range(end + 1)]
        await (await desk.writer()).send_many(records)

    namespace.ask(refill)
    day.start_worker()
    assert eventually(lambda: day.worker.exit_status) == 1
    assert "is not the day's opening" in day.worker.log.read_text()
    assert "Use a new --namespace" in day.worker.log.read_text()


def test_a_journal_that_ends_below_the_cursor_is_noticed_without_a_rebalance():
    reader = MemoryLog("desk", 3)
    reader.commit([("journal", 1, None, b"")] * 2)
    owned = [Mock(number=1, projection=Mock(cursor=7))]
    with pytest.raises(
        BrokerError, match=r"partition 1 of desk\.journal.*ends at 2, below offset 7"
    ):
        asyncio.run(Survey(Mock(log=reader), lambda: owned).run())


def test_deleted_output_topics_get_the_open_day_again_and_nothing_twice(day, namespace):
    def seen():
        alerts = [each["id"] for each in namespace.json("alerts")["alerts"]]
        return alerts, namespace.json("margins")["margins"]

    yesterday = namespace.json("margins")["margins"]
    namespace.cli("open", *day.inputs, "--roll", "--reason", "again", "--limits", day.other_limits)
    namespace.settle()
    before = seen()
    assert len(before[0]) >= 1
    assert len(before[1]) == len(yesterday) == 2

    # Under a live worker, which has nothing to write there. Any other service makes it again.
    delete_topic(namespace, "alerts")
    delete_topic(namespace, "margins")
    day.ends()
    assert eventually(lambda: day.worker.exit_status) == 1
    assert "has been deleted and made again" in day.worker.log.read_text()
    day.restart()
    assert seen() == before

    day.stop_worker()
    delete_topic(namespace, "status")
    day.restart()
    assert seen() == before
    namespace.cli("status")


def test_a_worker_takes_the_place_of_one_that_died_here_and_of_no_other(day, namespace):
    (owner,) = {status.owner for status in namespace.settle()}
    pid = int(owner.rpartition(":")[2])
    assert not any(map(succession._is_dead, (owner, f"elsewhere:{2**22 + 1}", "faust-0.15")))
    assert succession._is_dead(succession.own_name())
    os.kill(pid, signal.SIGKILL)
    day.worker.stop()
    asyncio.run(succession.dismiss_the_dead(Cluster(namespace.broker, namespace.name)))
    (reply,) = administer(namespace, lambda admin: admin.describe_consumer_groups([namespace.name]))
    assert reply.to_object()["groups"][0]["members"] == []


def test_more_partitions_are_refused_with_the_reason(namespace, files):
    namespace.cli("open", *files.day())
    names = ("journal", "margins", "alerts", "history", "rejects", "status", "tables")
    more = {f"{namespace.name}.{name}": NewPartitions(4) for name in names}
    administer(namespace, lambda admin: admin.create_partitions(more))
    eventually(lambda: "now has 4" in namespace.cli("audit", status=1).err)
    worker = namespace.start()
    assert eventually(lambda: worker.exit_status) == 1
    assert "had 3 partitions when day 2000-03-01 was opened" in worker.log.read_text()


def test_partitions_that_a_rebalance_left_out_are_assigned_soon(namespace):
    worker = namespace.start(*command_line(["assign_without_metadata"]), module=PATCHED)
    eventually(lambda: "adopting partitions [0, 1, 2]" in worker.log.read_text())
    assert "Ignoring missing topic" in worker.log.read_text()


def test_a_fetch_from_before_a_rebalance_cannot_swallow_the_tables(namespace, files):
    worker = namespace.start(*command_line(["fetch_through_a_rebalance"]), module=PATCHED)
    eventually(lambda: STRUCK in worker.log.read_text())
    namespace.cli("open", *files.day())
    namespace.settle()
    namespace.start()
    eventually(lambda: " from a checkpoint" in worker.log.read_text())


def recover(namespace, status, checkpoint=None):
    async def work(desk):
        recovery = Recovery(desk.log, desk.documents, HOME, lambda: None)
        return await recovery.run(status, checkpoint, await Holdings.read(desk.log, HOME))

    return namespace.ask(work)


def test_a_checkpoint_is_only_a_cache_and_the_reference_topic_is_not(memory, files):
    memory.start()
    memory.cli("replay", files.trades(*files.example_records()), *files.day(), "--wait")
    status = memory.settle()[HOME]
    origin = Origin(status.origin, status.origin_stamp)

    def recovered(checkpoint, status=status):
        projection, problem, lacking = recover(memory, status, checkpoint)
        assert (projection.cursor, problem, list(lacking)) == (status.mark, None, [])
        return snapshot.capture(projection.monitor)

    rows = recovered(None)
    day, total = json.loads(rows["day"]), json.loads(rows["figure/12345"])
    episode = {"level": 9, "id": "", "sequence": 1, "acknowledged": False, "events": {}}
    for spoiled in (
        {"day": json.dumps(day | {"version": 99}).encode()},
        {"figure/12345": json.dumps(total | {"episodes": [episode] * 9}).encode()},
        {"ids/000000": b"odd"},
        {"prices": b"[" * 10_000},
    ):
        assert recovered(Checkpoint(origin, status.mark, rows | spoiled)) == rows
    for unusable in (
        Checkpoint(origin, status.mark, {}),
        Checkpoint(origin, status.mark + 1, rows),
        Checkpoint(origin, origin.offset + 1, rows),
        Checkpoint(Origin(origin.offset, 0), status.mark, {}),
    ):
        assert recovered(unusable) == rows
    with pytest.raises(BrokerError, match="it ends at"):
        recovered(None, msgspec.structs.replace(status, mark=status.mark + 1))

    memory.log.remove("reference", 0)
    with pytest.raises(BrokerError, match=r"other counts or parameters.*Use a new --namespace"):
        recovered(Checkpoint(origin, status.mark, rows))


def test_an_opening_that_retention_took_before_any_worker_saw_it_blocks_the_day(memory, files):
    memory.cli("open", *(inputs := files.day()))
    memory.log.remove("journal", HOME)
    assert "open --roll" in recover(memory, None).problem
    assert "Add --roll to open it again" in memory.cli("open", *inputs, status=1).err
    assert "Opened" in memory.cli("open", *inputs, "--roll").err
    assert recover(memory, None).problem is None


def test_a_partition_that_moves_away_and_back_resumes_from_the_newer_checkpoint(
    day, namespace, files
):
    first = day.worker
    day.start_worker()
    eventually(lambda: len({status.owner for status in namespace.settle()}) == 2)
    participants = [str(20_000 + number) for number in range(12)]
    trades = [files.record(example.MARCH, 1, clearing_participant=each) for each in participants]
    namespace.cli("replay", files.trades(*trades), "--wait")
    day.stop_worker()

    marks = [status.mark for status in namespace.settle()]
    for number, mark in enumerate(marks):
        line = f"partition {number}: applying offsets {mark} to {mark} from a checkpoint"
        eventually(lambda line=line: line in first.log.read_text())
    summary = namespace.json("replay", files.trades(*trades), "--wait")
    assert summary["trades"] == {"read": 30, "applied": 18, "repeats": 12, "rejected": 0}
