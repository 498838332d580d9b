"""Reads a date and time as people and programs write them, and tells how it was written."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from reserve_auction.market.calendar import LONDON, YEARS
from reserve_auction.market.time_formats import DateOrder

NUMERIC_DATE = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)(?!\d)", re.ASCII)
"""A date such as 01/11/2026, whose meaning rests on the order of day and month."""

_MAX_TIME_LENGTH = 100
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_MONTH_NUMBERS = {
    name[:length]: str(number) for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]{0,6},? ")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_TIME = (
    r"(?:[ T,]+(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?|(?= ?[AP]M))"
    r" ?(?P<half>[AP]M)? ?(?P<offset>Z|[+-][\d:]+)?)?"
)
_YEAR_FIRST, _NUMERIC, *_NAMED = (
    re.compile(date + _TIME, re.ASCII)
    for date in (
        r"(?P<year>\d{4})[/.-](?P<month>\d\d?)[/.-](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[/.-](?P<month>\d\d?)[/.-](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?[ /-](?P<month>[A-Z]{3,9})[ /-](?P<year>\d{4}|\d\d)",
        r"(?P<month>[A-Z]{3,9}) (?P<day>\d\d?)(?:ST|ND|RD|TH)?,? (?P<year>\d{4})",
    )
)
SERIAL_NUMBER = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?!\d)|\d{8}", re.ASCII)
EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_ZONE_NAME = re.compile(r" ?(UTC|GMT|BST)$")
_OFFSETS = {"UTC": "Z", "GMT": "Z", "BST": "+01:00"}


class WrittenTime(NamedTuple):
    """A date or time, with how it was written."""

    clock: datetime
    """The time as written, to the microsecond. It has a zone only if the text has an offset."""
    has_time: bool
    """False for a date alone, whose `clock` is midnight."""
    is_iso: bool
    """False for the spellings that people type and spreadsheets save."""
    is_serial: bool = False
    """Whether it is a spreadsheet's count of days."""

    @property
    def has_offset(self) -> bool:
        return self.clock.tzinfo is not None

    @property
    def instant(self) -> datetime:
        """The time in UTC. One with no offset is taken to be in UTC already."""
        return self.clock.replace(tzinfo=self.clock.tzinfo or UTC).astimezone(UTC)


def parse_written_time(text: str, order: DateOrder | None = None) -> WrittenTime | None:
    """Parses a date or time, day first by default. Returns None if it is none, or contradicts itself."""
    if len(text) > _MAX_TIME_LENGTH:
        return None
    text = " ".join(text.upper().split())
    weekday, zone = _WEEKDAY.match(text), _ZONE_NAME.search(text)
    text = text[weekday.end() if weekday else 0 : zone.start() if zone else None]
    try:
        written = _parse(text + (_OFFSETS[zone[1]] if zone else ""), order)
    except (ValueError, OverflowError):
        return None
    if written.clock.year not in YEARS or (weekday and weekday[1] != _WEEKDAYS[written.clock.weekday()]):
        return None
    if zone and zone[1] == "BST" and not written.instant.astimezone(LONDON).dst():
        return None
    return written


def serial_time(days: float, epoch: datetime = EXCEL_EPOCH) -> datetime:
    """Converts a spreadsheet's count of days to a time, to the nearest millisecond."""
    return epoch + timedelta(milliseconds=round(days * 86_400_000))


def london_instants(clock: datetime) -> list[datetime]:
    """Returns the instants at which London's clocks show a time: 0 in spring's gap, 2 in autumn's repeat."""
    readings = {clock.replace(tzinfo=LONDON, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(each for each in readings if each.astimezone(LONDON).replace(tzinfo=None) == clock)


def _parse(text: str, order: DateOrder | None) -> WrittenTime:
    if SERIAL_NUMBER.fullmatch(text):
        days = float(text.replace(",", "."))
        clock = serial_time(days)
        return WrittenTime(clock, not days.is_integer(), is_iso=False, is_serial=True)
    is_iso = bool(_ISO_DATE.match(text))
    found = next(filter(None, (each.fullmatch(text) for each in (_YEAR_FIRST, _NUMERIC, *_NAMED))), None)
    if found is None:
        if not re.fullmatch(r"[\dW-]{7,10}([T ]\d.*)?", text):  # Python would take 2026-11-01+01:00 for 1 am.
            raise ValueError(text)
        return WrittenTime(datetime.fromisoformat(text), len(text) > len("2026-11-01"), is_iso)
    part = found.groupdict("")
    if found.re is _NUMERIC and order is DateOrder.MONTH_FIRST:
        part["day"], part["month"] = part["month"], part["day"]
    return WrittenTime(_clock(part), bool(part["hour"]), is_iso)


def _clock(part: dict[str, str]) -> datetime:
    hour = int(part["hour"] or 0)
    if part["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (part["half"] == "PM")
    ends_the_day = hour == 24 and not part["rest"].strip(":.,0")
    year = part["year"] if len(part["year"]) == 4 else f"20{part['year']}"
    month = _MONTH_NUMBERS.get(part["month"], part["month"])
    time = f"{0 if ends_the_day else hour:02}{part['rest'] or ':00'}{part['offset']}"
    return datetime.fromisoformat(f"{year}-{month:0>2}-{part['day']:0>2}T{time}") + timedelta(ends_the_day)
