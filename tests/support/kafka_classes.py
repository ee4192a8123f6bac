"""`python -m tests.support.kafka_classes FILE` saves the classes that Kafka loads, ready to map.

With `-XX:SharedArchiveFile=FILE`, each of the tests' brokers starts in half the time. Java starts
as usual if the file is missing or of another release.
"""

import os
import sys
import tempfile
from pathlib import Path

from marginwatch.log.kafka.local import LocalBroker
from tests.support.day_files import DayFiles
from tests.support.desk import Namespace


def save(archive, folder):
    os.environ["JAVA_TOOL_OPTIONS"] = f'-XX:ArchiveClassesAtExit="{archive}"'
    with (
        LocalBroker(data_dir=folder / "kafka").running() as kafka,
        Namespace(kafka.address, "classes", folder) as namespace,
    ):
        namespace.start()
        namespace.cli("open", *DayFiles(folder).day())
        namespace.settle()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        save(Path(sys.argv[1]).resolve(), Path(scratch))
