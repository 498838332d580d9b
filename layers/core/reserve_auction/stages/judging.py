"""Judges an uploaded file against the gate, the rules, and the register and links of its time of receipt."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.formats import order_files
from reserve_auction.formats.receipts import london_time
from reserve_auction.formats.register import read_register
from reserve_auction.formats.submissions import Kind, Submission
from reserve_auction.formats.tables import InputFile, Layout, Table, read_table
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.validation.buy_orders import uneven_linked_bids, validate_buy_orders
from reserve_auction.market.validation.links import validate_links
from reserve_auction.market.validation.rows import BuyRow, LinkRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders
from reserve_auction.stages.places import Origin
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.standing import standing_buy_orders, standing_links, standing_register
from reserve_auction.stages.telemetry import log_failure, measure

Row = TypeVar("Row", SellRow, BuyRow, LinkRow)

MOST_DAYS_IN_A_FILE = 31
"""Each day takes two of the 100 parts that DynamoDB allows the transaction that accepts the file."""
_GATE_PARAGRAPHS = {Kind.SELL_ORDERS: "9.8", Kind.BUY_ORDERS: "8.1", Kind.LINKED_WINDOWS: "7.1"}


@dataclass(frozen=True, slots=True)
class Judged:
    """A valid file, still under its sender's labels."""

    submission: Submission
    auctions: Sequence[Auction] = ()


def judge(platform: Platform, arrival: Arrival, origin: Origin, file: InputFile) -> Judged:
    """Raises `Refusal` with every fault."""
    case = _Case(platform, arrival, origin, file)
    match origin.kind:
        case Kind.SELL_ORDERS:
            return _sell_orders(case)
        case Kind.BUY_ORDERS:
            return _buy_orders(case)
        case Kind.LINKED_WINDOWS:
            return _linking_notice(case)
        case Kind.REGISTER:
            with _contained():
                return Judged(Submission(registered=read_register(file, platform.rulebook)))
        case None:
            places = "providers/<id>/, operator/buy_orders/, operator/linked_windows/ or operator/register/"
            raise Refusal([Fault(f"a key under {places}", value=arrival.version.key)])


class _Case:
    """One file under judgement, and the faults found so far."""

    def __init__(self, platform: Platform, arrival: Arrival, origin: Origin, file: InputFile) -> None:
        self.platform = platform
        self.arrival = arrival
        self.origin = origin
        self.file = file
        self.auctions: list[Auction] = []
        self.faults: list[Fault] = []

    def rows(self, layout: Layout, read_rows: Callable[[Table], tuple[list[Row], list[Fault]]]) -> list[Row]:
        """Reads the file, finds the auctions that it is for, and checks their gates."""
        with _contained():
            rows, self.faults = read_rows(read_table(self.file, layout))
        if not rows and not self.faults:
            raise Refusal([Fault("at least one row under the header, to tell which day the file is for")])
        first_rows: dict[date, Row] = {}
        for start, row in {row.start: row for row in reversed(rows) if row.start}.items():
            day = self.platform.rulebook.service_day_of(start)
            first_rows[day] = min(row, first_rows.get(day, row), key=lambda candidate: candidate.row)
        if len(first_rows) > MOST_DAYS_IN_A_FILE:
            expected = f"at most {MOST_DAYS_IN_A_FILE} service days in a file, but it has {len(first_rows)}"
            raise Refusal([*self.faults, Fault(expected)])
        for day, row in sorted(first_rows.items()):
            self.auctions.append(auction := self.platform.auctions.on(day))
            if expected_instead := self._gate_problem(auction):
                value = portal_time(row.start) if row.start else None
                paragraph = self.origin.kind and _GATE_PARAGRAPHS[self.origin.kind]
                self.faults.append(Fault(expected_instead, row.row, "deliveryStart", value, paragraph))
        return rows

    def verdict(self, submission: Submission, faults: Sequence[Fault]) -> Judged:
        if self.faults or faults:
            raise Refusal([*self.faults, *faults])
        return Judged(submission, self.auctions)

    def _gate_problem(self, auction: Auction) -> str | None:
        """The operator need not wait for the opening (7.1, 8.1)."""
        received_at = self.arrival.received_at
        if received_at >= auction.closes:
            state = f"closed at {london_time(auction.closes)}"
        elif received_at < auction.opens and self.origin.kind is Kind.SELL_ORDERS:
            state = f"does not open until {london_time(auction.opens)}"
        elif Milestone.FROZEN in auction.reached:
            state = "closed, and its book was frozen, before S3 showed this file"
        else:
            return None
        return f"a service day whose gate is open, but the gate for {auction.service_day} {state}"


def _sell_orders(case: _Case) -> Judged:
    platform, position = case.platform, case.arrival.position
    register = standing_register(platform, position)
    if (provider := register.providers.get(case.origin.provider_id or "")) is None:
        expected = "the prefix of a registered provider: ask the operator to register you"
        raise Refusal([Fault(expected, value=case.origin.provider_id, paragraph="9.1")])
    rows = case.rows(order_files.SELL_LAYOUT, order_files.sell_rows)
    links = [link for auction in case.auctions for link in standing_links(platform, auction, position)]
    with _contained():
        rows = [row._replace(entry_time=case.arrival.received_at.replace(microsecond=0)) for row in rows]
        baskets, faults = validate_sell_orders(rows, platform.rulebook, links, (provider, register))
    return case.verdict(Submission(baskets=tuple(baskets)), faults)


def _buy_orders(case: _Case) -> Judged:
    platform, position = case.platform, case.arrival.position
    rows = case.rows(order_files.BUY_LAYOUT, order_files.buy_rows)
    links = [link for auction in case.auctions for link in standing_links(platform, auction, position)]
    with _contained():
        rows = [row._replace(entry_time=case.arrival.received_at.replace(microsecond=0)) for row in rows]
        orders, faults = validate_buy_orders(rows, platform.rulebook, links)
    return case.verdict(Submission(buy_orders=tuple(orders)), faults)


def _linking_notice(case: _Case) -> Judged:
    """A notice that would void the operator's own bids is refused, so that no requirement goes unbought."""
    rows = case.rows(order_files.LINK_LAYOUT, order_files.link_rows)
    with _contained():
        links, faults = validate_links(rows, case.platform.rulebook)
    for auction in case.auctions:
        file, bids = standing_buy_orders(case.platform, auction, case.arrival.position)
        faults += (
            replace(fault, row=link.row, column=None, expected=f"{fault.expected}: first replace {file}")
            for link in links
            for fault in uneven_linked_bids(bids, [link])
        )
    return case.verdict(Submission(links=tuple(links)), faults)


@contextmanager
def _contained() -> Iterator[None]:
    """For work that does no I/O. It would fail again on every retry, and so would hold up the close."""
    try:
        yield
    except Refusal:
        raise
    except Exception as error:  # noqa: BLE001
        log_failure(error)
        measure("FilesThatBrokeTheReader")
        expected = "a file that the platform can read, but it failed on this one: tell the operator"
        raise Refusal([Fault(expected)]) from None
