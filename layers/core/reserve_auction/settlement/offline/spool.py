"""Keeps chunks of evidence in a temporary folder, so that memory does not grow with the metering."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from reserve_auction.settlement.evidence.chunks import Chunk


class ChunkCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, dict[str, Path]] = defaultdict(dict)
        self._count = 0

    def add(self, chunk: Chunk) -> None:
        """A further chunk of one file for one partition is more metering, and is put on the end."""
        own, source = self._paths[chunk.label.partition], chunk.label.source
        if source in own:
            with own[source].open("ab") as file:
                file.write(chunk.content)
        else:
            own[source] = self._folder / str(self._count)
            own[source].write_bytes(chunk.to_bytes())
            self._count += 1

    def __call__(self, partition: str) -> Iterator[bytes]:
        return (path.read_bytes() for path in self._paths.get(partition, {}).values())
