import io

import pytest

from marginwatch.errors import InputError
from marginwatch.files.limits import read_limits, write_limits
from marginwatch.monitor.documents import LimitRow

ROWS = (
    LimitRow(participant="*", limit="5000000000"),
    LimitRow(participant="00123", account="house", collateral="600000000", warning="70", band="0"),
    LimitRow(participant="00123", limit="0"),
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "limits.csv").write_bytes(text.encode())
        return read_limits(tmp_path / "limits.csv").rows

    return read


def test_as_a_desk_saves_it(read):
    text = (
        '口座,参加者,限度額,担保,Warning (%),band\n,＊,"¥5,000,000,000",,,\n'
        "自己,123,,6億,70%,0\ntotal,123,0,,,\n"
    )
    assert read(text) == ROWS


def test_what_is_written_reads_back(read):
    rows = (
        *ROWS,
        LimitRow(participant="1", account="=SUM(A1)"),
        LimitRow(participant="2", account="*"),
    )
    write_limits(rows, stream := io.StringIO())
    assert "'=SUM(A1)" in stream.getvalue()
    assert read(stream.getvalue()) == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("participant,account,limit\n123,house,1\n00123,HOUSE,2", "line 3: .* house, in line 2"),
        ("participant,account,limit\n1,house,-1", "limit '-1' is negative"),
        ("participant,account,limit\n1,*,1", "cannot stand for every account"),
        ("participant,account,limit\n1,600000000", "2 of the header's 3 cells"),
        ("participant,limit,warning\n1,1,0.8", "line 2: band 5, warning 0.8 .* out of order"),
        ("participant,limit,colateral\n1,1,1", "close to 'collateral'"),
        ("participant,account,quantity\n1,house,1", "no column called limit or collateral"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
