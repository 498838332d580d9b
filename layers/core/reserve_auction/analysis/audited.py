"""A result and its audit. One of ours must pass. A published day is a fact, whether it passes or not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from reserve_auction.audit.result import PublishedResult
from reserve_auction.audit.verdict import Breach, audit
from reserve_auction.formats.orders.books import require_table
from reserve_auction.formats.orders.file_names import SELL, SUMMARY, find_plainly_named
from reserve_auction.formats.orders.outcome_columns import carries_outcome
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.outcomes import contracts_of, outcome_of, read_provenance
from reserve_auction.formats.reports.published import read_result
from reserve_auction.market.contracts import Contract, form_contracts
from reserve_auction.market.faults import FailedAudit, Fault, Refusal
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome
from reserve_auction.market.rulebook import Rulebook


@dataclass(frozen=True, slots=True)
class AuditedResult:
    files: Mapping[str, bytes]
    """As they were given. Only with `has_record` are their names and spellings sure to be ours."""
    rulebook: Rulebook
    book: Book
    outcome: Outcome
    contracts: tuple[Contract, ...]
    """Those of results_by_unit, even for an order that is left out of the book."""
    stated: PublishedResult = field(repr=False)
    """The tables' own figures, with their noise, and reason codes that we do not know."""
    breaches: tuple[Breach, ...] = ()
    """Where a published day fails our audit."""
    checked: bool = True
    """Whether the audit was run."""

    @property
    def has_record(self) -> bool:
        """Whether there is a `clearing.json`. If not, the outcome's bound, seed and work mean nothing."""
        return self.stated.record is not None


@garbage_collection_paused()
def audited(
    files: Mapping[str, bytes],
    *,
    check: bool = True,
    service_day: date | None = None,
    rulebook: Rulebook | None = None,
) -> AuditedResult:
    """Reads and audits a result: one of ours, or the four tables alone. `check=False` skips the audit.

    `service_day` picks one day from tables of many, and `rulebook` is for tables that record none.
    Raises `Refusal` if the files cannot be read, and `FailedAudit` only if one of ours breaks a rule.
    """
    provenance = read_provenance(files) if RECORD_FILE in files else None
    try:
        result = read_result(files, service_day, None, rulebook)
    except Refusal:
        if provenance is None and _is_a_book(files):
            expected = f"a result: a published day's four tables, or what `clear` writes, with {RECORD_FILE}"
            raise Refusal(
                [Fault(expected, cause="these orders have no outcome, so clear them first")]
            ) from None
        raise
    breaches = audit(result).breaches if check else ()
    if breaches and provenance:
        raise FailedAudit(map(str, breaches))
    contracts = contracts_of(result, files)
    outcome = outcome_of(result, provenance, contracts)
    if contracts is None:
        contracts = tuple(form_contracts(result.book, outcome))
    return AuditedResult(files, result.rulebook, result.book, outcome, contracts, result, breaches, check)


@garbage_collection_paused()
def require_passed_audit(files: Mapping[str, bytes]) -> PublishedResult:
    """Returns the result that the files state, or raises `FailedAudit` if it breaks a rule."""
    result = read_result(files)
    if breaches := audit(result).breaches:
        raise FailedAudit(map(str, breaches))
    return result


def _is_a_book(files: Mapping[str, bytes]) -> bool:
    has_only_orders = find_plainly_named(files, SELL) and not find_plainly_named(files, SUMMARY)
    return bool(has_only_orders) and not carries_outcome(require_table(files, SELL))
