"""Reference material: the project's books with a known optimum, and NESO's files if they are at hand."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

_BOOKS = Path(__file__).resolve().parent / "books"
_SHARED = Path(__file__).resolve().parents[2] / "shared"

_SOLVED = json.loads((_BOOKS / "optima.json").read_text(encoding="utf-8"))
OPTIMA = {name: Decimal(found["welfare"]) for name, found in _SOLVED.items()}
"""The greatest welfare of each book of tests/books, in pounds."""


def book_path(name):
    """Returns the folder of a book of tests/books."""
    return _BOOKS / name


def shared_path(name):
    """Returns a file or folder that lies beside the repository, or skips the test where it is absent."""
    path = _SHARED / name
    if not path.exists():
        pytest.skip(f"the reference material has no {name} here")
    return path
