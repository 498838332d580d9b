"""Runs every check on a published result, in the order of the rules."""

from dataclasses import dataclass

from reserve_auction.audit import scope
from reserve_auction.audit.co_optimised import checks as co_optimised
from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.merit_order import checks as merit_order
from reserve_auction.audit.result import PublishedResult
from reserve_auction.audit.rule import Checklist
from reserve_auction.market.departures import Departure
from reserve_auction.market.designs import Design
from reserve_auction.market.faults import printable

_CHECKLISTS = {Design.CO_OPTIMISED: co_optimised.CHECKLIST, Design.MERIT_ORDER: merit_order.CHECKLIST}


@dataclass(frozen=True, slots=True)
class Breach:
    paragraph: str
    """A paragraph of the design's Procurement Rules, such as "10.2.9", or the name of another source."""
    message: str
    """Names the orders or the market, and what was found against what is allowed. Safe to print."""

    def __str__(self) -> str:
        return f"{self.paragraph}: {self.message}"


@dataclass(frozen=True, slots=True)
class Check:
    paragraph: str
    title: str
    breaches: tuple[Breach, ...] = ()
    note: str | None = None
    """For a check that ran, any limit on what it covered. For one that could not, the reason."""


@dataclass(frozen=True, slots=True)
class Verdict:
    checks: tuple[Check, ...]
    """The checks that ran."""
    unsupported: tuple[Check, ...]
    """The checks that these files cannot support."""
    remarks: tuple[str, ...] = ()
    departures: tuple[Departure, ...] = ()
    """Orders of a published day that break our validation. They are no breach."""

    @property
    def breaches(self) -> tuple[Breach, ...]:
        return tuple(breach for check in self.checks for breach in check.breaches)

    @property
    def passed(self) -> bool:
        return not any(check.breaches for check in self.checks)


def audit(result: PublishedResult) -> Verdict:
    """Checks `result` against every rule that its files can support.

    Tables with no `clearing.json` may be NESO's or this project's, which differ in precision. They pass if
    they keep every rule as either.
    """
    verdict = _verdict(AuditedDay(result))
    if verdict.passed or result.record or any(row.traded for row in result.left_out):
        return verdict
    as_ours = _verdict(AuditedDay(result, as_ours=True))
    return as_ours if as_ours.passed else verdict


def _verdict(day: AuditedDay) -> Verdict:
    checklist = _CHECKLISTS[day.rulebook.design]
    checks, unsupported = [_valid_orders(day, checklist)], []
    for rule in checklist.rules:
        if reason := rule.skip_reason(day):
            unsupported.append(Check(rule.paragraph, rule.title, note=reason))
        else:
            breaches = tuple(Breach(rule.paragraph, printable(message)) for message in rule.breaches(day))
            checks.append(Check(rule.paragraph, rule.title, breaches, rule.note(day)))
    return Verdict(tuple(checks), tuple(unsupported), tuple(scope.remarks(day)), day.result.book.departures)


def _valid_orders(day: AuditedDay, checklist: Checklist) -> Check:
    paragraphs, title = checklist.validity_paragraphs, checklist.validity_title
    faults = (fault for fault in day.result.order_faults if not scope.is_caused_by_excerpt(day, fault))
    breaches = tuple(Breach(fault.paragraph or paragraphs, str(fault)) for fault in faults)
    aside = "but for the departures that are listed" if day.result.book.departures else None
    return Check(paragraphs, title, breaches, scope.valid_as_far_as_shown(day) or aside)
