"""Checks what a unit delivered against its envelope (9.4, 10.8, 10.9; Slow Reserve design, section 5)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.dispatch import Dispatch
from reserve_auction.settlement.rules.envelope import Activation, Background, Envelope, UnitTimings
from reserve_auction.settlement.rules.horizon import (
    HALF_A_WATT,
    MARGIN,
    Horizon,
    Levels,
    Seconds,
    first_of,
    joules,
    overlap,
)
from reserve_auction.settlement.rules.lag import NOISE_MW
from reserve_auction.settlement.rules.lines import Code, Curve, Failure, Trace, mwh, shown
from reserve_auction.settlement.rules.terms import Reserve, Terms

_BUCKET_SECONDS = 10


@dataclass(frozen=True)
class Delivery:
    """What a unit was asked for and what it delivered in one product, over the whole horizon."""

    dispatch: Dispatch
    delivered_mw: Levels
    """The reading in force, in the product's direction, less the baseline and other services at its time."""
    background: Background
    read_at: Seconds
    timings: Callable[[int], UnitTimings]
    in_bm: bool
    reserve: Reserve
    terms: Terms
    horizon: Horizon

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(self.dispatch, self.background, self.read_at, self.timings, self.reserve, self.terms)

    def credited_mw(self, counted_mw: Levels | None = None) -> Levels:
        """Returns each second's delivery, capped at its expected volume (Schedule 4).

        A reading that stands for several seconds shows what share of the call the unit was delivering, and
        each of those seconds gets that share. `counted_mw` is energy that another product has been paid for.
        """
        expected, read_at = self.dispatch.expected_mw, self.read_at
        moved = self.delivered_mw if counted_mw is None else self.delivered_mw - counted_mw[read_at]
        credited = np.clip(moved, 0, expected)
        called = np.flatnonzero(expected > 0)
        read = read_at[called]
        is_held = read_at.take(read + 1, mode="clip") == read
        called, read = called[is_held], read[is_held]
        # A reading from before the call says nothing of it, so the call's first reading stands in.
        following = np.minimum(read_at.searchsorted(read, "right"), len(read_at) - 1)
        read = np.where(self.dispatch.level_mw[read] > HALF_A_WATT, read, following)
        shows = (self.dispatch.level_mw[read] > HALF_A_WATT) & ~np.isnan(moved[read])
        called, read = called[shows], read[shows]
        credited[called] = expected[called] * np.clip(moved[read] / self.dispatch.level_mw[read], 0, 1)
        return credited

    def failures(self, part: slice, quantity_mw: int) -> Iterator[Failure]:
        # A reading is judged in the window in which it was taken, however long it stands.
        first_read = int(self.read_at.searchsorted(part.start))
        # A limit on ramping applies during the notice and the cease time too.
        reach = MARGIN.seconds if self.reserve.ramp_limit else 0
        for activation in self.envelope.activations:
            if activation.part.stop + reach <= part.start or part.stop + reach <= activation.part.start:
                continue
            if (inside := overlap(activation.part, slice(first_read, part.stop))).start < inside.stop:
                yield from self._level_failures(inside)
                yield from self._volume_failures(activation, inside)
            if part.start < activation.cease <= part.stop:
                yield from self._cease_failures(activation)
            yield from self._ramp_failures(activation, part, quantity_mw)

    def crossover(self, window: slice) -> slice:
        """Returns the time after `window` in which a call begun in it is in its minimum activation."""
        starts = [
            part.start for part in self.dispatch.activations if window.start <= part.start < window.stop
        ]
        ends = [start + self.timings(start).activation for start in starts]
        return slice(window.stop, min(max([window.stop, *ends]), self.horizon.length))

    def crossover_failures(self, window: slice, quantity_mw: int) -> Iterator[Failure]:
        if (part := self.crossover(window)).start < part.stop:
            for failure in self.failures(part, quantity_mw):
                yield failure
                yield replace(failure, code=Code.COVR, paragraph="8.2, 9.3" if self.in_bm else "10.9, 11.2")

    def _clause(self, letter: str) -> str:
        return f"{'9.4' if self.in_bm else '10.8'}({letter})"

    def _level_failures(self, part: slice) -> Iterator[Failure]:
        envelope, delivered = self.envelope, self.delivered_mw[part]
        under = delivered < envelope.least_mw[part] - HALF_A_WATT
        over = delivered > envelope.most_mw[part] + HALF_A_WATT
        due = envelope.at_response[part]
        for code, letter, breached, word, limits in (
            (Code.CRSP, "a", under & due, "least", envelope.least_mw),
            (Code.CRSP, "e", over & due, "most", envelope.most_mw),
            (Code.CDEL, "d", under & ~due, "least", envelope.least_mw),
            (Code.CDEL, "e", over & ~due, "most", envelope.most_mw),
        ):
            if (index := first_of(breached)) is not None:
                second = part.start + index
                subject = "delivery at the response time" if code is Code.CRSP else "delivery"
                measured, limit = shown(delivered[index], "MW"), f"at {word} {shown(limits[second], 'MW')}"
                yield Failure(
                    code, self._clause(letter), self.horizon.instant(second), subject, measured, limit
                )

    def _volume_failures(self, activation: Activation, inside: slice) -> Iterator[Failure]:
        """Checks a call's volume as a whole. It fails only those windows whose own share is out too."""
        for span, letter, side in self._volume_tests(activation):
            percent = self.terms.least_percent if side < 0 else self.terms.most_percent
            share = overlap(span, inside)
            if share.start < share.stop and all(self._is_out(part, side, percent) for part in (span, share)):
                given, asked, _ = self._volumes(span, side)
                limit = f"at {'least' if side < 0 else 'most'} {percent}% of {mwh(asked, 4)} MWh"
                at = self.horizon.instant(share.start)
                yield Failure(
                    Code.CDEL, self._clause(letter), at, "volume from then", f"{mwh(given, 4)} MWh", limit
                )

    def _volume_tests(self, activation: Activation) -> Iterator[tuple[slice, str, int]]:
        """Yields each span whose volume is checked, its clause, and -1 for a minimum or 1 for a maximum."""
        span = activation.part
        if not self.in_bm:
            full = self.timings(span.start).full_delivery
            span = slice(activation.due if full is None else span.start + full, activation.cease)
        yield span, "b", -1
        yield activation.part, "c", 1

    def _is_out(self, part: slice, side: int, percent: int) -> bool:
        given, asked, faithful = self._volumes(part, side)
        return side * (100 * given - percent * asked) > 100 and side * (given - faithful) > 1

    def _volumes(self, part: slice, side: int) -> tuple[int, int, int]:
        """Returns the joules delivered, those instructed, and the furthest that a faithful unit could read.

        Only the readings that were taken in `part` and have limits count. 10.8(b) starts only once the unit
        has had time to respond, so it leaves out that time for a later rise too.
        """
        envelope, delivered = self.envelope, self.delivered_mw[part]
        counted = ~np.isnan(delivered + envelope.most_mw[part]) & (self.read_at[part] >= part.start)
        asked = envelope.asked_mw[part]
        if side > 0:
            faithful = asked + envelope.above_mw[part]
        else:
            faithful = asked - envelope.below_mw[part]
            asked = asked if self.in_bm else envelope.owed_mw[part]
        return joules(delivered[counted]), joules(asked[counted]), joules(faithful[counted])

    def _back_by(self, activation: Activation) -> int:
        """Returns the second by which the unit must be back at its baseline."""
        start = activation.part.start
        allowed = activation.cease + round((self.reserve.cease_minutes or 0) * 60)
        return int(max(allowed, activation.part.stop, start + self.timings(start).activation))

    def _cease_failures(self, activation: Activation) -> Iterator[Failure]:
        """Checks that the first reading after the cease time is at the baseline, unless called again."""
        if self.reserve.cease_minutes is None or self.dispatch.excused[activation.cease - 1]:
            return
        second = int(self.read_at.searchsorted(self._back_by(activation)))
        since, other_calls_mw = slice(activation.part.stop, second + 1), self.background.other_calls_mw
        if second >= self.horizon.length or self.dispatch.expected_mw[since].any():
            return
        if other_calls_mw is not None and self.dispatch.sign * other_calls_mw[second] > 0:
            return
        most_mw = activation.last_mw * self.terms.ceased_percent / 100
        delivered = self.delivered_mw[second] - HALF_A_WATT
        if delivered > most_mw and delivered > self.envelope.lag_above_mw(second):
            measured, limit = shown(self.delivered_mw[second], "MW"), f"at most {shown(most_mw, 'MW')}"
            at = self.horizon.instant(second)
            yield Failure(
                Code.CEAS, self.reserve.source, at, "delivery after the cease time", measured, limit
            )

    def _ramp_failures(self, activation: Activation, window: slice, quantity_mw: int) -> Iterator[Failure]:
        if not (ramp := self.reserve.ramp_limit):
            return
        notice = self.timings(activation.part.start).notice
        part = overlap(slice(activation.part.start - notice, self._back_by(activation) + 1), window)
        if notice <= ramp.above_notice_minutes * 60 or part.start == part.stop:
            return
        seconds = np.arange(part.start - ramp.seconds, part.stop)
        taken = np.where(self.read_at[seconds] == seconds, self.delivered_mw[seconds], np.nan)
        spans = np.lib.stride_tricks.sliding_window_view(taken, ramp.seconds + 1)
        moved_mw = np.fmax.reduce(np.abs(spans - spans[:, -1:]), axis=1)
        most_mw = quantity_mw * ramp.percent / 100
        if (index := first_of(moved_mw > most_mw + 2 * NOISE_MW + HALF_A_WATT)) is not None:
            at, subject = self.horizon.instant(part.start + index), f"change within {ramp.seconds} s"
            measured, limit = shown(moved_mw[index], "MW"), f"at most {shown(most_mw, 'MW')}"
            yield Failure(Code.DRMP, self.reserve.source, at, subject, measured, limit)


def trace_of(delivery: Delivery, contract: Contract, part: slice) -> Trace:
    """Keeps enough of a window's delivery and envelope to draw them."""
    envelope = delivery.envelope
    curves = (delivery.delivered_mw, delivery.dispatch.level_mw, envelope.least_mw, envelope.most_mw)
    return Trace(
        contract.unit,
        contract.product,
        contract.window,
        part.stop - part.start,
        *(_curve(levels[part]) for levels in curves),
    )


def _curve(levels: Levels) -> Curve:
    """Returns the corners of the line. Of many close together only the extremes stay, so no spike is lost."""
    known = ~np.isnan(levels)
    filled = np.where(known, levels, 0)
    beside_break = np.flatnonzero(np.diff(known))
    kept = {0, len(levels) - 1, *beside_break.tolist(), *(beside_break + 1).tolist()}
    corners = np.flatnonzero(np.abs(np.diff(filled, 2)) > 1e-6) + 1
    for bucket in np.split(corners, np.flatnonzero(np.diff(corners // _BUCKET_SECONDS)) + 1):
        if len(bucket) > 4:
            bucket = bucket[[0, int(filled[bucket].argmin()), int(filled[bucket].argmax()), -1]]
        kept.update(bucket.tolist())
    return tuple((at, round(float(levels[at]), 3) if known[at] else None) for at in sorted(kept))
