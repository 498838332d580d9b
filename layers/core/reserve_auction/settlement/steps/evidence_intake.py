"""Takes in a file of evidence: checks it against the register and the contracts, and stores its chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from reserve_auction.aws.submission_log import Arrival
from reserve_auction.aws.tables import TransactionStep
from reserve_auction.formats.file_warnings import collected_warnings, warn
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import EvidenceCoverage, EvidenceTaken, warnings_to_send
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Fault, FileWarning, Refusal, printable
from reserve_auction.market.registration.entries import EntryKey, ProviderEntry, UnitEntry
from reserve_auction.market.registration.history import History
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.settlement.evidence.chunking import RegisteredProvider
from reserve_auction.settlement.evidence.chunks import Chunk
from reserve_auction.settlement.evidence.coverage import Coverage
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.london_clock import may_be_london, warn_of_london_clock
from reserve_auction.settlement.evidence.month_first import check_date_order, swapped_dates
from reserve_auction.settlement.evidence.required_periods import RequiredPeriods
from reserve_auction.settlement.evidence.unit_checks import warn_of_size, warn_of_unknown_units
from reserve_auction.settlement.evidence.uploads import CheckedEvidence, check_evidence
from reserve_auction.settlement.rules.evidence import BmSetting
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.settlement.steps.receipt_checks import receipt_warnings
from reserve_auction.settlement.store.evidence_index import chunk_key
from reserve_auction.stages import registers, storage_keys
from reserve_auction.stages.intake.sandbox import run_in_sandbox
from reserve_auction.stages.intake.validation import MAX_UNPACKED_BYTES
from reserve_auction.stages.platform import Platform

_DAYS_EXPECTED = range(-6, 3)
"""The likely days, from receipt: metering comes up to five days after its day, declarations a day before."""
MAX_CHUNKS = 20_000
"""A month of 500 units, which intake can store well within its time."""
_MAX_DAYS_REACHED = 90
"""Each takes one of the 100 parts that DynamoDB allows the transaction that accepts the file."""
_MAX_PARTITION_NAME_LENGTH = 900
"""S3 allows a key 1,024 bytes."""


def store_evidence(
    platform: Platform, arrival: Arrival, data: bytes, time_format: TimeFormat = UNSTATED
) -> tuple[EvidenceTaken, list[TransactionStep]]:
    """Checks a file and stores its chunks. Raises `Refusal`.

    Returns what the receipt says, and the writes that make the chunks count.
    """
    origin, terms = storage_keys.origin_of(arrival.version.key), terms_of(platform)
    history = registers.history(platform, arrival.position)
    today = terms.service_day_of(arrival.received_at)
    sender = _sender(history, origin.sender, today)
    file = InputFile(origin.file, data, MAX_UNPACKED_BYTES, time_format)

    def check(_: object) -> tuple[CheckedEvidence, list[EvidenceCoverage], date | None]:
        checked = check_evidence(file, arrival.received_at, sender, terms, platform.rulebook)
        for warning in checked.warnings:
            warn(warning)
        if faults := checked.faults or [
            *_size_faults(checked),
            *_ownership_faults(checked, history, origin.sender),
        ]:
            raise Refusal(faults)
        covers = [_covered(chunk, terms) for chunk in checked.chunks if chunk.label.rows]
        return checked, covers, _first_day_affected(checked.chunks, terms)

    warnings: list[FileWarning] = []
    try:
        with collected_warnings(warnings.append):
            checked, covers, affects_from = run_in_sandbox(platform, check)
            if checked.coverage:
                _cross_check(platform, checked.coverage, history, today)
            for warning in receipt_warnings(platform, checked, arrival.received_at):
                warn(warning)
    finally:
        for warning in warnings:
            warn(warning)
    upload_id = arrival.version.upload_id
    platform.archive.put_each_once(
        {chunk_key(chunk.label.partition, upload_id): chunk.to_bytes() for chunk in checked.chunks}
    )
    taken = EvidenceTaken(
        kind=str(checked.kind),
        covers=tuple(covers),
        days_reached=_days_reached(checked),
        warnings=tuple(str(replace(each, file=None)) for each in warnings_to_send(warnings)),
        sheet=printable(sheet) if (sheet := checked.coverage and checked.coverage.spelling.sheet) else None,
    )
    return taken, platform.evidence.accepting(upload_id, taken.days_reached, affects_from)


def _covered(chunk: Chunk, terms: Terms) -> EvidenceCoverage:
    label, span = chunk.label, chunk.span(terms)
    start, end = (each.astimezone(LONDON) for each in span) if span else (None, None)
    return EvidenceCoverage(
        unit=label.unit, service_day=label.service_day, rows=label.rows, start=start, end=end
    )


def _sender(history: History, party: Party, today: date) -> RegisteredProvider | None:
    """Returns the provider that sent a file, or None for the operator. Raises `Refusal` if it is unknown.

    A provider that has been suspended, or has left, may still send evidence for its contracts.
    """
    if party.provider_id is None:
        return None
    changes = history.timelines.get(EntryKey("provider", (party.provider_id,)), ())
    in_force = [change for change in changes if change.first_day <= today] or changes[:1]
    provider = in_force[-1].entry if in_force else None
    if not isinstance(provider, ProviderEntry) or party.agent_id not in (None, *provider.agents):
        who = "an agent of a provider" if party.agent_id else "a registered provider"
        raise Refusal(
            [Fault(f"the prefix of {who}: ask the operator", value=storage_keys.party_prefix(*party))]
        )
    entries = (change.entry for timeline in history.timelines.values() for change in timeline)
    units = (each for each in entries if isinstance(each, UnitEntry))
    return RegisteredProvider(
        provider.name, {unit.name for unit in units if unit.provider_id == party.provider_id}
    )


def _ownership_faults(checked: CheckedEvidence, history: History, party: Party) -> Iterator[Fault]:
    """Yields a fault for each unit and day on which the unit was registered to another provider."""
    for unit, day, _ in checked.covers if party.provider_id else ():
        entry = history.entry_on(EntryKey("unit", (unit,)), day) if unit and day else None
        if isinstance(entry, UnitEntry) and entry.provider_id != party.provider_id:
            yield Fault(f"a unit that is registered to you on {day}", column="Unit ID", value=unit)


def _size_faults(checked: CheckedEvidence) -> Iterator[Fault]:
    if len(checked.chunks) > MAX_CHUNKS or len(_days_reached(checked)) > _MAX_DAYS_REACHED:
        yield Fault("fewer units or days in one file: send it in parts")
    for chunk in checked.chunks:
        if len(chunk.label.partition) > _MAX_PARTITION_NAME_LENGTH:
            yield Fault("a shorter name for a unit", value=chunk.label.unit)


def _days_reached(checked: CheckedEvidence) -> tuple[date, ...]:
    return tuple(sorted({day for chunk in checked.chunks if (day := chunk.label.service_day)}))


def _first_day_affected(chunks: Sequence[Chunk], terms: Terms) -> date | None:
    """Returns the first day whose assessment the undated chunks can change, or None if there are none."""
    undated = [chunk for chunk in chunks if chunk.label.service_day is None]
    if not undated:
        return None
    if undated[0].label.kind is EvidenceKind.BM:
        first = min(row.at for chunk in undated for row in chunk.rows() if isinstance(row, BmSetting))
        return terms.service_day_of(first) - timedelta(days=1)  # A day's horizon runs into the next.
    return date.min if undated[0].label.kind is EvidenceKind.UNITS else date.max


def _cross_check(platform: Platform, file: Coverage, history: History, today: date) -> None:
    """Warns of a file's likely mistakes. Raises `Refusal` if its dates are plainly month first."""
    if file.kind is EvidenceKind.BM or not file.counts:
        return
    units = history.on(today).units
    warn_of_size(file, {name: max(unit.capacity_mw.values(), default=0) for name, unit in units.items()})
    entries = (change.entry for timeline in history.timelines.values() for change in timeline)
    known = {each.name for each in entries if isinstance(each, UnitEntry)}
    warn_of_unknown_units(file, file.first_rows.keys() - known, known)
    swaps = swapped_dates(file)
    if not (swaps or may_be_london(file)):
        return
    # A day's contracts are many, so only those around the file's first date are read, in each reading of it.
    dates = {file.first_date, *next((pair for pair in swaps.items() if pair[0] != pair[1]), ())}
    auctions = platform.auctions.on_each({day + timedelta(step) for day in dates for step in (-1, 0, 1)})
    contracts = (each for auction in auctions for each in platform.contracts.formed(auction))
    required = RequiredPeriods(
        (each for each in contracts if each.unit in file.first_rows), terms_of(platform)
    )
    check_date_order([file], required, (today + timedelta(step) for step in _DAYS_EXPECTED))
    warn_of_london_clock([file], required, calls_are_checked=False)
