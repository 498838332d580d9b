"""What is published when a gate opens: its times and its windows."""

from datetime import date, datetime

import pandas as pd

from reserve_auction.formats import portal
from reserve_auction.formats.documents import Document
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.rulebook import Rulebook


class GateNotice(Document):
    service_day: date
    opens: datetime
    closes: datetime
    results_due: datetime
    cancelled: bool = False
    rulebook: Rulebook


def write_windows(service_day: date, rulebook: Rulebook) -> bytes:
    """A CSV row for each product in each of its windows."""
    rows = [
        (product, rulebook.products[product].name, portal_time(window.start), portal_time(window.end))
        for product, window in rulebook.markets(service_day)
    ]
    columns = ["auctionProduct", "serviceType", "deliveryStart", "deliveryEnd"]
    return portal.to_csv(pd.DataFrame(rows, columns=columns))
