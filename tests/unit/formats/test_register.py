import pytest

from reserve_auction.formats.registration.files import read_register, write_register
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Refusal
from reserve_auction.market.register import Provider, Register, Unit

HEADER = "providerID,registeredAuctionParticipant,auctionUnit,auctionProduct,capacity\n"


def read(data):
    return read_register(InputFile("register.csv", data), load_rulebook())


def test_a_register_is_read_back_as_it_was_written():
    register = Register(
        {"acme": Provider("acme", '=Acme, "Ltd"'), "idle": Provider("idle", "No Units Yet")},
        {
            "NA": Unit("NA", "acme", {"PQR": 50, "DCL": 0}, "Batteries", "AB1"),
            "-2": Unit("-2", "acme", {}),
        },
    )
    assert read(write_register(register)) == register


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("Bolt/..,Bolt,B-1,PQR,5", "providerID"),
        ("bolt,,B-1,PQR,5", "registeredAuctionParticipant"),
        ("bolt,NULL,B-1,PQR,5", "registeredAuctionParticipant"),
        ("bolt,Acme,B-1,PQR,5", "providerID"),
        ("acme,Other,A-2,PQR,5", "registeredAuctionParticipant"),
        ("bolt,Bolt,A-1,NQR,5", "providerID"),
        ("acme,Acme,A-1,PQR,6", "auctionProduct"),
        ("acme,Acme,A-1,XYZ,6", "auctionProduct"),
        ("acme,Acme,A-1,NQR,", "capacity"),
        ("acme,Acme,A-1,NQR,-1", "capacity"),
        ("acme,Acme,A-1,NQR,4.5", "capacity"),
        ("acme,Acme,,NQR,4", "auctionUnit"),
    ],
)
def test_a_faulty_row_is_refused_with_its_place(row, column):
    with pytest.raises(Refusal) as refusal:
        read(f"{HEADER}acme,Acme,A-1,PQR,5\n{row}\n".encode())
    assert [(fault.row, fault.column) for fault in refusal.value.faults] == [(3, column)]


def test_an_empty_register_is_refused_since_it_would_void_every_order():
    with pytest.raises(Refusal, match="at least one provider"):
        read(HEADER.encode())
