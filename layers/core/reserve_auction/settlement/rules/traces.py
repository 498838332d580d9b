"""Keeps enough of a window's delivery to draw it."""

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.delivery import Delivery
from reserve_auction.settlement.rules.horizon import Levels
from reserve_auction.settlement.rules.lines import Curve, Trace

_BUCKET_SECONDS = 10


def trace_of(delivery: Delivery, contract: Contract, part: slice) -> Trace:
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
    """The corners of the line. Of many in a few seconds only the extremes stay, so that no spike is lost."""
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
