"""With a live worker that lags, every answer is current, or says that it is not."""

from concurrent.futures import ThreadPoolExecutor

from tests.cli.lagging_worker import STUCK
from tests.support.commands import marginwatch_process
from tests.support.example import MARCH


def test_answers_are_current_or_exit_with_three(namespace, files):
    namespace.start(module="tests.cli.lagging_worker")
    day = files.day(limits=["12345,house,1000000000,1"])
    namespace.cli("replay", files.trades(files.record(MARCH, -1500)), *day, "--wait")
    namespace.cli("replay", files.trades(files.record(MARCH, 1000, execution=STUCK)))

    def ask(question):
        return marginwatch_process(*question.split(), *namespace.where, "--json", status=None)

    # Each waits some seconds for the worker, so they wait together.
    questions = (
        "status",
        "margins",
        "positions",
        "call --accounts",
        "what-if 12345",
        "explain 12345",
    )
    with ThreadPoolExecutor(len(questions)) as pool:
        status, margins, *from_state = pool.map(ask, questions)
    positions, call, what_if, explain = (each.json for each in from_state)

    assert "behind" in {each["condition"] for each in status.json["partitions"]}
    assert (margins.status, margins.json["margins"][0]["requirement"]) == (3, "900000000")
    assert [each.status for each in from_state] == [0] * 4
    assert positions["positions"][0]["quantity"] == -500
    assert call["accounts"][0]["shortfall"] == "299999999"
    assert explain["total"]["requirement"] == "300000000"
    assert what_if["total"]["before"]["requirement"] == "300000000"
