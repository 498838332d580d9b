"""Results that have passed the audit. Only these are written, replayed or explained."""

from collections.abc import Mapping
from dataclasses import dataclass

from reserve_auction.audit.result import PublishedResult
from reserve_auction.audit.verdict import audit
from reserve_auction.formats.reports.outcomes import outcome_of, read_provenance
from reserve_auction.formats.reports.published import read_result
from reserve_auction.market.faults import FailedAudit
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome
from reserve_auction.market.rulebook import Rulebook


@dataclass(frozen=True, slots=True)
class AuditedResult:
    files: Mapping[str, bytes]
    rulebook: Rulebook
    book: Book
    outcome: Outcome


def audited(files: Mapping[str, bytes]) -> AuditedResult:
    """Reads and audits a result's files.

    Raises `Refusal` if the files are not one of our results, and `FailedAudit` if it breaks a rule.
    """
    provenance = read_provenance(files)
    result = require_passed_audit(files)
    return AuditedResult(files, result.rulebook, result.book, outcome_of(result, provenance))


@garbage_collection_paused()
def require_passed_audit(files: Mapping[str, bytes]) -> PublishedResult:
    """Returns the result that the files state, or raises `FailedAudit` if it breaks a rule."""
    result = read_result(files)
    if breaches := audit(result).breaches:
        raise FailedAudit(map(str, breaches))
    return result
