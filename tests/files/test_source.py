import gzip
import io
import lzma
import zipfile

import pytest

from marginwatch.errors import InputError
from marginwatch.files.source import MIB, read_source

CONTENT = b"".join(b"%d\n" % number for number in range(30_000))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zip": lambda content: zipped({"day/": b"", "day/a": content, "__MACOSX/._a": b"x"}),
}


def read(tmp_path, content, limit=MIB):
    (tmp_path / "file.txt").write_bytes(content)
    return read_source(tmp_path / "file.txt", limit)


@pytest.mark.parametrize("pack", [bytes, *PACKERS.values()])
def test_packing_is_told_by_content(tmp_path, pack):
    assert read(tmp_path, pack(CONTENT)) == CONTENT


@pytest.mark.parametrize("pack", PACKERS.values())
def test_a_cut_off_archive_is_refused(tmp_path, pack):
    with pytest.raises(InputError, match="cut off"):
        read(tmp_path, pack(CONTENT)[:-100])


@pytest.mark.parametrize("pack", [bytes, *PACKERS.values()])
def test_empty_and_oversized_content_is_refused(tmp_path, pack):
    with pytest.raises(InputError, match="is empty"):
        read(tmp_path, pack(b""))
    with pytest.raises(InputError, match="more than 1 MiB"):
        read(tmp_path, pack(bytes(MIB + 1)))


def test_a_bomb_is_refused_long_before_the_limit(tmp_path):
    with pytest.raises(InputError, match="over 200 times its size"):
        read(tmp_path, gzip.compress(bytes(MIB)) * 40, limit=2048 * MIB)


def test_a_zip_of_several_files_names_them(tmp_path):
    with pytest.raises(InputError, match="zip of 2 files, 'early', 'final'"):
        read(tmp_path, zipped({"early": b"1", "final": b"2"}))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="absent does not exist"):
        read_source(tmp_path / "absent", MIB)
    with pytest.raises(InputError, match="is a folder"):
        read_source(tmp_path, MIB)
