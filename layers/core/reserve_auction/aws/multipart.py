"""Cuts slices of objects into the parts of a multipart upload."""

from collections.abc import Sequence
from typing import NamedTuple

MIN_PART_BYTES = 5 * 2**20
"""S3's rule for every part but the last."""


class Slice(NamedTuple):
    key: str
    start: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def range(self) -> str:
        return f"bytes={self.start}-{self.end - 1}"

    @property
    def can_be_copied(self) -> bool:
        return self.size >= MIN_PART_BYTES


def plan_parts(slices: Sequence[Slice]) -> list[list[Slice]]:
    """Groups slices into at least one part. The first is small, as it is downloaded to gain a heading."""
    parts: list[list[Slice]] = [[]]
    room = MIN_PART_BYTES
    for span in slices:
        if room > 0 and span.size >= room + MIN_PART_BYTES:
            parts[-1].append(span._replace(end=span.start + room))
            span, room = span._replace(start=span.start + room), 0
        if span.size:
            if room <= 0:
                parts.append([])
                room = MIN_PART_BYTES
            parts[-1].append(span)
            room -= span.size
    return parts
