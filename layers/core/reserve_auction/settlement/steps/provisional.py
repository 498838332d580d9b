"""Sends a provider its provisional assessment of each day whose month's statement is not yet due."""

from reserve_auction.settlement.rules.timetable import Month
from reserve_auction.settlement.statements.pages import provisional_page
from reserve_auction.settlement.statements.provisional import ProvisionalAssessment
from reserve_auction.settlement.steps.lookups import read_index, readers_named, terms_of
from reserve_auction.settlement.store import records
from reserve_auction.settlement.store.accounts import ProvisionalEntry
from reserve_auction.settlement.store.records import DayVersion, Survey
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import log_failure


def send_provisional(platform: Platform, survey: Survey, participant: str) -> None:
    """Sends each day that is new or has changed. One that fails holds up no other, and is then raised."""
    days = [day for day in survey.days if Month.of(day.service_day) not in survey.months_due]
    sent = platform.accounts.last_provisional(participant, days[0].service_day) if days else {}
    errors = []
    for day in days:
        try:
            _send_day(platform, survey, participant, day, sent.get(day.service_day))
        except Exception as error:  # noqa: BLE001
            log_failure(error)
            errors.append(error)
    if errors:
        raise errors[0]


def _send_day(
    platform: Platform, survey: Survey, participant: str, day: DayVersion, last: ProvisionalEntry | None
) -> None:
    units = [each for each in read_index(platform, day).units if each.participant == participant]
    basis = records.digest(units)
    if not units or (last and (last.basis == basis or last.as_of > survey.taken_at)):
        return
    deadline = terms_of(platform).on(day.service_day).metering_deadline(day.service_day)
    found = ProvisionalAssessment.of(
        records.read_assessments(platform.archive, units), survey.taken_at, deadline
    )
    content = records.digest(found.lines, found.doubts)
    if content != last.content if last else found.lines:
        name = f"{day.service_day}-{survey.taken_at:%Y%m%dT%H%M%SZ}-{content[:8]}"
        page = provisional_page(found)
        for reader in readers_named(platform, participant, survey.today):
            stem = storage_keys.provisional_folder(reader, str(Month.of(day.service_day))) + name
            platform.outbox.put_once(f"{stem}.html", page)
            outbox.send(platform, reader, "assessment", stem, found, found.headline)
    entry = ProvisionalEntry(service_day=day.service_day, as_of=survey.taken_at, basis=basis, content=content)
    platform.accounts.note_provisional(participant, entry)
