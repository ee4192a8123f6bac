"""Faust as its tutorial has it: an event, a table write and a send for each trade."""

import asyncio

import faust

from benchmarks.peers.common import BROKER, JOURNAL, NAMESPACE, OUTPUT, PARTITIONS, RECORDS, Step
from marginwatch.monitor.step import rare_collections

step = Step()
asyncio.set_event_loop(loop := asyncio.new_event_loop())
app = faust.App(
    f"{NAMESPACE}-stock",
    broker=f"kafka://{BROKER}",
    topic_partitions=PARTITIONS,
    topic_disable_leader=True,
    web_enabled=False,
    loop=loop,
)
journal = app.topic(JOURNAL, value_serializer="raw")
margins = app.topic(OUTPUT)
positions = app.Table("positions", default=int)


@app.agent(journal)
async def margin(stream):
    async for event in stream.events():
        message = event.message
        if result := step.apply(message.partition, message.offset, message.value):
            key, lots, update = result
            positions[key] += lots
            await margins.send(key=message.key, value=update, partition=message.partition)
            if step.trades == RECORDS:
                await app.producer.flush()
                step.finish()


with rare_collections():
    loop.run_until_complete(app.start())
    loop.run_forever()
