import pytest

from tests.elexon_server import elexon, waits  # noqa: F401
from tests.unit.settlement.cases import Case


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path / "evidence")
