"""`fuel_types.csv`: the fuel of every unit that offered (BR 11.2.4), which the portal's files lack."""

from collections.abc import Mapping

from reserve_auction.formats import portal
from reserve_auction.formats.tabular.cells import guard_text, parse_text
from reserve_auction.market.orders import Book
from reserve_auction.market.register import Unit

FUEL_TYPES = "fuel_types.csv"
FUEL_TYPES_MEANING = "The fuel type, as registered, of every unit that offered."


def write_fuel_types(book: Book, units: Mapping[str, Unit]) -> bytes:
    """Writes a row for each unit that offered. The type is blank for one that is not in `units`."""
    offering = sorted({(basket.participant, basket.unit) for basket in book.baskets})
    rows = [(*names, units[names[1]].technology if names[1] in units else "") for names in offering]
    columns = ("registeredAuctionParticipant", "auctionUnit", "technologyType")
    return portal.rows_to_csv([tuple(map(guard_text, row)) for row in rows], columns)


def read_unit_names(data: bytes) -> set[str]:
    return set(map(parse_text, portal.from_csv(data)["auctionUnit"]))
