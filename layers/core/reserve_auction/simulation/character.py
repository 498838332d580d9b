"""The kinds of day that can be simulated."""

from enum import StrEnum


class Character(StrEnum):
    USUAL = "usual"
    """The mix of a real day."""
    LUMPY = "lumpy"
    """More all-or-nothing loops, and fewer ladders."""
    TIGHT = "tight"
    """The usual offers, against bids that are cut until their caps bind."""
