"""Fills a folder with a span of published days."""

from collections.abc import Set
from datetime import date, datetime, time, timedelta
from pathlib import Path

from reserve_auction.analysis.fetch import NESO_PORTAL
from reserve_auction.analysis.fetch.ckan import Package, package_names, show_package
from reserve_auction.analysis.fetch.day_folders import DayFolders
from reserve_auction.analysis.fetch.from_neso import CREDIT, NesoFetch
from reserve_auction.analysis.fetch.from_stack import StackFetch, is_a_stacks
from reserve_auction.analysis.fetch.progress import Progress
from reserve_auction.analysis.fetch.resources import PACKAGE
from reserve_auction.analysis.fetch.statuses import DayStatus, FetchedDays, Status
from reserve_auction.formats.folders import check_writable
from reserve_auction.formats.tabular.cells import CellError, parse_service_day
from reserve_auction.http_client import HttpClient, HttpError
from reserve_auction.market.faults import Fault, Refusal, printable

_GO_ON = "What has been fetched is kept, so run the command again to go on"


def fetch_days(
    first: date | str,
    last: date | str | None = None,
    *,
    out: Path | str,
    portal: str = NESO_PORTAL,
    progress: Progress = lambda _: None,
) -> FetchedDays:
    """Gives each service day from `first` to `last` a folder in `out`, with its four tables as published.

    A day that is there already costs no request. A day that is not published in full gets no folder, and its
    status says so. Raises `Refusal` for bad input, or if the portal fails; finished work is then kept.
    """
    span, out = _span(first, first if last is None else last), Path(out)

    def say(text: str) -> None:
        progress(printable(text))

    client, folders = _client(portal, say), DayFolders(out)
    try:
        statuses = {day: DayStatus(day, Status.KEPT) for day in span if folders.holds(day)}
        credit = None
        if wanted := set(span).difference(statuses):
            check_writable(out)
            fetched, credit = _fetch(wanted, client, folders, say)
            statuses.update((each.service_day, each) for each in fetched)
    except HttpError as error:
        raise Refusal([Fault(f"the data that was asked for. {_GO_ON}", cause=str(error))]) from None
    except OSError as error:
        expected = f"a folder that can be written ({error.strerror}). {_GO_ON}"
        raise Refusal([Fault(expected, file=str(out))]) from None
    done = FetchedDays(out, tuple(statuses[day] for day in span), credit)
    if done.count(Status.FAILED):
        raise Refusal([Fault(f"whole files from the portal. {_GO_ON}", cause=". ".join(done.remarks()))])
    return done


def _fetch(
    days: Set[date], client: HttpClient, folders: DayFolders, progress: Progress
) -> tuple[list[DayStatus], str | None]:
    progress(f"the list of files at {client.base_url}")
    package = _package(client)
    statuses, complete = [], 0
    with folders.writing():
        source = (StackFetch if is_a_stacks(package) else NesoFetch)(client, package, folders, progress)
        for each in source.days(days):
            statuses.append(each)
            if each.status is Status.FETCHED:
                complete += 1
                progress(f"{each.service_day} is complete ({complete:,} of {len(days):,})")
    return statuses, CREDIT if isinstance(source, NesoFetch) else None


def _package(client: HttpClient) -> Package:
    """Returns the auction's package. Only a stack's may have another name: NESO's are other auctions."""
    if package := show_package(client, PACKAGE):
        return package
    names = package_names(client)
    if len(names) == 1 and (package := show_package(client, names[0])) and is_a_stacks(package):
        return package
    expected = f"the address of NESO's portal, {NESO_PORTAL}, or a stack's portal_url"
    raise Refusal([Fault(expected, cause=f"{client.base_url} has no package {PACKAGE}")])


def _client(portal: str, progress: Progress) -> HttpClient:
    try:
        return HttpClient(portal, progress)
    except ValueError:
        expected = "for the portal an http or https address, with no query or password"
        raise Refusal([Fault(expected, value=portal)]) from None


def _span(first: date | str, last: date | str) -> list[date]:
    start, end = _day(first), _day(last)
    if end < start:
        raise Refusal([Fault(f"a last day that is not before the first, {start}", value=str(end))])
    return [start + timedelta(days=step) for step in range((end - start).days + 1)]


def _day(given: date | str) -> date:
    try:
        is_midnight = isinstance(given, datetime) and given.time() == time()
        return parse_service_day(str(given)[:10] if is_midnight else str(given))
    except (CellError, ValueError) as error:  # pandas' missing time is a datetime with no time of day.
        expected = str(error) if isinstance(error, CellError) else "a service day"
        raise Refusal([Fault(expected, value=str(given))]) from None
