import pytest

from tests.unit.settlement.cases import Case


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path / "evidence")
