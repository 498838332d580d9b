"""A provider's assessment of one service day, sent long before the month's statement."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Self

from reserve_auction.formats.records.documents import SettlementDocument
from reserve_auction.formats.wording import as_text, counted, london_period, london_time
from reserve_auction.market.faults import printable
from reserve_auction.market.money import format_pence
from reserve_auction.settlement.rules.holds import holds_in
from reserve_auction.settlement.rules.lines import Assessment, Code, Line, Note, Trace
from reserve_auction.settlement.rules.meter_checks import first_meter_warnings
from reserve_auction.settlement.statements.totals import totals_of


class ProvisionalAssessment(SettlementDocument):
    participant: str
    service_day: date
    as_of: datetime
    metering_deadline: datetime
    lines: tuple[Line, ...]
    traces: tuple[Trace, ...]
    doubts: tuple[Note, ...]

    @classmethod
    def of(cls, assessments: Sequence[Assessment], as_of: datetime, metering_deadline: datetime) -> Self:
        """Joins the assessments of one provider's units on one day. There must be at least one."""
        return cls(
            participant=assessments[0].participant,
            service_day=assessments[0].service_day,
            as_of=as_of,
            metering_deadline=metering_deadline,
            lines=tuple(line for each in assessments for line in each.lines),
            traces=tuple(trace for each in assessments for trace in each.traces),
            doubts=tuple(first_meter_warnings(assessments)),
        )

    @property
    def can_send_metering(self) -> bool:
        """Whether a line lacks data, and metering would still be in time."""
        return self.as_of < self.metering_deadline and any(Code.DATA in line.codes for line in self.lines)

    @property
    def headline(self) -> str:
        """It may go by e-mail, so it has no amounts."""
        failed, held = (
            sum(bool(line.failures) for line in self.lines),
            sum(bool(line.held_for) for line in self.lines),
        )
        found = f"{failed:,} of {counted(len(self.lines), 'line')} failed" + (
            f", {held:,} held" if held else ""
        )
        return f"Provisional assessment of {self.service_day}: {found}"

    def to_text(self) -> bytes:
        return as_text(map(printable, self._text()))

    def _text(self) -> Iterator[str]:
        totals = totals_of(self.lines)
        yield f"{self.headline}, on the evidence as of {london_time(self.as_of)}."
        yield from (f"HELD: {hold}." for hold in holds_in(self.lines))
        yield from (f"WARNING: {note.text}." for note in self.doubts)
        earned, at_stake = map(format_pence, (totals.amount_pence, totals.forfeited_pence))
        yield f"Earned so far: {earned}. At stake: {at_stake}."
        if self.can_send_metering:
            yield f"Metering for this day can still be sent until {london_time(self.metering_deadline)}."
        for line in (each for each in self.lines if each.failures):
            place = f"{line.unit} {line.product} {line.kind}, {london_period(line.window)}"
            yield f"{place}: {format_pence(line.forfeited_pence)} at stake"
            for each in line.failures:
                found = f"{each.subject}: {each.measured}; required: {each.limit}"
                yield f"  {each.code} at {london_time(each.at)}, {found} ({each.paragraph})"
