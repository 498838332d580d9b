"""NESO's rows and the reference books, which lie beside the repository and are no part of it."""

from pathlib import Path

import pytest

_SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_path(name):
    """The file or folder `name`. The test is skipped where it is absent."""
    path = _SHARED / name
    if not path.exists():
        pytest.skip(f"the reference material has no {name} here")
    return path
