"""A desk steers a running day, on real Kafka."""

from tests.support.day_files import LIMITS, POSITIONS, PRICES
from tests.support.example import MARCH


def figures(namespace, field="requirement", status=0):
    margins = namespace.json("margins", status=status)["margins"]
    return {each["participant"]: each[field] for each in margins if each["account"] is None}


def test_changes_take_effect_and_are_reported(namespace, files):
    namespace.start()
    day = files.day(positions=["12345,house,NK225F,200003,,,10"], limits=["12345,house,10000000,"])
    namespace.cli("replay", files.trades(files.record(MARCH, 5)), *day, "--wait")

    record = "--author", "risk desk", "--reason", "mid-week review"
    report = namespace.json("set", "parameters", files.parameters(scan_range=720_000), *record)
    (breach,) = report["alerts"]
    assert (report["outcome"], breach["level"], breach["requirement"]) == (
        "applied",
        "breach",
        "10800000",
    )
    assert (breach["cause"]["author"], breach["cause"]["reason"]) == (
        "risk desk",
        "mid-week review",
    )

    assert "acknowledged" in namespace.cli("ack", breach["id"], "--note", "called \x1b[2Jthem").out
    assert "called ?[2Jthem" in namespace.cli("alerts", "--open").out
    assert "acknowledged already" in namespace.cli("ack", breach["id"], status=1).err
    assert "no alert event" in namespace.cli("ack", "nonsense", status=1).err

    restated = files.table(POSITIONS, "12345,house,NK225F,200003,,,20")
    assert "1 opening positions set" in namespace.cli("set", "positions", restated).out
    assert figures(namespace) == {"12345": "18000000"}

    give_up = files.table(
        POSITIONS, "12345,house,NK225F,200003,,,-4", "22222,house,NK225F,200003,,,4"
    )
    assert "2 rows booked" in namespace.cli("adjust", give_up, "--reference", "GU-1").out
    assert "not applied again" in namespace.cli("adjust", give_up, "--reference", "GU-1").out
    assert "new reference" in namespace.cli("adjust", restated, "--reference", "GU-1", status=1).err
    assert figures(namespace) == {"12345": "15120000", "22222": "2880000"}

    result = namespace.cli(
        "set", "limits", files.table(LIMITS, "12345,house,99000000,", "54321,,1,")
    )
    assert "resolved" in result.out
    assert "name 54321" in result.err

    namespace.cli("set", "prices", files.table(PRICES, "NK225F,200003,,,17000"), "--as-of", "11:00")
    assert figures(namespace, "variation") == {"12345": "21000000", "22222": "4000000"}
    assert (
        "prices no contract"
        in namespace.cli("set", "prices", files.table(PRICES, "X,200003,,,1"), status=1).err
    )
    assert namespace.json("audit")["breaks"] == []


def test_only_a_waiver_or_the_trade_itself_makes_a_figure_complete(namespace, files):
    namespace.start()
    good = [files.record(MARCH, 777), files.record(MARCH, 777, clearing_participant="22222")]
    bad = files.trades(*(record.replace(b"777", b"7X7") for record in good), files.record(MARCH, 1))
    assert "2 bad records" in namespace.cli("replay", bad, *files.day(), status=1).err
    assert "no namespace" in namespace.cli("margins", status=1).err

    summary = namespace.json("replay", bad, *files.day(), "--skip-bad", "--wait", status=3)
    assert [each["reason"] for each in namespace.json("rejects")["rejects"]] == ["bad_record"] * 2
    assert "7X7" in namespace.cli("rejects").out
    namespace.cli("ack", summary["alerts"][1]["id"])
    namespace.cli("replay", files.trades(good[0]), "--wait", status=3)
    assert figures(namespace, "complete", status=3) == {"12345": True, "22222": False}
    assert "INCOMPLETE" in namespace.cli("positions", status=3).err
    assert "1 waived" in namespace.cli("ack", summary["alerts"][1]["id"], "--waive").out
    assert figures(namespace) == {"12345": "466800000", "22222": "0"}

    namespace.write("journal", 0, b"not JSON")
    assert "name no participant" in namespace.cli("margins", status=3).err
    (junk,) = [
        each["id"] for each in namespace.json("rejects")["rejects"] if not each["participant"]
    ]
    assert "--waive" in namespace.cli("ack", junk, status=1).err
    namespace.cli("ack", junk, "--waive")
    assert namespace.json("status")["unattributed"] == 0

    namespace.write("journal", 1, b"null")
    namespace.cli("open", *files.day(), "--date", "2000-03-02", "--roll")
    assert namespace.json("status")["unattributed"] == 0
    assert namespace.json("explain", "12345", "--date", "2000-03-01", status=3)["unattributed"] == 1


def test_a_command_waits_in_the_journal_for_a_worker(namespace, files):
    day = files.day(positions=["12345,house,NK225F,200003,,,1"])
    assert namespace.json("open", *day)["outcome"] == "pending"
    assert (
        "no worker has confirmed"
        in namespace.cli("set", "limits", files.table(LIMITS, "*,,7,")).err
    )
    namespace.start()
    namespace.settle()
    assert figures(namespace, "limit") == {"12345": "7"}
