"""How `pytest -n N --dist loadgroup` shares out the tests, so that its processes end together."""

import pytest

#: Tests that use one of these fixtures run in one process, which then makes it only once.
_COSTLY_FIXTURES = ("browser", "real_settlement")
#: The longest groups, which start first.
_FIRST = (
    "tests/faults/test_short_run.py",
    "browser",
    "tests/test_docs.py",
    "real_settlement",
    "tests/services/worker/test_recovery.py",
    "tests/closing/test_real_days.py",
    "tests/log/kafka/",
    "tests/cli/",
    "tests/deploy/",
    "tests/test_",
    "tests/services/worker/",
)


def share_out(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group(item)))
    items.sort(key=_turn)


def _group(item):
    costly = (name for name in _COSTLY_FIXTURES if name in item.fixturenames)
    return next(costly, item.nodeid.partition("::")[0])


def _turn(item):
    group = _group(item)
    return next((turn for turn, name in enumerate(_FIRST) if group.startswith(name)), len(_FIRST))
