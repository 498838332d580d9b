"""Finds the least cut in price at which rejected baskets win, by clearing the day again."""

import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import StrEnum

from reserve_auction.analysis.explain.near_misses import NearMiss
from reserve_auction.analysis.explain.unit_orders import has_won
from reserve_auction.analysis.replay.prepared import WHAT_IF_SECONDS, PreparedDay
from reserve_auction.analysis.sweep.shifts import service_of, shifted_book, shifted_price
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.runner.what_ifs import WhatIf
from reserve_auction.market.money import HALF_PENCE_PER_POUND
from reserve_auction.market.outcome import Status
from reserve_auction.market.rulebook import Rulebook

_MAX_ESTIMATES = 5
"""After this many steps by welfare the search bisects, which is sure to end soon."""
_MAX_BASKETS_TO_PROVE = 600  # On a larger day, one proof could take all the time that there is.
_WELFARE_NOISE = 1e-4


class Finding(StrEnum):
    EXACT = "exact"
    """They win at one cut, and lose at a penny less."""
    RANGE = "range"
    """They win at one cut. Time ran out before a penny less was tried."""
    UNKNOWN = "unknown"
    """Time ran out before they won."""
    NEVER = "never"
    """They lose with every price at the floor."""
    ALREADY_WINS = "already wins"
    """They win with no cut, in the outcome that what-ifs start from."""


class CutSearch:
    """What is known of one near miss's least winning cut. A win is at least 1 MW for any of its baskets."""

    def __init__(self, miss: NearMiss, rulebook: Rulebook) -> None:
        self.miss, self._rulebook = miss, rulebook
        self.loses_at_pence = 0
        """The greatest cut that is known to lose."""
        self.wins_at_pence: int | None = None
        """The least cut that is known to win."""
        self.win: WhatIf | None = None
        """The day at that cut."""
        self.is_proven = False
        """Whether every outcome behind the finding is proven optimal."""
        self._losses = self._wins = 0

    @property
    def finding(self) -> Finding:
        if self.wins_at_pence is None:
            return Finding.NEVER if self.loses_at_pence >= self.miss.max_cut_pence else Finding.UNKNOWN
        if self.wins_at_pence == 0:
            return Finding.ALREADY_WINS
        return Finding.EXACT if self.wins_at_pence - self.loses_at_pence == 1 else Finding.RANGE

    def next_cut_pence(self) -> int:
        """Returns the cut to try next. It aims past the guess, since a win says more than a loss."""
        low, high, miss = self.loses_at_pence, self.wins_at_pence, self.miss
        if high is None:
            if self._losses > 1 or not miss.has_prospects:
                return miss.max_cut_pence
            cut = 2 * low + 200 if self._losses else miss.guess_pence + max(miss.guess_pence // 4, 25)
            return min(cut, miss.max_cut_pence)
        if self._wins <= _MAX_ESTIMATES and (even := self._break_even_cut_pence(high)) > low:
            return max(even - 1, low + 1)
        return (low + high) // 2

    def record(self, cut_pence: int, what_if: WhatIf, *, was_cut_short: bool = False) -> None:
        """Notes the day at a cut. A loss counts only if its search had the time to end."""
        if any(has_won(basket, what_if.before) for basket in self.miss.baskets):
            self.wins_at_pence, self.win = 0, WhatIf(what_if.before, what_if.before)
        elif any(has_won(basket, what_if.after) for basket in self.miss.baskets):
            self.wins_at_pence, self.win = cut_pence, what_if
            self._wins += 1
        elif was_cut_short and what_if.after.status is not Status.OPTIMAL:
            return
        elif cut_pence:
            self.loses_at_pence = cut_pence
            self._losses += 1
        self.is_proven = (self.is_proven or not cut_pence) and what_if.after.status is Status.OPTIMAL

    def _break_even_cut_pence(self, wins_at_pence: int) -> int:
        """Returns the least cut at which the last winning outcome would still add to the day's welfare.

        Another outcome may win with less, and a price cap may bar this one, so it is only an estimate.
        """
        assert self.win is not None
        awards = self.win.after.sell_awards
        matched = [
            (order.price_pence, service_of(basket, self._rulebook), matched_mw * basket.window.half_hours)
            for basket in self.miss.baskets
            for order in basket.orders
            for offer in order.offers
            if (matched_mw := offer.quantity_mw * awards[offer.order_id].ratio)
        ]

        def asked(cut_pence: int) -> float:
            total = sum(shifted_price(pence, -cut_pence, service) * size for pence, service, size in matched)
            return total / HALF_PENCE_PER_POUND

        most = asked(wins_at_pence) + float(self.win.after.welfare - self.win.before.welfare) - _WELFARE_NOISE
        return bisect_left(range(wins_at_pence), True, key=lambda cut_pence: asked(cut_pence) < most)


def search_cuts(
    day: PreparedDay, searches: Sequence[CutSearch], limits: RunLimits, report: Callable[[str], None]
) -> None:
    """Narrows the searches, all within `limits`. Each gets a winning cut before any is refined."""
    deadline = time.monotonic() + limits.seconds
    for search in searches:
        search.record(0, WhatIf(day.baseline, day.baseline))
    while (left_s := deadline - time.monotonic()) > 0:
        unfinished = [each for each in searches if each.finding in (Finding.UNKNOWN, Finding.RANGE)]
        if not unfinished:
            return
        search = min(unfinished, key=lambda each: each.finding is Finding.RANGE)
        cut_pence = search.next_cut_pence()
        what_if = _with_cut(day, search.miss, cut_pence, replace(limits, search=min(left_s, WHAT_IF_SECONDS)))
        search.record(cut_pence, what_if, was_cut_short=time.monotonic() >= deadline)
        if search.finding not in (Finding.UNKNOWN, Finding.RANGE):
            report(f"{len(searches) - len(unfinished) + 1} of {len(searches)} rejected baskets")


def _with_cut(day: PreparedDay, miss: NearMiss, cut_pence: int, limits: RunLimits) -> WhatIf:
    ids, published = {basket.basket_id for basket in miss.baskets}, day.published
    book = shifted_book(
        published.book, lambda basket: basket.basket_id in ids, -cut_pence, published.rulebook
    )
    return day.what_if(book, limits, prove=len(book.baskets) <= _MAX_BASKETS_TO_PROVE)
