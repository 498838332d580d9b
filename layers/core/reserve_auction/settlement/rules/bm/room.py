"""Headroom, footroom and bid-offer range (5.4 to 5.9, and the Slow Reserve design's tables)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reserve_auction.settlement.rules.bm.position import Position
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Flags, Horizon, Levels, Seconds, first_of
from reserve_auction.settlement.rules.lines import UNKNOWN, Code, Failure, shown


class _RoomCheck(NamedTuple):
    paragraph: str
    applies: Flags
    subject: str
    mw: Levels
    at_least: bool = True
    """Whether `mw` must be at least the Contracted Quantity, or else at most."""
    code: Code = Code.AVAL


def room_failures(
    position: Position, seconds: Seconds, sign: int, quantity_mw: int, horizon: Horizon
) -> Iterator[Failure]:
    if (index := first_of(np.isnan(position.notified_mw[seconds]))) is not None:
        yield Failure(Code.DATA, "5.3.1", horizon.instant(seconds[index]), "FPN", UNKNOWN, "the whole period")
    for check in (_headroom if sign > 0 else _footroom)(position, seconds, quantity_mw):
        spare_mw = check.mw - quantity_mw if check.at_least else quantity_mw - check.mw
        if (index := first_of(check.applies & ~(spare_mw >= -HALF_A_WATT))) is not None:
            at, measured = horizon.instant(seconds[index]), shown(check.mw[index], "MW")
            limit = f"at {'least' if check.at_least else 'most'} {quantity_mw} MW"
            yield Failure(check.code, check.paragraph, at, check.subject, measured, limit)


def _headroom(position: Position, seconds: Seconds, quantity_mw: int) -> Iterator[_RoomCheck]:
    fpn, sel = position.notified_mw[seconds], position.setting("SEL", seconds)
    to_ceiling = f"{position.ceiling_name} - FPN", position.ceiling_mw[seconds] - fpn
    offers = "range of offers", position.priced_mw[1][seconds], True, Code.VOL
    if (exporting := fpn >= 0).any():
        yield _RoomCheck("5.4.1", exporting, *to_ceiling)
        yield _RoomCheck("5.4.1", exporting & ~(fpn >= sel), "SEL", sel, at_least=False)
        yield _RoomCheck("5.4.3", exporting, *offers)
    if (towards_zero := fpn + quantity_mw <= HALF_A_WATT).any():
        yield _RoomCheck("5.5.1", towards_zero, "SIL - FPN", -np.abs(position.setting("SIL", seconds)) - fpn)
        yield _RoomCheck("5.5.2", towards_zero, *offers)
    if (through_zero := (fpn < 0) & ~towards_zero).any():
        yield _RoomCheck("5.6.1", through_zero, *to_ceiling)
        yield _RoomCheck("5.6.1", through_zero, "SEL - FPN", sel - fpn, at_least=False)
        yield _RoomCheck("5.6.2", through_zero, *offers)


def _footroom(position: Position, seconds: Seconds, quantity_mw: int) -> Iterator[_RoomCheck]:
    fpn = position.notified_mw[seconds]
    to_floor = "FPN - MIL", fpn - position.floor_mw[seconds]
    bids = "range of bids", position.priced_mw[-1][seconds], True, Code.VOL
    if (towards_zero := fpn - quantity_mw >= -HALF_A_WATT).any():
        yield _RoomCheck("5.7.1", towards_zero, "FPN - SEL", fpn - position.setting("SEL", seconds))
        yield _RoomCheck("5.7.2", towards_zero, *bids)
    if (through_zero := (fpn >= 0) & ~towards_zero).any():
        sil = -np.abs(position.setting("SIL", seconds))
        yield _RoomCheck("5.8.1", through_zero, *to_floor)
        yield _RoomCheck("5.8.1", through_zero, "FPN - SIL", fpn - sil, at_least=False)
        yield _RoomCheck("5.8.2", through_zero, *bids)
    if (importing := fpn < 0).any():
        yield _RoomCheck("5.9.1", importing, *to_floor)
        yield _RoomCheck("5.9.2", importing, *bids)
