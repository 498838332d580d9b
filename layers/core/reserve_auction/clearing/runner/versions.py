"""What, besides the book, decides the path of a search."""

import platform
from functools import cache
from hashlib import sha256
from pathlib import Path

from reserve_auction import clearing
from reserve_auction.clearing.solver.highs import highs_version
from reserve_auction.market import grouping, twins
from reserve_auction.market.validation import runs


@cache
def versions() -> dict[str, str]:
    """Returns the versions of the engine and of HiGHS, and the kind of processor.

    The engine's version is a digest of its source, so that no change to it can go unrecorded.
    """
    shared = (grouping.__file__, runs.__file__, twins.__file__)
    own = sorted(Path(clearing.__file__).parent.rglob("*.py"), key=Path.as_posix)
    sources = [*(path for path in own if path.parent != Path(__file__).parent), *map(Path, shared)]
    engine = sha256("".join(source.read_text(encoding="utf-8") for source in sources).encode())
    return {"engine": engine.hexdigest()[:12], "HiGHS": highs_version(), "processor": platform.machine()}
