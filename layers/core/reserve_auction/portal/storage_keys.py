"""Where the portal keeps things in the report bucket. `market` is a rulebook's name, such as `eac`."""

from datetime import date

FRONT_PAGE = "index.html"
# In a gate's folder.
GATE_NOTICE = "gate.json"
REQUIREMENT = "requirement.csv"


def day_address(market: str, service_day: date) -> str:
    """Returns the address that serves the day's current revision."""
    return f"reports/{market}/{service_day}/"


def report_folder(market: str, service_day: date, revision: int) -> str:
    return day_address(market, service_day) + (f"revisions/{revision}/" if revision > 1 else "")


def gates(market: str) -> str:
    return f"gates/{market}/"


def gate_folder(market: str, service_day: date) -> str:
    return f"{gates(market)}{service_day}/"


def archive_page(market: str, month: str) -> str:
    return f"archive/{market}/{month}.html"


def catalogue(market: str) -> str:
    return f"catalogue/{market}/catalogue.json"


def catalogue_month(market: str, month: str, content_hash: str) -> str:
    return f"catalogue/{market}/months/{month}/{content_hash[-32:]}.json"


def numbered_rows(market: str, table: str, first_id: int, csv_hash: str) -> str:
    """Returns the key of a day's part of a dump: its CSV rows, each prefixed with its `_id`."""
    return f"catalogue/{market}/rows/v1/{table}/{first_id}-{csv_hash[-32:]}.csv"


def partition(market: str, table: str, service_day: date) -> str:
    """Returns the key at which Athena finds the current revision's Parquet."""
    return f"tables/{market}/{table}/service_day={service_day}/rows.parquet"
