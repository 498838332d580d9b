"""Runs the function that fetches Elexon's data, and passes what it uploads to intake."""

import gzip
import json
from datetime import UTC, datetime

from tests.integration.rig import SECOND, sample_event


class Fetcher:
    def __init__(self, rig):
        self._rig, self._seen = rig, set()

    def run(self, day=None, remaining_s=900):
        """Invokes the function at 04:00 on a day, or now. Returns the rows of each upload."""
        self._rig.clock.time = (
            datetime.fromisoformat(day).replace(hour=4, tzinfo=UTC) if day else self._rig.clock.time + SECOND
        )
        self.reply = self._rig.invoke("fetch_elexon", sample_event("fetch_elexon_schedule"), remaining_s)
        return self.deliver()

    def deliver(self):
        uploads = []
        for key, data in sorted(self._rig.contents("uploads", "evidence/operator/elexon/").items()):
            if key not in self._seen:
                self._seen.add(key)
                (listed,) = self._rig.platform.uploads.versions(key)
                upload = self._rig._upload(key, listed.version.version_id, "Put")
                assert self._rig.deliver(upload) == []
                receipt = self._rig.receipt(upload)
                assert (receipt["faults"], receipt["warnings"]) == ([], [])
                uploads.append(json.loads(gzip.decompress(data))["data"])
        return uploads


def datasets_in(uploads):
    return {row.get("dataset", "ids") for rows in uploads for row in rows}


def days_in(uploads):
    return {row["timeFrom"][:10] for rows in uploads for row in rows if "timeFrom" in row}
