"""Uploads Elexon's rows as the operator's evidence, and remembers which have been sent."""

import gzip
import json
from collections.abc import Mapping, Sequence
from datetime import date

from reserve_auction.aws.upload_sender import UploadSender
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.settlement.evidence.elexon_api import Record
from reserve_auction.settlement.evidence.uploads import check_evidence
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.settlement.store.records import digest
from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake.validation import MAX_UNPACKED_BYTES
from reserve_auction.stages.platform import Platform

_REASON = "Fetched from Elexon's Insights API"


class ElexonUploads:
    """Sends rows in groups, each named `DAY/UNIT`. A group is sent again only if its rows have changed."""

    def __init__(self, platform: Platform, sender: UploadSender) -> None:
        self._platform, self._sender = platform, sender
        self._sent: dict[str, set[str]] = {}
        self.count = 0
        self.refusals: list[str] = []

    def recall(self, kind: str, first: date) -> set[str]:
        """Returns the groups of a kind that have been sent, from a day on. Call it before `send`."""
        self._sent[kind] = self._platform.progress.done(f"elexon/{kind}", first.isoformat())
        return {name.rpartition("/")[0] for name in self._sent[kind]}

    def send(self, kind: str, title: str, groups: Mapping[str, Sequence[Record]]) -> bool:
        """Uploads the new groups as one file. Returns False, and sends nothing, if intake would refuse it."""
        named = {f"{name}/{digest(sorted(map(digest, rows)))}": rows for name, rows in groups.items()}
        if not (new := sorted(named.keys() - self._sent[kind])):
            return True
        content = json.dumps({"data": [row for name in new for row in named[name]]}, separators=(",", ":"))
        file = InputFile(
            f"{title}-{digest(new)}.json.gz", gzip.compress(content.encode(), mtime=0), MAX_UNPACKED_BYTES
        )
        if faults := check_evidence(file, self._platform.clock.now(), None, terms_of(self._platform)).faults:
            self.refusals.append(str(faults[0]))
            return False
        key = storage_keys.upload_key(Party(), f"{storage_keys.EVIDENCE}elexon/{file.name}")
        self._sender.send_once(key, file.data, _REASON)
        self.count += 1
        for name in new:
            self._platform.progress.note_done(f"elexon/{kind}", name)
        self._sent[kind].update(new)
        return True
