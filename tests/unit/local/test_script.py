from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.registration.files import read_register, write_register
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction_local.demo.delivery import describe_settlement
from reserve_auction_local.demo.script import ample_register


def test_any_names_become_distinct_prefixes_and_are_kept_as_names():
    names = ["A/B Ltd", "a b ltd", "电力", "../", "=SUM(A1)", "x" * 200, ""]
    sell_orders = "\n".join(
        [
            "registeredAuctionParticipant,auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit",
            *(
                f"{name},U{number},{number},2026-11-01T12:00,{kind},PQR,{mw},1"
                for number, name in enumerate(names)
                for kind, mw in (("PARENT", 5), ("CHILD", 7))
            ),
        ]
    )
    buy_orders = "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed"
    rulebook = load_rulebook()
    book = read_book(
        {"sell_orders.csv": sell_orders.encode(), "buy_orders.csv": buy_orders.encode()}, rulebook
    )
    register = read_register(
        InputFile("register.csv", write_register(ample_register(book, rulebook))), rulebook
    )
    assert [provider.name for provider in register.providers.values()] == [*names[:-1], "Unnamed provider"]
    assert [unit.capacity_mw for unit in register.units.values()] == [{"PQR": 12}] * len(names)


def test_a_month_with_no_statement_is_told_as_such():
    assert list(describe_settlement({})) == ["No unit could be assessed, so nobody is paid."]
