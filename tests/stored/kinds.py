"""Each kind of object that a stack stores: where it lies, what reads it, and how its version is raised.

These need no version of their own: a file that a datapackage.json lists, the text or CSV beside a JSON
record, a table in the columns of NESO's portal, a user's file as sent, and a view that is made again from
records. A test checks that a stack stores no kind that is not listed here.
"""

import gzip
import io
import re
import zipfile
from functools import partial

from reserve_auction.formats.records.actions import ActionNotice
from reserve_auction.formats.records.documents import unpack
from reserve_auction.formats.records.frozen_books import read_frozen_book
from reserve_auction.formats.records.gates import GateNotice
from reserve_auction.formats.records.receipts import Receipt, VoidNotice
from reserve_auction.formats.records.standing_orders import StandingOrders
from reserve_auction.formats.records.submissions import Submission
from reserve_auction.formats.registration.outbox_copies import RegisterCopy, Registration
from reserve_auction.formats.reports.clearing_record import read_record
from reserve_auction.formats.reports.manifest import Manifest
from reserve_auction.formats.reports.underpayment_notices import UnderpaymentNotice
from reserve_auction.portal.catalogue import CatalogueMonth, CatalogueRoot
from reserve_auction.portal.parquet import check_parquet_version
from reserve_auction.settlement.evidence.chunks import Chunk
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.statements.documents import from_json
from reserve_auction.settlement.statements.notices import SettlementNotice
from reserve_auction.settlement.statements.provisional import ProvisionalAssessment
from reserve_auction.settlement.statements.run_reports import RunReport
from reserve_auction.settlement.store.records import Batch, DayHolds, DayIndex, Survey
from reserve_auction.stages.auction.closing import PendingUploads
from reserve_auction.stages.auction.stored_results import StoredVerdict

LATER = 9


def later_json(data):
    changed, count = re.subn(rb'("format_version": ?)\d+', rb"\g<1>%d" % LATER, data, count=1)
    assert count
    return changed


def later_gzip(data):
    return gzip.compress(later_json(gzip.decompress(data)))


def later_zip(data):
    with zipfile.ZipFile(buffer := io.BytesIO(data), "a") as archive:
        assert archive.comment.isdigit()
        archive.comment = b"%d" % LATER
    return buffer.getvalue()


def later_parquet(data):
    changed, count = re.subn(rb"(format_version\x18\x01)\d", rb"\g<1>%d" % LATER, data)
    assert count
    return changed


def _issued(data):
    return from_json(Invoice if b'"vat_pence"' in data else Statement, data)


VERSIONED = {
    r"archive/uploads/.*\.receipt\.json|outbox/.*/receipts/.*\.json": (Receipt.from_json, later_json),
    r"archive/uploads/.*\.submission\.json\.gz": (Submission.from_compressed, later_gzip),
    r"archive/auctions/.*/roll-call\.json": (PendingUploads.from_json, later_json),
    r"archive/auctions/.*/book\.zip": (read_frozen_book, later_zip),
    r"archive/auctions/.*/result\.zip": (unpack, later_zip),
    r"archive/auctions/.*/verdict\.json": (StoredVerdict.from_json, later_json),
    r"archive/evidence/.*": (Chunk.from_bytes, later_json),
    r"archive/settlement/surveys/.*": (Survey.from_json, later_json),
    r"archive/settlement/days/.*": (DayIndex.from_json, later_json),
    r"archive/settlement/holds/.*": (DayHolds.from_json, later_json),
    r"outbox/.*/settlement/provisional/.*\.json": (ProvisionalAssessment.from_json, later_json),
    r"outbox/.*/notices/settlement/[a-z]+/.*\.json": (SettlementNotice.from_json, later_json),
    r"archive/settlement/batches/.*": (Batch.from_json, later_json),
    r"archive/settlement/assessments/.*": (partial(from_json, Assessment), later_json),
    r"archive/settlement/documents/.*|outbox/.*/(statement|invoice)-.*\.json": (_issued, later_json),
    r"(outbox/.*/notices/operator|reports/gates/.*/notices)/.*\.json": (ActionNotice.from_json, later_json),
    r"outbox/.*/notices/[^/]+/[-0-9]+/.*void.*\.json": (VoidNotice.from_json, later_json),
    r"outbox/operator/notices/settlement/[^/]+\.json": (RunReport.from_json, later_json),
    r"outbox/operator/register/register\.json": (RegisterCopy.from_json, later_json),
    r"outbox/providers/.*/register/register\.json": (Registration.from_json, later_json),
    r"outbox/.*/standing\.json": (StandingOrders.from_json, later_json),
    r".*/datapackage\.json": (Manifest.from_json, later_json),
    r"reports/reports/.*/clearing\.json": (read_record, later_json),
    r"reports/gates/.*/gate\.json": (GateNotice.from_json, later_json),
    r"reports/catalogue/[^/]+/catalogue\.json": (CatalogueRoot.from_json, later_json),
    r"reports/catalogue/[^/]+/months/.*": (CatalogueMonth.from_json, later_json),
    r"reports/.*\.parquet": (partial(check_parquet_version, "A table"), later_parquet),
}
"""By bucket and key: the reader, and how a later release would mark it."""

OCCASIONAL = {
    r"outbox/operator/notices/[^/]+/[-0-9]+/paid-under-ask\.json": (UnderpaymentNotice.from_json, later_json),
}
"""As `VERSIONED`, but no edition's day gives rise to one. tests/unit/test_occasional_kinds.py has samples."""

UNVERSIONED = {
    r"uploads/.*|archive/uploads/[^/]+/original": "a user's file, as sent",
    r"outbox/.*/standing/.*\.csv|reports/gates/.*\.csv": "in the columns of NESO's portal",
    r"reports/catalogue/[^/]+/rows/v\d+/.*\.csv": "its version is in its key",
    r"reports/(index\.html|archive/.*\.html)": "a page that is made again from the catalogue",
    r"outbox/operator/settlement/[^/]+/[a-z_]+\.csv": "made again from the statements, and never read",
}
"""Besides these, a file may be listed in a manifest, or be the text, page or CSV of the JSON beside it."""
