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


class Uploader:
    def __init__(self, stack, chance):
        self.stack, self._chance = stack, chance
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
            self.sent.append(sent := Sent(file, *self.stack.upload(file)))
            self.fates[fate] += 1
            places = {"prompt": [due], "twice": [due, due], "held": [self.held], "stranded": [self.stranded]}
            for place in places[fate]:
                place.append(sent)
        self._deliver(due)

    def release_held(self):
        held, self.held = self.held, []
        self._deliver(held)

    def release_stranded(self):
        """Delivers the events kept until after the close, with a repeat of some earlier event."""
        stranded, self.stranded = self.stranded, []
        self._deliver([*stranded, *self._chance.sample(self._delivered, min(1, len(self._delivered)))])

    def move_to(self, stack):
        self.stack, self._delivered = stack, []

    def _fate(self, file, may_delay):
        """Picks how an event is delivered. Later files wait for the operator's orders, so those never lag."""
        fate = self._chance.choice(_FATES)
        can_wait = may_delay and (file.sender or file.name.startswith("evidence/"))
        return fate if can_wait or fate == "twice" else "prompt"

    def _deliver(self, batch):
        self._chance.shuffle(batch)
        for sent in batch:
            self.stack.announce(sent.event)
        self._delivered += batch
        self.stack.drain()
