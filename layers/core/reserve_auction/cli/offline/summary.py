"""A result at a glance: prices and volumes by product, then cost, welfare, the gap and any losses."""

import json
from collections.abc import Mapping, Sequence
from decimal import Decimal

from reserve_auction.cli.terminal import out, print_table
from reserve_auction.cli.underpayments import print_underpayments
from reserve_auction.formats.reports.published_totals import PublishedTotals
from reserve_auction.formats.reports.underpayments import find_underpayments
from reserve_auction.formats.wording import counted
from reserve_auction.market.calendar import Window
from reserve_auction.market.departures import Departure
from reserve_auction.market.faults import printable
from reserve_auction.market.gaps import describe_gap_share
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import availability_amount, format_pounds, rounded
from reserve_auction.market.orders import Market
from reserve_auction.market.outcome import Outcome

_DEPARTURES_SHOWN = 10


class _ProductTotals:
    """One product over the day."""

    def __init__(self, markets: list[Market], volumes_mw: Mapping[Market, int], prices: Mapping[Market, int]):
        cleared = [(volumes_mw[m], prices[m], m.window.half_hours) for m in markets if volumes_mw.get(m)]
        cost = sum((availability_amount(*market) for market in cleared), Decimal(0))
        mwh = Decimal(sum(mw * half_hours for mw, _, half_hours in cleared)) / 2
        self.cost = format_pounds(cost)
        self.mean_mw = f"{2 * mwh / sum(market.window.half_hours for market in markets):,.1f}"
        self.max_mw = f"{max((mw for mw, _, _ in cleared), default=0):,}"
        self.mean_price = str(rounded(cost / mwh)) if cleared else "-"
        self.low_price = f"{min(price for _, price, _ in cleared) / 100:.2f}" if cleared else "-"
        self.high_price = f"{max(price for _, price, _ in cleared) / 100:.2f}" if cleared else "-"


def print_summary(files: Mapping[str, bytes]) -> None:
    """Prints the summary of a result, given its files by name."""
    from reserve_auction.formats.tabular.frames import read_frame  # `audit` has no other need of pandas.

    record = json.loads(files["clearing.json"], parse_float=Decimal, parse_int=Decimal)
    rows = read_frame(files["results_summary.csv"]).to_dict("records")
    markets = [
        Market(row["auctionProduct"], Window(row["deliveryStart"], row["deliveryEnd"])) for row in rows
    ]
    volumes_mw = {market: row["clearedVolume"] for market, row in zip(markets, rows, strict=True)}
    prices = {market: round(row["clearingPrice"] * 100) for market, row in zip(markets, rows, strict=True)}
    products = _products(markets, volumes_mw, prices)

    auction = f"Auction {record['auction_id']}, service day {record['service_day']}"
    out.print(f"{auction}, rulebook {record['rulebook']['name']}. Prices are £/MW/h.\n")
    print_table(
        ("Product", "Mean MW", "Most MW", "Low price", "Mean price", "High price", "Cost"),
        (
            (name, p.mean_mw, p.max_mw, p.low_price, p.mean_price, p.high_price, p.cost)
            for name, p in products.items()
        ),
    )
    proof = "proven to the penny" if record["status"] == "optimal" else "no valid outcome is better by more"
    out.print(f"\nCost     {format_pounds(record['cost'], 3):>16}")
    out.print(f"Welfare  {format_pounds(record['welfare'], 3):>16}")
    gap = record["bound"] - record["welfare"]
    share = describe_gap_share(gap, record["cost"])
    out.print(f"Gap      {format_pounds(gap, 3):>16}  {record['status']}: {proof} ({share})")
    if record["status"] != "optimal" and not record["welfare"]:
        out.print(
            "The search ended before it had matched anything. Allow it a longer --time-limit.", style="yellow"
        )
    print_underpayments(find_underpayments(files))


def print_departures(departures: Sequence[Departure], listed_in: str = "clearing.json") -> None:
    """Prints the first departures of each kind, so that one rule that is often broken hides no other."""
    if not departures:
        return
    left_out = sum(departure.left_out for departure in departures)
    out.print(
        f"\nThe published orders have {counted(len(departures), 'departure')} from the rules as they are read"
        f" here: {len(departures) - left_out:,} taken as given, and {left_out:,} left out.",
        style="yellow",
    )
    kinds = group_by(departures, lambda it: (it.side, it.left_out, it.fault.paragraph, it.fault.column))
    for alike in kinds.values():
        for departure in alike[:_DEPARTURES_SHOWN]:
            out.print(f"  {printable(str(departure))}")
        if (more := len(alike) - _DEPARTURES_SHOWN) > 0:
            out.print(f"  and {more:,} more like these ({listed_in} lists them all)")


def print_beside_published(ours: Outcome, theirs: PublishedTotals) -> None:
    markets = list(ours.prices_pence)
    our_products = _products(markets, ours.volumes_mw, ours.prices_pence)
    their_products = _products(markets, theirs.volumes_mw, theirs.prices_pence)
    out.print("\nBeside the outcome that the book's own files show:\n")
    rows = [
        (name, our.mean_mw, their.mean_mw, our.mean_price, their.mean_price, our.cost, their.cost)
        for (name, our), their in zip(our_products.items(), their_products.values(), strict=True)
    ]
    rows.append(("Cost", "", "", "", "", format_pounds(ours.cost), format_pounds(theirs.cost)))
    their_welfare = "unknown" if theirs.welfare is None else format_pounds(theirs.welfare)
    rows.append(("Welfare", "", "", "", "", format_pounds(ours.welfare), their_welfare))
    print_table(("Product", "Our MW", "Theirs", "Our price", "Theirs", "Our cost", "Theirs"), rows)
    same = sum(ours.prices_pence[market] == price for market, price in theirs.prices_pence.items())
    out.print(
        f"\nThe price is the same in {same} of {len(theirs.prices_pence)} markets. MW and prices are means."
    )
    if theirs.welfare is None:
        out.print(
            "These sell orders do not supply those volumes: the book is an excerpt, or a trade is left out,"
            " so the two must differ."
        )


def _products(
    markets: list[Market], volumes_mw: Mapping[Market, int], prices: Mapping[Market, int]
) -> dict[str, _ProductTotals]:
    by_product = group_by(markets, lambda market: market.product)
    return {name: _ProductTotals(windows, volumes_mw, prices) for name, windows in by_product.items()}
