"""The Daily Auction Report (paragraph 12) and the contracts (13): the files must agree with each other."""

from collections import defaultdict
from collections.abc import Iterator

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.orders import ClearedBid
from reserve_auction.audit.result import ContractRow
from reserve_auction.audit.wording import figure, market_name, price_text
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Market

_REJECTED, _PARTIAL, _WHOLE = "REJECTED", "PARTIALLY_EXECUTED", "EXECUTED"


def every_order_published(day: AuditedDay) -> Iterator[str]:
    """Checks 12.2.1 and 12.2.2. A rejected order can go missing with no other trace."""
    result = day.result
    for side, stated, found in (
        ("sell", result.record and result.record.sell_rows, len(result.sell_outcomes)),
        ("buy", result.record and result.record.buy_rows, len(result.buy_outcomes)),
    ):
        if stated is not None and stated != found:
            yield f"clearing.json counts {stated:,} {side} rows, but {side}_orders has {found:,}"


def statuses_match_ratios(day: AuditedDay) -> Iterator[str]:
    """Checks 12.2.3, with Schedule 1's Accepted, Partially Accepted and Rejected."""
    wrong = {
        outcome
        for outcome in set(day.result.sell_outcomes.values())
        if outcome.status not in (_status(outcome.ratio), _status(day.precision.snapped(outcome.ratio)))
    }
    for line in day.lines if wrong else ():
        if line.outcome in wrong:
            ratio, status = line.outcome.ratio, line.outcome.status
            expected = _status(day.precision.snapped(ratio))
            yield f"{line} has status {status}, but a ratio of {figure(ratio)} makes it {expected}"
    for bid in day.bids:
        status, expected = bid.outcome.status, _status(bid.ratio)
        if status != expected and (day.ours or not _fits_before_rounding(bid)):
            yield f"{bid} has status {status}, but a ratio of {figure(bid.ratio)} makes it {expected}"


def one_price_a_market(day: AuditedDay) -> Iterator[str]:
    """Checks 12.2.5: the summary prices each market once, and every order's row repeats that price."""
    yield from _summary_faults(day)
    for line in day.lines:
        if line.outcome.price_pence != day.prices[line.market]:
            yield from _wrong_price(day, str(line), line.outcome.price_pence, line.market)
    for bid in day.bids:
        yield from _wrong_price(day, str(bid), bid.outcome.price_pence, bid.terms.market)


def volumes_sum_the_contracts(day: AuditedDay) -> Iterator[str]:
    """Checks 12.2.6. An excerpt may show less than the summary, but never more."""
    sides = [("sell", day.sold_mw, day.sell_excerpt)]
    if not day.ours:
        sides.append(("buy", day.bought_mw, day.buy_excerpt))
    for market, row in day.summary.items():
        if market in day.incomplete:
            continue
        volume_mw = day.precision.snapped(row.volume_mw)
        for side, shown_mw, excerpt in sides:
            if shown_mw[market] > volume_mw or (shown_mw[market] < volume_mw and not excerpt):
                yield (
                    f"{market_name(market)} has a cleared volume of {figure(volume_mw)} MW, "
                    f"but its {side} orders are contracted for {figure(shown_mw[market])} MW"
                )


def contracts_match_orders(day: AuditedDay) -> Iterator[str]:
    """Checks 13.2 and 13.4: each unit, product and window with MW has one contract, at the clearing price."""
    expected_mw: dict[tuple[str, Market], float] = defaultdict(float)
    for order in day.touched_orders:
        for line in order.lines:
            if line.outcome.executed_mw:
                expected_mw[order.basket.unit, line.market] += day.precision.snapped(line.outcome.executed_mw)
    participants = {basket.terms.unit: basket.terms.participant for basket in day.baskets}
    listed = group_by(day.result.contracts or (), lambda row: (row.unit, row.market))
    for unit, market in expected_mw | dict.fromkeys(listed, 0.0):
        if market in day.incomplete:
            continue
        rows, name = listed.get((unit, market), []), f"{unit} in {market_name(market)}"
        listed_mw = sum(day.precision.snapped(row.quantity_mw) for row in rows)
        if listed_mw != (contracted_mw := expected_mw.get((unit, market), 0.0)):
            yield (
                f"results_by_unit gives {name} {figure(listed_mw)} MW, "
                f"but its orders are contracted for {figure(contracted_mw)} MW"
            )
        elif day.ours and len(rows) != (expected := int(contracted_mw > 0)):
            yield f"results_by_unit has {len(rows)} rows for {name}, not {expected}"
        for row in rows if contracted_mw else ():
            yield from _contract_terms(day, row, participants[unit], f"the contract of {name}")


def _status(ratio: float) -> str:
    return _REJECTED if ratio <= 0 else _WHOLE if ratio >= 1 else _PARTIAL


def _fits_before_rounding(bid: ClearedBid) -> bool:
    """Returns whether a buy order's status could be right before rounding.

    NESO's status is of the ratio before rounding, and its published ratio is the one after.
    """
    if bid.outcome.status == _WHOLE:
        return bid.ratio + bid.ratio_error >= 1
    return bid.outcome.status == _PARTIAL and bid.ratio - bid.ratio_error < 1


def _summary_faults(day: AuditedDay) -> Iterator[str]:
    markets = dict.fromkeys(day.rulebook.markets(day.result.book.service_day))
    for row in day.result.summary:
        name = f"row {row.row} of the summary, {market_name(row.market)},"
        if row.market not in markets:
            yield f"{name} is no market of service day {day.result.book.service_day}"
        elif (first := day.summary[row.market]) is not row:
            yield f"{name} repeats row {first.row}"
        else:
            yield from _wrong_service(day, name, row.service, row.market)
    # NESO's earlier auctions had fewer products.
    for market in markets if day.ours else day.prices:
        if market not in day.summary:
            yield f"the summary has no row for {market_name(market)}"


def _contract_terms(day: AuditedDay, row: ContractRow, participant: str, name: str) -> Iterator[str]:
    yield from _wrong_price(day, name, row.price_pence, row.market)
    yield from _wrong_service(day, name, row.service, row.market)
    if day.ours and row.participant != participant:
        yield f'{name} is with "{row.participant}", but the unit\'s orders are from "{participant}"'


def _wrong_price(day: AuditedDay, name: str, price_pence: float, market: Market) -> Iterator[str]:
    if abs(price_pence - day.prices[market]) > day.precision.noise:
        yield f"{name} shows {price_text(price_pence)}, not the market's {price_text(day.prices[market])}"


def _wrong_service(day: AuditedDay, name: str, service: str, market: Market) -> Iterator[str]:
    expected = day.rulebook.products[market.product].name
    if (service or day.ours) and service.casefold() != expected.casefold():
        yield f'{name} gives the service "{service}", not {expected}'
