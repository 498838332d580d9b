"""What other services had a unit deliver, which is no part of its reserve (9.5, Schedule 4)."""

from collections.abc import Sequence

import numpy as np

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.evidence import OtherService
from reserve_auction.settlement.rules.horizon import Horizon, Levels


def response_sign(product: str) -> int:
    """Returns 1 for a low-frequency product, which exports more, -1 for a high one, or 0 if it is neither."""
    return {"L": 1, "H": -1}.get(product[-1], 0)


def other_services_mw(rows: Sequence[OtherService], horizon: Horizon) -> Levels | None:
    """Returns the sum of the services, or None with no rows. A service's later row replaces its earlier."""
    if not rows:
        return None
    total = np.zeros(horizon.length)
    for own in group_by(rows, lambda row: row.service).values():
        total += np.nan_to_num(horizon.profile(own))
    return total
