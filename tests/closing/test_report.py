"""`report.html`, as a browser shows it."""

import re

import pytest
from bs4 import BeautifulSoup

from marginwatch.closing.report import words
from tests.closing.days import HOSTILE, ask, play, send_trade
from tests.support import example
from tests.support.browser import chromium
from tests.support.commands import in_thread, marginwatch


def rows(folder, section):
    page = BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")
    found = page.find("section", id=section).select("tbody tr")
    return [[cell.get_text(" ") for cell in row.find_all("td")] for row in found]


def calls(folder, clock):
    return {row[0]: row[7].replace(",", "") for row in rows(folder, f"calls-{clock}")}


def asked(folder, clock):
    found = ask(folder, "call", "--at", clock, status=None)["calls"]
    return {each["participant"]: each["call"] for each in found}


def test_it_tells_the_day(folder):
    assert rows(folder, "figures")[0][:5] == ["12345", "0", "626,600,000", "626,600,000", ""]
    breach = next(row for row in rows(folder, "breaches") if row[0] == "12345/house")
    assert re.fullmatch(r"09:00:\d\d recorded 20\d\d-.*", breach[1])
    assert "626,600,000 against 600,000,000" in breach[2]
    assert breach[3].startswith("sell 500 NK225E 200003 PUT 18000 at 600")
    assert breach[4] == "7 h 29 min still open at the close"
    assert breach[5].startswith(f"risk-desk: {HOSTILE}")
    changes = [row[1:] for row in rows(folder, "changes")]
    assert [row[0] for row in changes] == [
        *("Opening", "New prices", "Acknowledgement", "Waiver", "New limits", "Adjustment")
    ]
    assert changes[4][1:] == [
        "treasury",
        "board approval",
        "12345/house: Limit 600,000,000 → 610,000,000",
    ]
    assert changes[5][3] == "GU-1 33333/house -1 NK225F 200006"
    gap, reject = [row for row in rows(folder, "gaps") if "Prices in doubt" not in row[2]]
    assert "risk-desk: a test record" in gap[5] and reject[3] == "Waived"
    assert {row[2] for row in rows(folder, "audit")} == {"0"}


def test_its_calls_are_those_of_the_call_command_even_after_a_late_trade(memory, files, folder):
    # 6,000,000 of margin and 10,000,000 lost, less the client's 7,000,000 and the firm's 5,000,000.
    assert calls(folder, "11:00")["33333"] == "4000000"
    play(memory.start(), files)
    late = {"participant": "33333", "time": "2000-03-01T10:45:00+09:00", "price": "17000"}
    send_trade(memory, example.MARCH, 1, "late", **late)
    memory.cli("archive", overtaken := folder.with_name("overtaken"))
    assert calls(overtaken, "11:00")["33333"] == "4600000"
    for each in (folder, overtaken):
        assert all(calls(each, clock) == asked(each, clock) for clock in ("11:00", "13:00"))


def test_both_languages_take_the_same_values():
    for english, japanese in words._WORDS.values():
        assert sorted(re.findall(r"\{\d\}", english)) == sorted(re.findall(r"\{\d\}", japanese))
        assert not japanese.isascii()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "title"),
    [("en", "Margin report, 2000-03-01"), ("ja", "証拠金レポート 2000-03-01")],
)
def test_in_a_browser_it_needs_nothing_and_runs_nothing(language, title, folder):
    copy = folder.with_name("copy")
    marginwatch("archive", copy, "--archive", folder, "--language", language)
    assert ask(copy, "audit")["breaks"] == []

    def look():
        with chromium() as browser:
            # This is the width of A4 on its side.
            page, requests = browser.new_page(viewport={"width": 1030, "height": 700}), []
            page.on("request", lambda request: requests.append(request.url))
            page.goto((copy / "report.html").as_uri())
            assert (page.title(), len(requests), page.locator("script").count()) == (title, 1, 0)
            assert HOSTILE in page.inner_text("#breaches")
            assert page.locator("svg path.exposure").count() == 2
            page.emulate_media(media="print")
            assert page.evaluate("document.documentElement.scrollWidth") <= 1030

    in_thread(look)
