"""Repeats the recorded search of one of our results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from reserve_auction.analysis.audited import AuditedResult, audited
from reserve_auction.analysis.replay.what_if import MEASURED_FROM
from reserve_auction.clearing.runner import auction, what_ifs
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.runner.versions import versions
from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.orders.file_names import LINKS, find_plainly_named
from reserve_auction.formats.records.documents import unpack
from reserve_auction.formats.reports.outcomes import read_provenance, read_units
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.market.faults import Fault, FileWarning, Refusal


@dataclass(frozen=True, slots=True)
class Replayed:
    result: AuditedResult
    differing: Sequence[str]
    """The CSV files that are not the published ones, byte for byte."""


def version_changes(files: Mapping[str, bytes]) -> list[str]:
    """Returns a sentence for each version that has changed since `files` were cleared."""
    then = read_provenance(files).versions
    return [
        f"The result was cleared with {name} {then.get(name, 'unknown')}, and this is {name} {now}."
        for name, now in versions().items()
        if then.get(name) != now
    ]


def replay(files: Mapping[str, bytes], limits: RunLimits) -> Replayed:
    """Repeats the recorded work, whatever time `limits` gives. The published outcome plays no part."""
    provenance = read_provenance(files)
    rulebook = provenance.rulebook
    book = read_book(_without_linking_notice(files), rulebook, provenance.service_day)
    limits = replace(limits, search=provenance.work)
    if (source := provenance.started_from) is None:
        outcome, extra = auction.clear(book, rulebook, limits, provenance.seed), {}
    else:
        if source not in files:
            raise Refusal([Fault("the result from which this what-if began, but it is missing", file=source)])
        base = audited(unpack(files[source]))
        outcome = what_ifs.prepare(base.book, base.outcome, rulebook, None).clear(book, limits).after
        extra = {name: files[name] for name in (source, MEASURED_FROM) if name in files}
    again = (
        write_result(
            book,
            outcome,
            rulebook,
            read_units(files),
            source,
            finer_reason_codes=provenance.finer_reason_codes,
        )
        | extra
    )
    return Replayed(audited(again), [name for name in CSV_FILES if again[name] != files.get(name)])


def _without_linking_notice(files: Mapping[str, bytes]) -> Mapping[str, bytes]:
    """Drops any linking notice, with a warning, since a result's links are those of its summary."""
    if (notice := find_plainly_named(files, LINKS)) is None:
        return files
    warn(FileWarning("this file is not used: a replay takes the links of the result's summary", notice))
    return {name: files[name] for name in files if name != notice}
