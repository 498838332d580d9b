"""Stores each auction's contracts, in one item for each unit."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.aws.tables import DynamoTable, Item, ItemKey
from reserve_auction.market.calendar import Window
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import Unit


class ContractBook:
    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def record(self, auction: Auction, contracts: Iterable[Contract], units: Mapping[str, Unit]) -> None:
        """Writes each unit's contracts once. They form when the auction is published (13.1)."""
        for unit, held in group_by(contracts, lambda contract: contract.unit).items():
            attributes = {
                "provider_id": units[unit].provider_id,
                "participant": held[0].participant,
                "contracts": [_terms(contract) for contract in held],
            }
            self._table.put_once(ItemKey(auction.name, unit), attributes)

    def formed(self, auction: Auction) -> list[Contract]:
        """Returns the contracts, or none before publication, so that nobody sees half of them."""
        if Milestone.PUBLISHED not in auction.reached:
            return []
        return [
            _contract(item, terms)
            for item in self._table.partition(auction.name)
            for terms in item["contracts"]
        ]


def _terms(contract: Contract) -> Item:
    return {
        "service": contract.service,
        "product": contract.product,
        "start": contract.window.start.isoformat(),
        "end": contract.window.end.isoformat(),
        "quantity_mw": contract.quantity_mw,
        "price_pence": contract.price_pence,
    }


def _contract(item: Item, terms: Item) -> Contract:
    return Contract(
        participant=item["participant"],
        unit=item["sk"],
        service=terms["service"],
        product=terms["product"],
        window=Window(datetime.fromisoformat(terms["start"]), datetime.fromisoformat(terms["end"])),
        quantity_mw=int(terms["quantity_mw"]),
        price_pence=int(terms["price_pence"]),
    )
