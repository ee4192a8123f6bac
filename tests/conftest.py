import gc
import os
import uuid
from contextlib import ExitStack, suppress

import pytest
from hypothesis import settings

from marginwatch.errors import BrokerError
from marginwatch.log.kafka.local import LocalBroker
from tests.schedule import share_out
from tests.support.day_files import DayFiles
from tests.support.desk import Namespace
from tests.support.memory import MemoryNamespace
from tests.support.shared import missing_tool

_BROKER = "MARGINWATCH_TEST_BROKER"

# A busy machine must not fail a test.
settings.register_profile("untimed", deadline=None, suppress_health_check=["too_slow"])
settings.load_profile("untimed")
# Looking for garbage as often as Python does would take a tenth of the run.
gc.set_threshold(50_000, 20, 10)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    share_out(items)
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.broker)


def pytest_collection_finish():
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and the processes of `pytest -n` must agree on names."""
    return argname if isinstance(val, bytes) else None


def pytest_configure(config):
    """The processes of `pytest -n` share one broker, which the first of them starts here."""
    is_first = config.getoption("numprocesses", None) and not hasattr(config, "workerinput")
    if is_first and "not broker" not in config.option.markexpr and not os.environ.get(_BROKER):
        config.add_cleanup((resources := ExitStack()).close)
        # The fixture then says what is missing, to each test that needs it.
        with suppress(BrokerError):
            os.environ[_BROKER] = resources.enter_context(LocalBroker().running()).address


@pytest.fixture(scope="session")
def broker():
    """The address of Apache Kafka. MARGINWATCH_TEST_BROKER names one that is running already."""
    with ExitStack() as resources:
        try:
            yield (
                os.environ.get(_BROKER) or resources.enter_context(LocalBroker().running()).address
            )
        except BrokerError as error:
            missing_tool(str(error))


@pytest.fixture
def namespace(broker, tmp_path, monkeypatch):
    """A fresh namespace of three partitions, with no worker yet."""
    monkeypatch.setenv("MARGINWATCH_PARTITIONS", "3")
    with Namespace(broker, f"test-{uuid.uuid4().hex[:8]}", tmp_path) as fresh:
        yield fresh


@pytest.fixture
def memory(tmp_path, monkeypatch):
    """Like `namespace`, with no broker and no other process."""
    with MemoryNamespace("test", tmp_path, monkeypatch) as fresh:
        yield fresh


@pytest.fixture
def files(tmp_path):
    return DayFiles(tmp_path)
