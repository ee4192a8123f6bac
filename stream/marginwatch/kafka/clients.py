"""Starting aiokafka's clients, so that a failure is quick and says what to do."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import KafkaError
from aiokafka.partitioner import murmur2

from marginwatch.errors import BrokerError
from marginwatch.kafka.cluster import Cluster

CONNECT_SECONDS = 8
#: How long a command waits for a broker that has stopped answering.
STALL_SECONDS = 20


def partition_for(participant: str, partitions: int) -> int:
    """Where the Java client's default partitioner puts this key."""
    return int(murmur2(participant.encode()) & 0x7FFFFFFF) % partitions


def new_producer(cluster: Cluster, **options: Any) -> AIOKafkaProducer:
    return AIOKafkaProducer(
        **cluster.client_options(),
        enable_idempotence=True,
        compression_type="lz4",
        max_batch_size=512 * 1024,
        # Back-to-back transactions are told to retry, and would otherwise wait 100 ms.
        retry_backoff_ms=5,
        **options,
    )


def new_consumer(cluster: Cluster, **options: Any) -> AIOKafkaConsumer:
    defaults = {
        "isolation_level": "read_committed",
        # Any other choice jumps over what retention has removed, in silence.
        "auto_offset_reset": "none",
        "enable_auto_commit": False,
        "fetch_max_wait_ms": 100,
    }
    return AIOKafkaConsumer(**cluster.client_options(), **(defaults | options))


async def start(cluster: Cluster, client: Any, seconds: float = CONNECT_SECONDS) -> None:
    try:
        async with asyncio.timeout(seconds):
            await client.start()
    except BaseException as error:
        await stop(client)
        if not isinstance(error, KafkaError | OSError):
            raise
        protocol = cluster.security.protocol
        login = "" if protocol == "PLAINTEXT" else " Check the certificates and the password too."
        raise BrokerError(
            f"cannot reach Kafka at {cluster.broker} over {protocol} "
            f"({str(error) or 'no answer'}). Check --broker, or start one with "
            f"`marginwatch broker`.{login} `marginwatch backtest` needs no broker."
        ) from None


async def stop(client: Any) -> None:
    # Without a broker a client can wait for ever to say goodbye.
    with suppress(KafkaError, OSError):
        async with asyncio.timeout(2):
            await (client.stop if hasattr(client, "stop") else client.close)()


@asynccontextmanager
async def started(cluster: Cluster, client: Any) -> AsyncIterator[Any]:
    await start(cluster, client)
    try:
        yield client
    finally:
        await stop(client)


@asynccontextmanager
async def answering(what: str, seconds: float = STALL_SECONDS) -> AsyncIterator[None]:
    """Turns a failure or a silence of Kafka into a `BrokerError`."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except (KafkaError, OSError) as error:
        problem = repr(error) if isinstance(error, KafkaError) else f"no answer in {seconds:g} s"
        raise BrokerError(
            f"Kafka failed while {what}: {problem}. Check the broker and your access to it, then "
            "run the command again; that is always safe."
        ) from None
