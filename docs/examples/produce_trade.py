"""Writes a trade with a plain Kafka client: python produce_trade.py HOST:PORT NAMESPACE"""

import asyncio
import json
import sys

from aiokafka import AIOKafkaProducer

TRADE = {
    "type": "trade",
    "version": 1,
    "business_date": "2000-03-01",
    "time": "2000-03-01T09:00:00+09:00",
    "participant": "12345",
    "account": "house",
    "execution": "1",
    "side": "buy",
    "quantity": 10,
    "price": "18000",
    "product": "NK225F",
    "period": "200003",
}


async def main(broker: str, namespace: str) -> None:
    # aiokafka partitions by key as the Java client does.
    async with AIOKafkaProducer(bootstrap_servers=broker, enable_idempotence=True) as producer:
        key, value = str(TRADE["participant"]).encode(), json.dumps(TRADE).encode()
        await producer.send_and_wait(f"{namespace}.journal", value, key)


asyncio.run(main(*sys.argv[1:]))
