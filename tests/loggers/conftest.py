import pytest

from pv_pipeline.loggers import spool
from pv_pipeline.loggers.formats import containers
from tests.loggers.reading import read_paths, write_files


@pytest.fixture
def small_blocks(monkeypatch):
    """A file of a megabyte is then read as one of gigabytes is."""
    monkeypatch.setattr(containers, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(spool, "BATCH_ROWS", 2000)
    monkeypatch.setattr(spool, "_PAGE_ROWS", 200)


@pytest.fixture
def read(tmp_path_factory):
    """Write files and read them. Unless told otherwise, column G is the irradiance."""

    def write_and_read(files, channels=None, **keys):
        paths = write_files(tmp_path_factory.mktemp("raw"), files)
        return read_paths(paths, channels or {"poa_global": "G"}, **keys)

    return write_and_read
