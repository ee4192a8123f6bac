"""The limit for this client: aiokafka and orjson, doing nothing else."""

import asyncio
import time

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition

from benchmarks.peers.common import BROKER, JOURNAL, PARTITIONS, RECORDS, report
from marginwatch.monitor.step import rare_collections


async def read():
    consumer = AIOKafkaConsumer(
        bootstrap_servers=BROKER, auto_offset_reset="earliest", isolation_level="read_committed"
    )
    await consumer.start()
    consumer.assign([TopicPartition(JOURNAL, number) for number in range(PARTITIONS)])
    await consumer.getone()
    trades, began = 0, time.perf_counter()
    while trades < RECORDS:
        for records in (await consumer.getmany(timeout_ms=100, max_records=4000)).values():
            for record in records:
                trades += orjson.loads(record.value)["type"] == "trade"
    report(time.perf_counter() - began)


with rare_collections():
    asyncio.run(read())
