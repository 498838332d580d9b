"""Clears one day of a backtest, on one core. A job holds all that it needs, so it can run on any machine."""

import pickle
import time
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from difflib import get_close_matches

from reserve_auction.analysis.audited import AuditedResult, audited, require_passed_audit
from reserve_auction.analysis.backtest.capacity import most_offered_mw
from reserve_auction.analysis.backtest.figures import Case, DayFigures, DayReport, MarketPair, ReasonPair
from reserve_auction.analysis.backtest.notes import Kind, Note, first_few, left_out
from reserve_auction.analysis.explain.published import NOT_REAL, is_excerpt, is_what_if, shortfall
from reserve_auction.analysis.replay.prepared import PREPARE_SECONDS, prepare
from reserve_auction.analysis.replay.replacement import with_baskets, with_units_withdrawn
from reserve_auction.audit.verdict import audit
from reserve_auction.clearing.runner import auction
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.wording import counted
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.faults import FailedAudit, Refusal, SolverError
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.outcome import Outcome

_WIDE_GAP_SHARE_OF_COST = Decimal("0.01")


@dataclass(frozen=True, slots=True)
class DayJob:
    service_day: date
    files: Mapping[str, bytes]
    units: tuple[str, ...]
    """The units whose orders `baskets` replace. With none, the day is cleared afresh."""
    baskets: tuple[Basket, ...]
    time_limit_s: float

    def packed(self) -> bytes:
        """Returns the job as a tenth of its size, in a form that no executor tries to look into."""
        return zlib.compress(pickle.dumps(self), 1)


def run_packed(packed: bytes) -> str:
    """Runs a job, and returns its `DayReport` as JSON."""
    job: DayJob = pickle.loads(zlib.decompress(packed))
    try:
        with collected_warnings() as warnings, garbage_collection_paused():
            report = _run(job)
        report.notes += (Note(job.service_day, Kind.FILE, str(warning)) for warning in warnings)
    except (Refusal, FailedAudit, SolverError) as error:
        report = DayReport(figures=None, notes=[left_out(job.service_day, error)])
    return report.model_dump_json()


def _run(job: DayJob) -> DayReport:
    # The audit is run apart, so that a result of ours that fails it is noted too, and not refused.
    day = audited(job.files, check=False, service_day=job.service_day)
    if is_excerpt(day):
        text = (
            f"too many of its orders are missing: the {shortfall(day)}. Delete its folder and fetch it again"
        )
        return DayReport(figures=None, notes=[Note(job.service_day, Kind.LEFT_OUT, text)])
    day = replace(day, breaches=audit(day.stated).breaches, checked=True)
    notes = list(_audit_notes(day))
    if not job.units:
        figures = _cleared_afresh(day, job)
        is_cut_short = figures.gap > max(_WIDE_GAP_SHARE_OF_COST * abs(figures.actual.cost), Decimal(1))
        doubt = f"our gap is over {_WIDE_GAP_SHARE_OF_COST:.0%} of the published cost"
    else:
        figures, seconds = _with_new_orders(day, job)
        is_cut_short = seconds >= job.time_limit_s
        doubt = "the search with the new orders ran out of time, so their effect is less sure"
        notes += _order_notes(day.book, job)
    if is_cut_short:
        notes.append(Note(job.service_day, Kind.CUT_SHORT, f"{doubt}. Try a longer time limit"))
    return DayReport(figures=figures, notes=notes)


def _with_new_orders(day: AuditedResult, job: DayJob) -> tuple[DayFigures, float]:
    """Returns the figures, and the seconds that the what-if took."""
    idle = set(job.units) - {basket.unit for basket in job.baskets}
    book = with_baskets(with_units_withdrawn(day.book, idle), job.baskets)
    prepared = prepare(day, RunLimits(PREPARE_SECONDS, 1))
    started = time.monotonic()
    found = prepared.what_if(book, RunLimits(job.time_limit_s, 1))
    seconds = time.monotonic() - started

    def own(whole: Book) -> Book:
        return replace(whole, baskets=tuple(basket for basket in whole.baskets if basket.unit in job.units))

    def case(whole: Book, outcome: Outcome) -> Case:
        return Case(outcome.welfare, outcome.cost, tuple(form_contracts(own(whole), outcome)))

    contracts = tuple(contract for contract in day.contracts if contract.unit in job.units)
    figures = DayFigures(
        service_day=job.service_day,
        actual=Case(day.outcome.welfare, day.outcome.cost, contracts),
        baseline=case(day.book, found.before),
        new=case(book, found.after),
        breaches=len(day.breaches),
        actual_mw=most_offered_mw(own(day.book).baskets),
    )
    return figures, seconds


def _cleared_afresh(day: AuditedResult, job: DayJob) -> DayFigures:
    theirs = day.outcome
    seed = theirs.seed if day.has_record else None
    ours = auction.clear(day.book, day.rulebook, RunLimits(job.time_limit_s, 1), seed)
    require_passed_audit(write_result(day.book, ours, day.rulebook))
    traded = {bid.market for bid in day.book.buy_orders if bid.quantity_mw}
    return DayFigures(
        service_day=job.service_day,
        actual=Case(theirs.welfare, theirs.cost),
        new=Case(ours.welfare, ours.cost),
        breaches=len(day.breaches),
        gap=ours.gap,
        markets=tuple(
            MarketPair(
                market.product,
                market.window.start,
                price_pence,
                theirs.prices_pence[market],
                ours.volumes_mw[market],
                theirs.volumes_mw[market],
            )
            for market, price_pence in ours.prices_pence.items()
            if market in traded or theirs.volumes_mw[market]
        ),
        reasons=tuple(ReasonPair(*fates, rows) for fates, rows in sorted(Counter(_fates(day, ours)).items())),
    )


def _fates(day: AuditedResult, ours: Outcome) -> Iterator[tuple[str, str, str]]:
    """Yields each row's side, published fate and our fate. A published code need not be one that we know."""
    offers = (offer for basket in day.book.baskets for offer in basket.offers)
    for side, orders, stated, theirs, awards in (
        ("sell", offers, day.stated.sell_outcomes, day.outcome.sell_awards, ours.sell_awards),
        ("buy", day.book.buy_orders, day.stated.buy_outcomes, day.outcome.buy_awards, ours.buy_awards),
    ):
        for order in orders:
            published = _fate(theirs[order.order_id].ratio, stated[order.row].reason)
            yield side, published, _fate(awards[order.order_id].ratio, awards[order.order_id].reason)


def _fate(ratio: float, reason: int | None) -> str:
    return "accepted" if ratio > 0 else "rejected" if reason is None else str(int(reason))


def _audit_notes(day: AuditedResult) -> Iterable[Note]:
    when = day.book.service_day
    if is_what_if(day):
        yield Note(when, Kind.WHAT_IF, f"its folder is {NOT_REAL}")
    if lack := shortfall(day):
        yield Note(when, Kind.SHORTFALL, f"the {lack}, so some rivals may be missing")
    if day.breaches:
        places = counted(len(day.breaches), "place")
        yield Note(
            when, Kind.AUDIT, f"the published day fails our audit in {places}: {first_few(day.breaches)}"
        )
    if departures := day.book.departures:
        places = counted(len(departures), "place")
        yield Note(
            when, Kind.AUDIT, f"the published orders break the rules in {places}: {first_few(departures)}"
        )


def _order_notes(book: Book, job: DayJob) -> Iterator[Note]:
    known = {basket.unit for basket in book.baskets}
    for unit in sorted({basket.unit for basket in job.baskets}):
        if unit not in known:
            same = [name for name in known if name.casefold() == unit.casefold()]
            near = same or get_close_matches(unit, sorted(known), 1, 0.85)
            hint = f". The nearest name is {near[0]}" if near else ""
            text = f"{unit} has no published orders, so it joins the market and replaces none{hint}"
            yield Note(job.service_day, Kind.NEW_UNIT, text)
    bought = {bid.product for bid in book.buy_orders if bid.quantity_mw}
    offered = {offer.product for basket in job.baskets for offer in basket.offers if offer.quantity_mw}
    if unsold := ", ".join(sorted(offered - bought)):
        text = f"the day has no buy order for {unsold}, so no order that offers it can be accepted"
        yield Note(job.service_day, Kind.NOT_BOUGHT, text)
