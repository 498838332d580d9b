"""Keeps pieces of evidence in a temporary folder, so that memory does not grow with the metering."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from reserve_auction.settlement.evidence.chunks import Chunk


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, dict[str, Path]] = defaultdict(dict)
        self._count = 0

    def add(self, piece: Chunk) -> None:
        """A further piece of one file for one shelf is more metering, and is put on the end."""
        own, source = self._paths[piece.label.shelf], piece.label.source
        if source in own:
            with own[source].open("ab") as file:
                file.write(piece.content)
        else:
            own[source] = self._folder / str(self._count)
            own[source].write_bytes(piece.to_bytes())
            self._count += 1

    def __call__(self, shelf: str) -> Iterator[bytes]:
        return (path.read_bytes() for path in self._paths.get(shelf, {}).values())
