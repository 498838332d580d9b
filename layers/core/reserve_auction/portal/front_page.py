"""Keeps the stored front page up to date with the gates and the catalogue."""

import csv
from datetime import date, datetime, timedelta

from reserve_auction.aws.buckets import Bucket
from reserve_auction.formats.records.gates import GateNotice
from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.portal import storage_keys
from reserve_auction.portal.catalogue import Catalogue, month_of, read_catalogue
from reserve_auction.portal.pages.front import ArchiveMonth, Dataset, Gates, ListedDay, OpenGate, front_page
from reserve_auction.portal.pages.london_time import window_label
from reserve_auction.portal.pages.rows import window_of
from reserve_auction.portal.resources import package_of

_HISTORY = timedelta(days=59)


def refresh_front_page(reports: Bucket, rulebook: Rulebook, now: datetime) -> None:
    """Rewrites the front page, as is needed after a gate opens, moves, closes or gains a linking notice.

    It needs no DuckDB.
    """
    market, written = rulebook.name, None
    # The page is overwritten, so check afterwards: this may have replaced another writer's newer page.
    while True:
        catalogue, gates = read_catalogue(reports, market), _gates(reports, market, now)
        if (catalogue.root, gates) == written:
            return
        reports.replace(storage_keys.FRONT_PAGE, _page(rulebook, catalogue, gates, now))
        written = (catalogue.root, gates)


def _page(rulebook: Rulebook, catalogue: Catalogue, gates: Gates, now: datetime) -> bytes:
    market, package = rulebook.name, package_of(rulebook)
    months = [
        ArchiveMonth(date.fromisoformat(f"{month}-01"), entry.days, storage_keys.archive_page(market, month))
        for month, entry in catalogue.root.months.items()
    ]
    dataset = Dataset(package.name, package.heading, rulebook.design, package.ids_by_title())
    return front_page(gates, _recent(catalogue, market), months, dataset, now)


def _recent(catalogue: Catalogue, market: str) -> list[ListedDay]:
    if (latest := catalogue.latest()) is None:
        return []
    first = latest.headline.service_day - _HISTORY
    days = catalogue.days_in(month for month in catalogue.root.months if month >= month_of(first))
    return [day.listed(market) for day in days if day.headline.service_day >= first]


def _gates(reports: Bucket, market: str, now: datetime) -> Gates:
    """Reads the gates of today and later days, so the work does not grow with the history."""
    today = f"{storage_keys.gates(market)}{now.date()}"
    listed = reports.keys_under(storage_keys.gates(market), after=today)
    gates = Gates([], {})
    for folder, keys in group_by(listed, lambda key: key[: len(today) + 1]).items():
        if folder + storage_keys.GATE_NOTICE not in keys:
            continue
        gate = GateNotice.from_json(reports.read(folder + storage_keys.GATE_NOTICE))
        if gate.cancelled:
            continue
        if gate.opens <= now < gate.closes:
            in_force = max((key for key in keys if key.startswith(f"{folder}linked_windows/")), default=None)
            links = _links(reports.read(in_force), gate) if in_force else []
            notices = [key for key in keys if key.startswith(f"{folder}notices/") and key.endswith(".txt")]
            gates.open.append(OpenGate(gate.service_day, gate.closes, folder, in_force, links, notices))
        elif folder + storage_keys.REQUIREMENT in keys:
            gates.requirements[gate.service_day] = folder + storage_keys.REQUIREMENT
    return gates


def _links(notice: bytes, gate: GateNotice) -> list[tuple[str, str]]:
    windows = gate.rulebook.windows(gate.rulebook.services[0], gate.service_day)
    day = Window(windows[0].start, windows[-1].end)
    return [
        (row["auctionProduct"], window_label(window_of(row["deliveryStart"], row["deliveryEnd"]), day))
        for row in csv.DictReader(notice.decode().splitlines())
    ]
