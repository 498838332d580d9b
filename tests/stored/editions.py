"""The stored editions: one for each set of format versions that a release has written."""

from datetime import UTC, date, datetime
from importlib import resources
from pathlib import Path

from reserve_auction.aws.tables import ITEM_FORMAT_VERSION
from reserve_auction.formats.records.documents import DOCUMENT_FORMAT_VERSION, SETTLEMENT_FORMAT_VERSION
from reserve_auction.formats.reports.results import RESULT_FORMAT_VERSION
from reserve_auction.portal.parquet import PARQUET_FORMAT_VERSION

FOLDER = Path(__file__).parent / "editions"
CURRENT = FOLDER / (
    f"document{DOCUMENT_FORMAT_VERSION}-item{ITEM_FORMAT_VERSION}"
    f"-result{RESULT_FORMAT_VERSION}-parquet{PARQUET_FORMAT_VERSION}-settlement{SETTLEMENT_FORMAT_VERSION}"
)
EDITIONS = sorted(FOLDER.glob("document*"))
RULEBOOKS = sorted(
    file.name.removesuffix(".toml")
    for file in (resources.files("reserve_auction") / "rulebooks").iterdir()
    if file.name.endswith(".toml")
)

OPEN_DAY, OPEN_NOON = date(2027, 1, 5), "2027-01-05T12:00:00"
EXPORTED_AT = datetime(2026, 12, 28, 12, tzinfo=UTC)
UNSAFE_NAME = "../..//con:\\x*?é" + "n" * 300 + ".csv"
