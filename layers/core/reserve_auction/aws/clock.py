"""The one clock. S3 stamps uploads with real time, so a simulated clock must convert past instants too."""

import time
from bisect import bisect_right
from collections.abc import Callable
from datetime import UTC, datetime

from reserve_auction.aws.tables import DynamoTable, ItemKey

_SETTINGS = "clock"


def sortable_time(instant: datetime) -> str:
    """Formats an instant in UTC, as text that sorts in order of time."""
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


class Clock:
    """Real time."""

    def now(self) -> datetime:
        return self.converter()(datetime.now(UTC))

    def converter(self) -> Callable[[datetime], datetime]:
        """Returns a function from a real instant, now or past, to what this clock showed then."""
        return lambda real: real


class SimulatedClock(Clock):
    """Runs at the real rate from wherever it was last set. Until it is first set it shows real time."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def set(self, shown: datetime) -> None:
        # S3 stamps events to the millisecond, so a setting begins one in which nothing has yet happened.
        time.sleep(0.001)
        real = datetime.now(UTC)
        real = real.replace(microsecond=real.microsecond // 1000 * 1000)
        if not self._table.put_once(ItemKey(_SETTINGS, sortable_time(real)), {"shown": sortable_time(shown)}):
            self.set(shown)

    def has_been_set(self) -> bool:
        return any(self._table.partition(_SETTINGS))

    def converter(self) -> Callable[[datetime], datetime]:
        settings = [
            (datetime.fromisoformat(item["sk"]), datetime.fromisoformat(item["shown"]))
            for item in self._table.partition(_SETTINGS)
        ]

        def convert(real: datetime) -> datetime:
            if not (earlier := bisect_right(settings, real, key=lambda setting: setting[0])):
                return real
            set_at, shown = settings[earlier - 1]
            return shown + (real - set_at)

        return convert
