"""What an explanation adds for a published day: how far its tables go, and where they fail our audit."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.replay.what_if import STARTED_FROM
from reserve_auction.formats.reports.outcomes import read_provenance
from reserve_auction.formats.reports.published_tables import published_tables
from reserve_auction.formats.tabular.cells import parse_text
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.designs import Design
from reserve_auction.market.faults import printable
from reserve_auction.market.orders import Basket, Market

_MAX_LISTED = 5
_NOT_ABOUT_MATCHING = ("10.3", "10.4", "12.", "13")
_LEAST_SHARE_SHOWN = 0.9
STARTING_POINT = "The day's own result is the published outcome, as its tables state it."
"""Opens the notice where the figures around it come of clearing the day again."""
NOT_REAL = "itself a what-if, so the revenue given as really earned is not real"


def audit_notice(
    result: AuditedResult,
    baskets: Iterable[Basket] = (),
    markets: Iterable[Market] = (),
    opening: str = "This is the published outcome, as its tables state it.",
) -> Iterator[str]:
    """Yields the closing lines, and none for a result of ours.

    Breaches that name one of the `baskets` or `markets` come first.
    """
    if result.has_record:
        return
    yield ""
    if not result.checked:
        yield f"{opening} It has not been audited."
    elif not result.breaches:
        yield f"{opening} It passes our audit, as far as the tables go."
    else:
        count = len(result.breaches)
        yield f"{opening} It fails our audit in {count:,} place{'s' if count > 1 else ''}:"
        names = _names(baskets, markets)
        ordered = sorted(result.breaches, key=lambda breach: not (names and re.search(names, breach.message)))
        yield from _first_of(ordered)
    if lack := shortfall(result):
        yield f"The {lack}, so rivals, families and the orders that set prices may be missing here."


def shortfall(result: AuditedResult) -> str | None:
    """Says how far the book's orders fall short of what was cleared, if they do. It follows "the"."""
    shown_mw, cleared_mw = sum(sold_mw(result).values()), sum(result.outcome.volumes_mw.values())
    bought_mw = sum(award.executed_mw for award in result.outcome.buy_awards.values())
    lacks = []
    if shown_mw < cleared_mw:
        lacks.append(f"sell orders that we can model supply {shown_mw:,} of the {cleared_mw:,} MW cleared")
    if bought_mw < _LEAST_SHARE_SHOWN * cleared_mw:
        lacks.append(f"buy orders take {bought_mw:,} of the {cleared_mw:,} MW cleared")
    return ", and the ".join(lacks) or None


def is_what_if(result: AuditedResult) -> bool:
    if STARTED_FROM in result.files:
        return True
    return result.has_record and read_provenance(result.files).started_from is not None


def what_if_notice(result: AuditedResult) -> list[str]:
    return [f"The day that was read is {NOT_REAL}."] if is_what_if(result) else []


def sold_mw(result: AuditedResult) -> Counter[Market]:
    """Returns the MW for which the book's sell orders are contracted, which omits any that are left out."""
    sold: Counter[Market] = Counter()
    for basket in result.book.baskets:
        for offer in basket.offers:
            if mw := result.outcome.sell_awards[offer.order_id].executed_mw:
                sold[Market(offer.product, basket.window)] += mw
    return sold


def is_excerpt(result: AuditedResult) -> bool:
    """Tells whether the book lacks so much of what was traded that it is another auction."""
    outcome = result.outcome
    bought_mw = sum(award.executed_mw for award in outcome.buy_awards.values())
    shown_mw = min(sum(sold_mw(result).values()), bought_mw)
    return shown_mw < _LEAST_SHARE_SHOWN * sum(outcome.volumes_mw.values())


def is_comparable(result: AuditedResult) -> bool:
    """Tells whether our engine could have matched the same orders, so that welfare can be compared."""
    if result.has_record:
        return True
    breaks_matching = any(not each.paragraph.startswith(_NOT_ABOUT_MATCHING) for each in result.breaches)
    lacks_trades = bool(result.stated.order_faults) or any(row.traded for row in result.stated.left_out)
    return not breaks_matching and not lacks_trades and sold_mw(result) == Counter(result.outcome.volumes_mw)


def can_be_reasoned_about(result: AuditedResult) -> bool:
    """Tells whether the orders make a model. The merit order's reasons also need a valid outcome."""
    if result.rulebook.design is Design.MERIT_ORDER and result.breaches:
        return False
    # Those that an excerpt's cut has caused are no breach.
    faults = {printable(str(fault)) for fault in result.stated.order_faults}
    return (
        faults.isdisjoint(printable(each.message) for each in result.breaches)
        if result.checked
        else not faults
    )


def unmodelled_basket(result: AuditedResult, rows: Sequence[Mapping[str, str]]) -> Iterator[str]:
    """Explains a basket that has `rows` in the published table, and is not in the book."""
    unit = parse_text(rows[0]["auctionUnit"])
    yield from (f"Basket {rows[0]['basketID']} of {unit}: service day {result.book.service_day}", "")
    if all(row["status"] == "EXCLUDED" for row in rows):
        yield "It is EXCLUDED, so it took no part in the auction."
        yield from map(row_as_stated, rows)
    else:
        yield "Our model cannot express it, or an order that is tied to it. As published:"
        yield from map(row_as_stated, rows)
        if left_out := [each for each in result.book.departures if each.left_out and each.side == "sell"]:
            yield from ("", "The day's sell orders that our model cannot express:", *_first_of(left_out))
    yield from audit_notice(result)


def excluded_rows(result: AuditedResult, basket: Basket) -> Iterator[str]:
    rows = stated_rows(result, basket.basket_id) if result.stated.excluded_rows else []
    if excluded := [row for row in rows if row["status"] == "EXCLUDED"]:
        yield from ("", "These rows of it took no part in the auction:", *map(row_as_stated, excluded))


def stated_rows(result: AuditedResult, basket_id: str) -> list[Mapping[str, str]]:
    """Returns a basket's rows in the published table, whether or not they are in the book."""
    text = published_tables(result.stated, result.files)["sell_orders.csv"].decode()
    return [row for row in csv.DictReader(io.StringIO(text, newline="")) if row["basketID"] == basket_id]


def row_as_stated(row: Mapping[str, str]) -> str:
    kind = parse_text(row["orderType"]).lower().replace("ablechild", "able child")
    code = f", with reason code {row['reasonRejected']}" if row["reasonRejected"] else ""
    start = f" from {datetime.fromisoformat(row['deliveryStart']):%H:%M} UTC" if row["deliveryStart"] else ""
    paid = f", where the price is £{row['clearingPrice']}" if row["clearingPrice"] else ""
    return (
        f"- Order {row['orderID']} ({kind}), {row['quantity']} MW of "
        f"{parse_text(row['auctionProduct'])}{start} at £{row['priceLimit']}: {parse_text(row['status'])}"
        f"{code}. {row['executedQuantity'] or 0} MW contracted{paid}."
    ).replace("£-", "-£")


def _first_of(findings: Sequence[object]) -> Iterator[str]:
    yield from (f"- {each}" for each in findings[:_MAX_LISTED])
    if more := len(findings[_MAX_LISTED:]):
        yield f"- And {more:,} more, which `reserve-auction audit` lists."


def _names(baskets: Iterable[Basket], markets: Iterable[Market]) -> str:
    """Returns a pattern for the ways in which the audit names those baskets, their orders and the markets."""
    names = [re.escape(f"{market.product} at {portal_time(market.window.start)}") for market in markets]
    for basket in baskets:
        names.append(rf"baskets? (\d+, )*{basket.basket_id}\b")
        names += (rf"order {offer.order_id}\b" for offer in basket.offers)
    return "|".join(names)
