"""Reads a result back: what came of the auction and, for one of our own, how it was cleared."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from pydantic import BaseModel, NonNegativeInt, ValidationError

from reserve_auction.audit.precision import NESO
from reserve_auction.audit.result import ContractRow, PublishedResult, RowOutcome
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.orders.auction_files import AuctionFiles
from reserve_auction.formats.orders.file_names import BY_UNIT
from reserve_auction.formats.orders.selection import AuctionKey
from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES
from reserve_auction.formats.reports.published_welfare import published_welfare
from reserve_auction.formats.reports.result_rows import BY_UNIT_LAYOUT, contract_rows
from reserve_auction.formats.tabular.cells import parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Basket, Market
from reserve_auction.market.outcome import RATIO_DECIMALS, Award, LongWork, Outcome, ReasonCode, Status, Work
from reserve_auction.market.register import Unit
from reserve_auction.market.rulebook import Rulebook

_CODES = {code.value: code for code in ReasonCode}
_UNITS_FILE = "results_by_unit.csv"
_UNITS_LAYOUT = Layout(required=("auctionUnit", "technologyType"), optional=("postCode",))


class _SearchRecord(BaseModel):
    rounds: NonNegativeInt
    lost_tasks: tuple[NonNegativeInt, ...]
    long_task: LongWork | None = None
    versions: dict[str, str]


class _OutcomeRecord(BaseModel):
    seed: int
    seconds: float
    search: _SearchRecord
    started_from: str | None = None


@dataclass(frozen=True, slots=True)
class Provenance:
    """How a result was cleared: all that is needed to replay it."""

    rulebook: Rulebook
    service_day: date | None
    seed: int
    seconds: float
    work: Work
    versions: Mapping[str, str]
    started_from: str | None
    """For the result of a what-if, the file that holds the result from which its search began."""
    finer_reason_codes: bool


def read_provenance(files: Mapping[str, bytes]) -> Provenance:
    if RECORD_FILE not in files:
        expected = f"a result with its {RECORD_FILE}, as `reserve-auction clear` makes of a book"
        cause = (
            "Tables alone record no search to repeat. Try other orders with `replay --with`, "
            "or clear the day afresh with `clear`"
        )
        raise Refusal([Fault(expected, cause=cause)])
    claims, service_day, rulebook = read_record(files[RECORD_FILE])
    try:
        record = _OutcomeRecord.model_validate(json.loads(files[RECORD_FILE]))
    except ValidationError as error:
        raise Refusal(
            Fault(f"a sound {'.'.join(map(str, problem['loc']))}. {problem['msg']}", file=RECORD_FILE)
            for problem in error.errors()
        ) from None
    work = Work(record.search.rounds, record.search.lost_tasks, record.search.long_task)
    return Provenance(
        rulebook,
        service_day,
        record.seed,
        record.seconds,
        work,
        record.search.versions,
        record.started_from,
        claims.finer_reason_codes,
    )


def read_units(files: Mapping[str, bytes]) -> dict[str, Unit]:
    """Returns each unit's technology and postcode as a result shows them. An unreadable file is skipped."""
    units = {}
    for file in (FUEL_TYPES, _UNITS_FILE):
        with suppress(Refusal, KeyError, ValueError):
            columns = read_table(InputFile(file, files[file]), _UNITS_LAYOUT).columns
            rows = zip(columns["auctionUnit"], columns["technologyType"], columns["postCode"], strict=True)
            for name, technology, postcode in sorted(list(map(parse_text, row)) for row in set(rows)):
                units[name] = Unit(name, "", {}, technology, postcode)
    return units


def sound_baskets(result: PublishedResult) -> Sequence[Basket]:
    """Returns the baskets that can be modelled: all, but for the units that have a malformed order.

    Only an excerpt, or a day that is wrong wholesale, keeps such orders. A loop that is cut does no harm.
    """
    baskets, sell_file = result.book.baskets, result.file_names[0]
    rows = {it.row for it in result.order_faults if it.file == sell_file and it.paragraph != "9.6"}
    if not rows:
        return baskets
    units = {basket.unit for basket in baskets if any(offer.row in rows for offer in basket.offers)}
    return [basket for basket in baskets if basket.unit not in units]


def contracts_of(result: PublishedResult, files: Mapping[str, bytes]) -> tuple[Contract, ...] | None:
    """Returns the contracts of results_by_unit, or None if there is no such table for this auction."""
    if result.contracts is None:
        return None
    return tuple(
        Contract(
            row.participant,
            row.unit,
            row.service,
            *row.market,
            round(row.quantity_mw),
            round(row.price_pence),
        )
        for row in (*result.contracts, *_contracts_in_unknown_markets(result, files))
    )


def _contracts_in_unknown_markets(result: PublishedResult, files: Mapping[str, bytes]) -> list[ContractRow]:
    """Returns the contracts that the audit sets aside, since the rulebook lacks their market."""
    rulebook, day = result.rulebook, result.book.service_day
    known = set(rulebook.markets(day))
    if not (unknown := {Market(row.product, row.window) for row in result.left_out} - known):
        return []
    with collected_warnings():
        found = AuctionFiles(files, rulebook, AuctionKey(None, day)).table(BY_UNIT, BY_UNIT_LAYOUT)
    unknown -= {row.market for row in result.contracts or ()}
    return [row for row in contract_rows(found.table)[0] if row.market in unknown] if found else []


def outcome_of(
    result: PublishedResult, provenance: Provenance | None, contracts: Iterable[Contract] | None = None
) -> Outcome:
    """Returns the outcome that a result states, which need not keep the rules.

    With no `provenance` it is a published day's. Its ratios lose their float noise, its totals are worked out
    from the tables, and its bound is infinite. A reason code that we do not know is None.
    """
    book, record = result.book, result.record
    sell_awards: dict[str, Award] = {}
    for basket in book.baskets:
        for order in basket.orders:
            for offer in order.offers:
                row = result.sell_outcomes[offer.row]
                if not record and row.ratio not in (0, 1):
                    row = _without_noise(row, (each.quantity_mw for each in order.offers))
                sell_awards[offer.order_id] = _award(row)
    buy_awards = {}
    for bid in book.buy_orders:
        row = result.buy_outcomes[bid.row]
        buy_awards[bid.order_id] = _award(row if record else _without_noise(row, [bid.quantity_mw]))
    prices_pence, volumes_mw = _prices_and_volumes(result, buy_awards)
    if record and provenance:
        return Outcome(
            sell_awards,
            buy_awards,
            prices_pence,
            volumes_mw,
            welfare=Decimal(record.welfare),
            bound=Decimal(record.bound),
            cost=Decimal(record.cost),
            status=Status.OPTIMAL if record.status == Status.OPTIMAL else Status.FEASIBLE,
            seconds=provenance.seconds,
            seed=provenance.seed,
            work=provenance.work,
            versions=provenance.versions,
        )
    bought = [(market.window, mw, prices_pence[market]) for market, mw in volumes_mw.items()]
    bought += (
        (each.window, each.quantity_mw, each.price_pence)
        for each in contracts or ()
        if Market(each.product, each.window) not in volumes_mw
    )
    return Outcome(
        sell_awards,
        buy_awards,
        prices_pence,
        volumes_mw,
        welfare=published_welfare(result, sell_awards, buy_awards, prices_pence),
        bound=Decimal("Infinity"),
        cost=sum((availability_amount(mw, pence, at.half_hours) for at, mw, pence in bought), Decimal(0)),
        status=Status.FEASIBLE,
        seconds=0.0,
        seed=0,
        work=Work(0),
    )


def _prices_and_volumes(
    result: PublishedResult, buy_awards: Mapping[str, Award]
) -> tuple[dict[Market, int], dict[Market, int]]:
    """Returns the figures of every market of the day. Where the summary lacks one, its orders give them."""
    book = result.book
    prices_pence = dict.fromkeys(result.rulebook.markets(book.service_day), 0)
    volumes_mw = prices_pence.copy()
    summary = {row.market: row for row in reversed(result.summary)}
    if result.order_faults or prices_pence.keys() - summary.keys():
        for basket in book.baskets:
            for offer in basket.offers:
                market = Market(offer.product, basket.window)
                prices_pence[market] = round(result.sell_outcomes[offer.row].price_pence)
        for bid in book.buy_orders:
            prices_pence[bid.market] = round(result.buy_outcomes[bid.row].price_pence)
        volumes_mw = dict.fromkeys(prices_pence, 0)
        for bid in book.buy_orders:
            volumes_mw[bid.market] += buy_awards[bid.order_id].executed_mw
    for market in prices_pence.keys() & summary.keys():
        prices_pence[market] = round(summary[market].price_pence)
        volumes_mw[market] = round(summary[market].volume_mw)
    return prices_pence, volumes_mw


def _without_noise(row: RowOutcome, quantities_mw: Iterable[int]) -> RowOutcome:
    """Takes a ratio that is within NESO's noise of a whole number of MW to be just that."""
    for quantity_mw in (1, *filter(None, quantities_mw)):
        if abs((exact := round(row.ratio * quantity_mw) / quantity_mw) - row.ratio) <= NESO.ratio:
            return row._replace(ratio=round(exact, RATIO_DECIMALS))
    return row._replace(ratio=round(row.ratio, RATIO_DECIMALS))


@lru_cache(maxsize=4096)
def _award(row: RowOutcome) -> Award:
    return Award(row.ratio, round(row.executed_mw), _CODES.get(row.reason or 0))
