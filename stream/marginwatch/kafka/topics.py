"""Creating a namespace's topics on first use, and checking those that exist."""

import asyncio
import os
from typing import Any, get_args

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import NoError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from marginwatch.errors import BrokerError, InputError
from marginwatch.kafka.clients import answering, started
from marginwatch.kafka.cluster import Cluster, Topic

#: The largest row of a table. Tables are a cache, so a larger one costs time and nothing else.
MAX_ROW_BYTES = 32 * 1024 * 1024
_FOR_EVER: tuple[Topic, ...] = ("reference", "openings")
_COMPACTED: tuple[Topic, ...] = ("margins", "status", "tables")
_TOPICS: tuple[Topic, ...] = get_args(Topic)


async def prepare(cluster: Cluster, *, create: bool = True) -> int:
    """Returns the number of partitions. Without `create`, a missing namespace is an error."""
    client = AIOKafkaAdminClient(**cluster.client_options())
    async with started(cluster, client) as admin, answering("preparing the topics"):
        counts = await _partition_counts(admin, cluster)
        if not create and len(counts) < len(_TOPICS) - ("tables" not in counts):
            raise BrokerError(
                f"Kafka at {cluster.broker} has no namespace {cluster.namespace!r}. Check "
                "--namespace, or start a day there with `marginwatch open`."
            )
        if create and len(counts) < len(_TOPICS):
            # The journal settles the partition count, even between two first users at once.
            for names in (["journal"], _TOPICS):
                wanted = counts.get("journal") or _setting("PARTITIONS", 8)
                await _create(
                    admin, cluster, [n for n in _TOPICS if n in names and n not in counts], wanted
                )
                while not set(names) <= (counts := await _partition_counts(admin, cluster)).keys():
                    await asyncio.sleep(0.05)
        await _check(admin, cluster, counts)
    return counts["journal"]


def _configuration(name: Topic) -> dict[str, str]:
    # Retention then counts from the write, whatever timestamp a producer gave.
    settings: dict[str, object] = {"message.timestamp.type": "LogAppendTime"}
    if name in _COMPACTED:
        # Only closed segments are compacted, and readers start from the beginning.
        settings |= {"cleanup.policy": "compact", "segment.bytes": 2**26, "segment.ms": 600_000}
        settings["min.cleanable.dirty.ratio"] = 0.1
    else:
        retention = -1 if name in _FOR_EVER else _setting("RETENTION_DAYS", 40) * 86_400_000
        settings |= {"cleanup.policy": "delete", "retention.ms": retention, "retention.bytes": -1}
    if name == "tables":
        settings |= {"max.message.bytes": MAX_ROW_BYTES + 2**20, "delete.retention.ms": 600_000}
    return {key: str(value) for key, value in settings.items()}


async def _partition_counts(admin: Any, cluster: Cluster) -> dict[Topic, int]:
    # Asking by name would create the topics, wrongly set up, on a broker that allows that.
    existing = set(await admin.list_topics())
    names = {cluster.topic(name): name for name in _TOPICS if cluster.topic(name) in existing}
    described = await admin.describe_topics(list(names)) if names else []
    return {
        names[topic["topic"]]: len(topic["partitions"])
        for topic in described
        if topic["partitions"] and all(each["leader"] >= 0 for each in topic["partitions"])
    }


async def _create(admin: Any, cluster: Cluster, names: list[Topic], partitions: int) -> None:
    if not names:
        return
    brokers = len((await admin.describe_cluster())["brokers"])
    replicas = _setting("REPLICATION", min(brokers, 3))
    topics = [
        NewTopic(
            cluster.topic(name),
            1 if name in _FOR_EVER else partitions,
            replicas,
            topic_configs=_configuration(name) | {"min.insync.replicas": str(replicas // 2 + 1)},
        )
        for name in names
    ]
    for topic, code, *message in (await admin.create_topics(topics)).topic_errors:
        if for_code(code) not in (NoError, TopicAlreadyExistsError):
            raise BrokerError(
                f"cannot create topic {topic}: {message[0] if message else for_code(code)}. Have "
                "it created as docs/events.md describes, or get the right to create it."
            )


async def _check(admin: Any, cluster: Cluster, counts: dict[Topic, int]) -> None:
    for name, count in counts.items():
        if count != (wanted := 1 if name in _FOR_EVER else counts["journal"]):
            raise BrokerError(
                f"topic {cluster.topic(name)} has {count} partitions and needs {wanted}. The count "
                "is fixed for the life of a namespace: start a new one with --namespace."
            )
    names = {cluster.topic(name): name for name in counts}
    resources = [ConfigResource(ConfigResourceType.TOPIC, topic) for topic in names]
    for response in await admin.describe_configs(resources):
        for code, _, _, topic, entries in response.resources:
            if for_code(code) is UnknownTopicOrPartitionError:
                continue
            actual = {entry[0]: entry[1] for entry in entries}
            needed = _configuration(names[topic])
            vital = ["retention.ms", "retention.bytes"] if names[topic] in _FOR_EVER else []
            # A role that may not read configurations gets none, and leaves the check to workers.
            for key in ("cleanup.policy", *vital):
                if actual.get(key, needed[key]) != needed[key]:
                    raise BrokerError(
                        f"topic {topic} has {key}={actual[key]}, which would lose records. Set it "
                        f"to {needed[key]}, or use another --namespace."
                    )


def _setting(name: str, default: int) -> int:
    value = os.environ.get(f"MARGINWATCH_{name}") or str(default)
    if not (value.isascii() and value.isdigit() and 0 < int(value) <= 10_000):
        raise InputError(f"MARGINWATCH_{name} is {value!r}. Give a whole number above 0.")
    return int(value)
