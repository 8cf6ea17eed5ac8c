import pytest
from report.stores import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "study.zarr")
