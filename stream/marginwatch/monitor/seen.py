"""The ids of a day's trades, each with a digest of its content."""

from collections.abc import Iterable
from itertools import islice, starmap
from struct import Struct

_ENTRY = Struct("<16sQ")
CHUNK = 4096


class SeenTrades:
    def __init__(self, chunks: Iterable[bytes] = ()) -> None:
        self.digests: dict[bytes, int] = {}
        self._full: list[bytes] = []
        for chunk in chunks:
            self.digests.update(_ENTRY.iter_unpack(chunk))
            if len(chunk) == CHUNK * _ENTRY.size:
                self._full.append(chunk)

    def chunks(self) -> list[bytes]:
        """All entries in order of arrival. Only the last chunk can still change."""
        count = len(self.digests) - CHUNK * len(self._full)
        newest = list(islice(reversed(self.digests.items()), count))[::-1]
        fresh = [
            b"".join(starmap(_ENTRY.pack, newest[start : start + CHUNK]))
            for start in range(0, count, CHUNK)
        ]
        self._full += fresh[: count // CHUNK]
        return self._full + fresh[count // CHUNK :]
