"""Splits a result by provider: each gets its own rows, exactly as they will be published, and the prices."""

from collections.abc import Mapping

from reserve_auction.formats import portal
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.register import Register

_SPLIT_BY_UNIT = ("sell_orders.csv", "results_by_unit.csv")
_FOR_EVERYONE = ("results_summary.csv",)


def split_by_provider(result: Mapping[str, bytes], register: Register) -> dict[str, dict[str, bytes]]:
    """Returns the files, by name, of each provider that has an order in the result."""
    owners = {guard_text(unit.name): unit.provider_id for unit in register.units.values()}
    tables = {name: portal.from_csv(result[name]) for name in _SPLIT_BY_UNIT}
    row_owners = {name: table["auctionUnit"].map(owners.__getitem__) for name, table in tables.items()}
    return {
        provider_id: {
            **{name: portal.to_csv(table[row_owners[name] == provider_id]) for name, table in tables.items()},
            **{name: result[name] for name in _FOR_EVERYONE},
        }
        for provider_id in sorted(set(row_owners["sell_orders.csv"]))
    }
