import pytest

from mpiglacier.config.source import Source
from mpiglacier.tables.table import read_table


@pytest.fixture
def read(tmp_path):
    def read(text, quantity="bed", *, x="required", time="optional", **settings):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        x = "no" if quantity == "terminus" else x
        return read_table(Source(file=path, **settings), quantity, key="k", x=x, time=time)

    return read
