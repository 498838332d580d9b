"""Keeps pieces of evidence in a temporary folder, so that memory does not grow with the metering."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from reserve_auction.formats.evidence.kinds import EvidenceKind
from reserve_auction.formats.evidence.pieces import Label, Piece


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, dict[str, Path]] = defaultdict(dict)
        self.labels: list[Label] = []

    def add(self, piece: Piece) -> None:
        """A further piece of one file for one shelf is more metering, and is put on the end."""
        own, source = self._paths[piece.label.shelf], piece.label.source
        if source in own:
            with own[source].open("ab") as file:
                file.write(piece.content)
        else:
            own[source] = self._folder / str(len(self.labels))
            own[source].write_bytes(piece.to_bytes())
            self.labels.append(piece.label)

    def __call__(self, shelf: str) -> Iterator[bytes]:
        return (path.read_bytes() for path in self._paths.get(shelf, {}).values())

    def units_with(self, kind: EvidenceKind, days: list[date]) -> set[str]:
        own = (label for label in self.labels if label.kind is kind and label.rows)
        return {label.unit for label in own if label.unit and label.service_day in days}
