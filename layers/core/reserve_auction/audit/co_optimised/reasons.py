"""Reason codes (12.2.4), with the meanings that docs/rules.md gives them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import reduce
from itertools import accumulate, combinations
from operator import or_
from typing import NamedTuple

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.families import FlexibleGroup
from reserve_auction.audit.orders import ClearedBasket, ClearedBid, ClearedOrder
from reserve_auction.audit.wording import amount_text
from reserve_auction.market.calendar import HALF_HOUR, Window
from reserve_auction.market.outcome import BROADER_CODES, ReasonCode


class _Expected(NamedTuple):
    """The codes that would be right, and the amount that decides them, with a label for the message."""

    codes: frozenset[int]
    label: str = ""
    amount: float = 0.0


class _Family(NamedTuple):
    value: float
    half_hours: int
    """One bit for each half hour that it occupies."""


_NOT_REJECTED = _Expected(frozenset())
_ONLY = {code: frozenset({code.value}) for code in ReasonCode}
_EITHER = {code: frozenset({code.value, BROADER_CODES.get(code, code).value}) for code in ReasonCode}
_FAMILY_CODES = frozenset(
    {ReasonCode.FAMILY_NOT_PROFITABLE, ReasonCode.RIVAL_BASKET_EARNS_MORE, ReasonCode.PARADOXICALLY_REJECTED}
)


def rejections_have_their_codes(day: AuditedDay) -> Iterator[str]:
    """Checks 12.2.4.

    NESO does not define its codes, so its files need only give one to every rejected sell order.
    """
    if not day.ours:
        yield from _missing_codes(day)
        return
    parents = _ParentCodes(day)
    is_finer = day.result.record is not None and day.result.record.finer_reason_codes
    allowed = _ONLY if is_finer else _EITHER
    for basket in day.baskets:
        expected = _NOT_REJECTED if basket.accepted else parents.expected(basket)
        if not _has_code(basket.parent, expected.codes):
            yield from _wrong_codes(basket.parent, expected)
        for child in basket.children:
            codes = _child_codes(child, basket, allowed)
            if not _has_code(child, codes):
                yield from _wrong_codes(child, _Expected(codes, "its value is" if codes else "", child.value))
    for bid in day.bids:
        due = _bid_code(bid, day.prices[bid.terms.market])
        if bid.outcome.reason not in (allowed[due] if due else {None}):
            yield f"{bid} has reason code {_code_text(bid.outcome.reason)}, but {_code_text(due)} is due"


def _missing_codes(day: AuditedDay) -> Iterator[str]:
    for order in day.orders:
        for line in order.lines:
            if order.ratio <= 0 and line.outcome.reason is None:
                yield f"{line} is rejected, but has no reason code"
            elif order.ratio > 0 and line.outcome.reason is not None:
                yield f"{line} is accepted, but has reason code {line.outcome.reason}"


def _has_code(order: ClearedOrder, codes: frozenset[int]) -> bool:
    """Tells whether the order's rows all have the same one of the `codes` or, if there are none, no code."""
    first = order.lines[0].outcome.reason
    return (first in codes if codes else first is None) and (
        len(order.lines) == 1 or all(line.outcome.reason == first for line in order.lines)
    )


def _wrong_codes(order: ClearedOrder, expected: _Expected) -> Iterator[str]:
    for line in order.lines:
        found = line.outcome.reason
        if (found not in expected.codes) if expected.codes else (found is not None):
            codes = " or ".join(map(str, sorted(expected.codes))) or "none"
            why = f": {expected.label} {amount_text(expected.amount)}" if expected.label else ""
            yield f"{line} has reason code {_code_text(found)}, but {codes} is due{why}"
        elif found != order.lines[0].outcome.reason and order.lines[0].outcome.reason in expected.codes:
            yield f"{line} has reason code {found}, but {order.lines[0]}, of the same order, has another"


def _code_text(code: int | None) -> str:
    return "none" if code is None else str(code)


def _bid_code(bid: ClearedBid, price_pence: float) -> ReasonCode | None:
    if bid.ratio > 0:
        return None
    if bid.terms.price_pence > price_pence:
        return ReasonCode.HIGHER_BID_NOT_MATCHED
    return ReasonCode.BID_NOT_MATCHED


def _child_codes(
    child: ClearedOrder, basket: ClearedBasket, allowed: Mapping[ReasonCode, frozenset[int]]
) -> frozenset[int]:
    if child.ratio > 0:
        return _NOT_REJECTED.codes
    if child.value <= 0:
        code = ReasonCode.CHILD_NOT_PROFITABLE
    elif basket.accepted:
        code = ReasonCode.CHILD_NOT_TAKEN
    else:
        code = ReasonCode.SUBSTITUTABLE_PARENT_REJECTED if child.substitutable else ReasonCode.PARENT_REJECTED
    return allowed[code]


def _basket_value(basket: ClearedBasket) -> float:
    best_substitute = others = 0.0
    for child in basket.children:
        if child.value > 0 and child.substitutable:
            best_substitute = max(best_substitute, child.value)
        elif child.value > 0:
            others += child.value
    return basket.parent.value + best_substitute + others


class _ParentCodes:
    def __init__(self, day: AuditedDay) -> None:
        self._origin: datetime | None = min((market.window.start for market in day.prices), default=None)
        self._bits: dict[Window, int] = {}
        self._value = {basket: _basket_value(basket) for basket in day.baskets}
        self._families: dict[ClearedBasket, Sequence[_Family]] = {}
        for members in day.families:
            if waiting := [basket for basket in members if self._is_passed_over(basket)]:
                self._families.update(dict.fromkeys(waiting, (self._family(members),)))
        for group in day.groups:
            if not group.looped:
                self._families.update(self._best_runs(group))
        self._uncertain = {basket for twins in day.twins if twins.interchangeable for basket in twins.baskets}
        self._decided: dict[tuple[str, Sequence[_Family]], _Expected] = {}
        self._earnings: dict[str, list[tuple[int, float, float]]] = {}
        for basket in day.accepted_baskets:
            orders = basket.accepted_orders
            surplus = sum(order.ratio * order.value for order in orders)
            error = sum(order.ratio_error * abs(order.value) for order in orders)
            earned = (self._half_hours(basket.terms.window), surplus, error)
            self._earnings.setdefault(basket.terms.unit, []).append(earned)

    def expected(self, basket: ClearedBasket) -> _Expected:
        if (value := self._value[basket]) <= 0:
            return _Expected(_ONLY[ReasonCode.BASKET_NOT_PROFITABLE], "its basket's value is", value)
        families = self._families.get(basket)
        if not families or basket in self._uncertain:
            return _Expected(frozenset(map(int, _FAMILY_CODES)), "its basket's value is", value)
        if (key := (basket.terms.unit, tuple(families))) not in self._decided:
            codes = {int(code) for family in families for code in self._codes(basket.terms.unit, family)}
            self._decided[key] = _Expected(frozenset(codes), "its family's value is", families[0].value)
        return self._decided[key]

    def _is_passed_over(self, basket: ClearedBasket) -> bool:
        return not basket.accepted and self._value[basket] > 0

    def _codes(self, unit: str, family: _Family) -> Iterator[ReasonCode]:
        if family.value <= 0:
            yield ReasonCode.FAMILY_NOT_PROFITABLE
            return
        occupied = family.half_hours
        rivals = [earned for earned in self._earnings.get(unit, ()) if earned[0] & occupied]
        lead = sum(surplus for _, surplus, _ in rivals) - family.value
        error = sum(error for _, _, error in rivals)
        if lead + error > 0:
            yield ReasonCode.RIVAL_BASKET_EARNS_MORE
        if lead - error <= 0:
            yield ReasonCode.PARADOXICALLY_REJECTED

    def _family(self, members: Sequence[ClearedBasket]) -> _Family:
        half_hours = reduce(or_, (self._half_hours(basket.terms.window) for basket in members))
        return _Family(sum(self._value[basket] for basket in members), half_hours)

    def _best_runs(self, group: FlexibleGroup) -> dict[ClearedBasket, list[_Family]]:
        """Returns the most valuable runs that hold each rejected basket that is profitable."""
        baskets = group.baskets
        waiting = {i for i, basket in enumerate(baskets) if self._is_passed_over(basket)}
        if not waiting:
            return {}
        totals = [0.0, *accumulate(self._value[basket] for basket in baskets)]
        runs: dict[float, list[range]] = {}
        for start, end in _possible_runs(group):
            runs.setdefault(totals[end] - totals[start], []).append(range(start, end))
        best: dict[ClearedBasket, list[_Family]] = {}
        for value in sorted(runs, reverse=True):
            held = [(run, inside) for run in runs[value] if (inside := [i for i in waiting if i in run])]
            for run, inside in held:
                family = self._family(baskets[run.start : run.stop])
                for index in inside:
                    best.setdefault(baskets[index], []).append(family)
                waiting.difference_update(inside)
            if not waiting:
                break
        return best

    def _half_hours(self, window: Window) -> int:
        if window not in self._bits:
            first = (window.start - (self._origin or window.start)) // HALF_HOUR
            self._bits[window] = (2**window.half_hours - 1) << first
        return self._bits[window]


def _possible_runs(group: FlexibleGroup) -> Iterable[tuple[int, int]]:
    """Returns the start and end of each possible run, as places in the group's baskets.

    A run is long enough, and neither starts nor ends inside a link.
    """
    edges = [basket.terms.window.start for basket in group.baskets] + [group.baskets[-1].terms.window.end]
    cuts = [
        index
        for index, edge in enumerate(edges)
        if not any(link.span.start < edge < link.span.end for link in group.links)
    ]
    return ((start, end) for start, end in combinations(cuts, 2) if end - start >= group.min_windows)
