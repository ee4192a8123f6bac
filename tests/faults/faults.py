"""The faults. Each takes the scene and its own source of chance, and returns once it has struck."""

import asyncio
import json
import signal

from aiokafka.protocol.admin import DeleteGroupsRequest

from marginwatch.log.kafka import clients, topics
from marginwatch.services.worker.faust_parts import SESSION_SECONDS
from marginwatch.services.worker.republishing import OUTPUTS
from marginwatch.services.worker.watchdog import PATIENCE_SECONDS
from tests.faults.network import END_TRANSACTION, PRODUCE
from tests.faults.patched_worker import STRUCK
from tests.faults.scene import until
from tests.faults.workload import PARTICIPANTS
from tests.support.steps import trade_event


async def kill_worker(scene, random):
    random.choice(await scene.owners()).kill()


async def kill_mid_checkpoint(scene, random):
    await add_patched_worker(scene, f"die_mid_checkpoint:{random.random()}")


async def kill_mid_commit(scene, random):
    await add_patched_worker(scene, f"die_at_commit:{random.choice(['before', 'after'])}")


async def drop_batches(scene, random):
    worker = await add_patched_worker(scene, "drop_batches")
    await scene.caught_up()
    worker.send(signal.SIGTERM)


async def terminate_worker(scene, random):
    worker = random.choice(await scene.owners())
    worker.send(signal.SIGTERM)
    await _ended(worker)


async def join(scene, random):
    """A third worker comes, and with three one goes: sometimes while the others adopt."""
    scene.fleet.size = 3
    if len(scene.fleet.workers) >= 3:
        scene.fleet.size = 2
        scene.fleet.workers[0].send(signal.SIGTERM)
    else:
        scene.fleet.add()


async def interrupt_adoption(scene, random):
    """A worker is told to stop just as it, and so everyone, starts to adopt partitions."""
    worker = scene.fleet.add()
    async with asyncio.timeout(180):
        while worker.exit_status is None and "adopting" not in worker.log.read_text():
            await asyncio.sleep(0.01)
    await asyncio.sleep(random.uniform(0, 0.3))
    worker.send(signal.SIGTERM)
    await _ended(worker)


async def suspend_worker(scene, random):
    """It wakes after its partitions have been given away, believing that it still has them."""
    worker = random.choice(await scene.owners())
    worker.send(signal.SIGSTOP)
    await asyncio.sleep(SESSION_SECONDS + random.uniform(1, 4))
    worker.send(signal.SIGCONT)


async def kill_broker(scene, random):
    """Of several, the leader of a partition of the journal."""
    node = random.choice(await scene.leaders())
    await scene.brokers.kill([node])
    if len(scene.brokers.nodes) > 1:
        await scene.caught_up()
    await scene.brokers.start([node])


async def outage(scene, random):
    await scene.leaders()
    await scene.brokers.kill(scene.brokers.nodes)
    await asyncio.sleep(2 * PATIENCE_SECONDS)
    await scene.brokers.start(scene.brokers.nodes)


async def black_hole(scene, random):
    """Sometimes for longer than a worker's session, and sometimes than its patience."""
    scene.network.passable.clear()
    await asyncio.sleep(random.choice([1, 2, 3, SESSION_SECONDS + 2, PATIENCE_SECONDS + 2]))
    scene.network.passable.set()


async def half_open(scene, random):
    await scene.owners()
    links = scene.network.links
    for link in random.sample(links, min(len(links), random.choice([1, 3, len(links)]))):
        link.leave_half_open()


async def lose_a_reply(scene, random):
    scene.network.reply_to_lose = random.choice([PRODUCE, END_TRANSACTION])

    async def lost():
        return scene.network.reply_to_lose is None

    await until("a reply to be lost", lost)


async def kill_marker(scene, random):
    async def running():
        return scene.marker.child.exit_status is None

    await until("the marker to run", running)
    scene.marker.child.kill()


async def delete_output_topic(scene, random):
    """Under live workers. The next service to start makes it again."""
    name = random.choice([*OUTPUTS, "status"])
    topic = scene.cluster.topic(name)
    await scene.admin(f"deleting {name}", lambda admin: admin.delete_topics([topic]))
    scene.deleted[name] = len(scene.workload.days)

    async def made_again():
        return await topics.prepare(scene.cluster)

    await until(f"{name} to be made again", made_again)


async def kill_producer(scene, random):
    async def ends():
        return await scene.desk.log.ends("journal")

    async def killed_while_writing():
        child, before = scene.feeder.child, await ends()
        await asyncio.sleep(0.2)
        if await ends() != before and child.exit_status is None:
            child.kill()
        return child.exit_status == -signal.SIGKILL

    await until("the producer to write", killed_while_writing)


async def send_twice(scene, random):
    scene.feeder.errands.append("again")


async def roll_day(scene, random):
    scene.feeder.errands.append("roll")


async def delete_tables(scene, random):
    """The whole changelog topic, under live workers."""
    topic = scene.cluster.topic("tables")
    await scene.admin("deleting the tables", lambda admin: admin.delete_topics([topic]))
    await kill_worker(scene, random)
    await scene.admin("a worker to make the tables again", lambda admin: _exists(admin, topic))


async def tear_tables(scene, random):
    """Deletes or spoils a recent row of each partition, and forces a recovery."""
    reader, topic = scene.desk.log, scene.cluster.topic("tables")

    async def tear():
        producer = clients.new_producer(scene.cluster)
        async with clients.started(scene.cluster, producer), clients.answering("tearing"):
            for number, end in (await reader.ends("tables")).items():
                rows = await reader.records("tables", number, max(0, end - 40), end)
                key = random.choice([each.key for each in rows if each.value] or [b"junk"])
                value = random.choice([None, b"spoiled"])
                await producer.send_and_wait(topic, value, key, partition=number)
        return True

    await until("the tables to be torn", tear)
    await kill_worker(scene, random)


async def delete_group_offsets(scene, random):
    """Kafka deletes only an empty group, so every worker goes first."""
    fleet, group = scene.fleet, scene.cluster.namespace
    size, fleet.size = fleet.size, 0
    for worker in list(fleet.workers):
        worker.send(signal.SIGTERM)
    for worker in list(fleet.workers):
        await _ended(worker)

    async def delete(admin):
        node = await admin.find_coordinator(group)
        response = await admin._send_request(DeleteGroupsRequest([group]), node)
        # 69 is "no such group": an earlier attempt has worked.
        return response.results[0][1] in (0, 69)

    await scene.admin("deleting the group", delete)
    fleet.size = size


async def abort_transaction(scene, random):
    """Large trades that must never count, with the file's own trades in between."""
    topic, day = scene.cluster.topic("journal"), str(scene.workload.days[-1].date)

    async def write():
        producer = clients.new_producer(scene.cluster, transactional_id="aborter")
        async with clients.started(scene.cluster, producer), clients.answering("aborting"):
            await producer.begin_transaction()
            for participant in PARTICIPANTS:
                fields = {"participant": participant, "business_date": day}
                trade = trade_event(
                    scene.workload.days[-1].future, 10_000, f"aborted-{random.random()}", **fields
                )
                await producer.send(topic, json.dumps(trade).encode(), participant.encode())
            await producer.flush()
            await asyncio.sleep(random.uniform(0, 1.5))
            await producer.abort_transaction()
        return True

    await until("a transaction to be aborted", write)


async def add_patched_worker(scene, patch):
    """Adds a patched worker, and again if it ends for another reason, until the patch strikes."""
    workers = [scene.fleet.add(patch)]

    async def struck():
        ended = workers[-1].exit_status is not None
        if STRUCK in workers[-1].log.read_text():
            return workers[-1]
        if ended:
            workers.append(scene.fleet.add(patch))
        return None

    return await until(patch, struck)


async def _ended(worker):
    async def ended():
        return worker.exit_status is not None

    await until(f"the worker of {worker.log.name} to stop", ended)


async def _exists(admin, topic):
    return topic in await admin.list_topics()


#: How often each comes in a long run, which also has one `outage` and at least one of each.
WEIGHTS = {
    kill_worker: 10,
    kill_mid_checkpoint: 5,
    kill_mid_commit: 5,
    drop_batches: 3,
    terminate_worker: 10,
    join: 10,
    interrupt_adoption: 6,
    suspend_worker: 6,
    kill_broker: 2,
    black_hole: 5,
    half_open: 5,
    lose_a_reply: 10,
    kill_marker: 8,
    delete_output_topic: 6,
    kill_producer: 8,
    send_twice: 6,
    roll_day: 3,
    delete_tables: 2,
    tear_tables: 4,
    delete_group_offsets: 3,
    abort_transaction: 10,
}
