from functools import cache

import pytest

from marginwatch.files.settlement import read_settlement
from marginwatch.market.build import build_market
from marginwatch.market.settings import load_settings
from tests.support.shared import real_file


@pytest.fixture(scope="session")
def real_market():
    """The market of a day, from JPX's own file, built once."""

    @cache
    def build(day):
        settlement = read_settlement(real_file(f"jpx/files/settlement_{day}.csv.xz"))
        return build_market(settlement, load_settings())

    return build
