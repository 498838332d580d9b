"""Sends files, and delivers S3's events badly: shuffled, twice, after the close, or only when it is over."""

import time
from collections import Counter
from typing import NamedTuple

from tests.soak.market import File

_FATES = ("prompt",) * 10 + ("twice",) * 4 + ("held",) * 2 + ("stranded",)


class Sent(NamedTuple):
    file: File
    upload: object
    event: str


class Courier:
    def __init__(self, venue, chance):
        self.venue, self._chance = venue, chance
        self.sent = []
        """In the order in which S3 had them."""
        self.held, self.stranded, self._delivered = [], [], []
        self.fates = Counter()

    def send(self, files, *, may_delay=True):
        due = []
        for file in files:
            fate = self._fate(file, may_delay)
            if fate == "stranded":
                time.sleep(
                    1.01 - time.time() % 1
                )  # It will be timed by the listing, which has whole seconds.
            self.sent.append(sent := Sent(file, *self.venue.upload(file)))
            self.fates[fate] += 1
            places = {"prompt": [due], "twice": [due, due], "held": [self.held], "stranded": [self.stranded]}
            for place in places[fate]:
                place.append(sent)
        self._deliver(due)

    def release_held(self):
        held, self.held = self.held, []
        self._deliver(held)

    def release_stranded(self):
        """With an echo of some event of the past."""
        stranded, self.stranded = self.stranded, []
        self._deliver([*stranded, *self._chance.sample(self._delivered, min(1, len(self._delivered)))])

    def move_to(self, venue):
        self.venue, self._delivered = venue, []

    def _fate(self, file, may_delay):
        """Every later file waits for one of the operator's orders, so those are never kept back."""
        fate = self._chance.choice(_FATES)
        can_wait = may_delay and (file.sender or file.name.startswith("evidence/"))
        return fate if can_wait or fate == "twice" else "prompt"

    def _deliver(self, batch):
        self._chance.shuffle(batch)
        for sent in batch:
            self.venue.announce(sent.event)
        self._delivered += batch
        self.venue.drain()
