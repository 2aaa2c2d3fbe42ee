import pytest

from tests.loggers.test_add import Adder


@pytest.fixture
def add(tmp_path):
    return Adder(tmp_path)
