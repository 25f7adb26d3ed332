import pytest

from support import shared


def pytest_runtest_setup(item):
    if item.path.name == "japan_2005.ipynb":
        shared("data/hmd/JPN")


@pytest.fixture
def scheme(tmp_path):
    from support import Scheme

    return Scheme(tmp_path)
