"""What a stack tells providers before the statement. Acme's PQR at noon is worth £36, and Bolt's £24."""

import json
from datetime import timedelta

import pytest

from tests.integration.rig import prepared
from tests.integration.settlement_rig import (
    ACME,
    BOLT,
    NOON,
    accept,
    evidence_of,
    hold_auction,
    issued,
    payments,
    send_delivery_evidence,
    settle,
)
from tests.unit.settlement.cases import Case, but, flat

HOUR = timedelta(hours=1)
WINDOW = "2026-11-01T12:00,2026-11-01T12:30"
TRANSFER = "auctionUnit,auctionProduct,deliveryStart,deliveryEnd,toUnit,signedBy,refused\n"
TRANSFER += f"BOLT-1,PQR,{WINDOW},ACME-2,"
ANSWER = "registeredAuctionParticipant,month,decision,answer,auctionUnit,deliveryStart,deliveryEnd\n"


@prepared
def published(rig):
    hold_auction(rig)


def provisional(rig, provider, suffix=".txt"):
    found = rig.contents("outbox", f"providers/{provider}/settlement/provisional/2026-11/")
    return [data.decode() for key, data in sorted(found.items()) if key.endswith(suffix)]


def heard(rig, reader, subject):
    """The state of each item in a reader's notices, in order of time."""
    found = rig.contents("outbox", f"{reader}/notices/settlement/{subject}/")
    notices = (json.loads(data) for key, data in found.items() if key.endswith(".json"))
    return [
        item["state"] for each in sorted(notices, key=lambda each: each["as_of"]) for item in each["items"]
    ]


def causes(receipt):
    return " ".join(each["cause"] for each in receipt["warnings"])


def test_each_provider_has_its_own_day_the_next_morning_with_the_cause_the_pounds_and_the_chart(published):
    (case := Case(None, NOON)).instruct([(5, 0), (6, 8), (20, 8), (21, 0)], unit="BOLT-1")
    send_delivery_evidence(published, bolts_level=but(flat(0), 6, 20, 6))
    accept(published, "operator/instructions.csv", case.content("instructions.csv"))
    settle(published, "2026-11-02")
    (acme,), (bolt,), (page,) = (
        provisional(published, *each) for each in (["acme"], ["bolt"], ["bolt", ".html"])
    )
    assert "0 of 1 line failed" in acme and "Earned so far: £36.00" in acme and "BOLT" not in acme
    assert "BOLT-1 PQR availability, 12:00-12:30 GMT: £24.00 at stake" in bolt
    assert "6 MW; required: at least 7.6 MW" in bolt
    assert "<svg" in page and "£24.00" in page and "ACME" not in page
    assert issued(published, "providers/bolt") == {}


def test_a_day_is_sent_again_only_if_what_it_finds_has_changed(published):
    files = evidence_of("ACME-1", 12)
    metering = files.pop("metering/meter.csv")
    for name, data in files.items():
        accept(published, f"providers/acme/{name}", data, NOON - 2 * HOUR)
    settle(published, "2026-11-02")
    (first,) = provisional(published, "acme")
    assert "At stake: £36.00" in first and "can still be sent until 2026-11-02 23:00:00 GMT" in first
    for day in ("2026-11-03", "2026-11-04"):
        accept(published, "providers/acme/meter.csv", metering)
        settle(published, day)
    assert ["At stake: £0.00" in each for each in provisional(published, "acme")] == [False, True]


def test_both_parties_hear_at_once_how_a_transfer_stands(published):
    for minutes, (sender, row) in enumerate(
        [("providers/bolt", "Bolt plc,"), ("providers/acme", "Acme Ltd,"), ("operator", "Grid,true")]
    ):
        receipt = accept(
            published, f"{sender}/transfer.csv", TRANSFER + row, NOON - 3 * HOUR + timedelta(minutes=minutes)
        )
        assert receipt["warnings"] == []
    for reader in ("providers/acme", "providers/bolt", "operator"):
        assert heard(published, reader, "transfers") == ["pending", "valid", "invalid"]


def test_both_parties_hear_that_the_receiver_is_already_contracted(published):
    for sender, name in (("bolt", "Bolt plc"), ("acme", "Acme Ltd")):
        accept(
            published, f"providers/{sender}/transfer.csv", TRANSFER.replace("ACME-2", "ACME-1") + f"{name},"
        )
    for reader in ("acme", "bolt"):
        told = published.contents("outbox", f"providers/{reader}/notices/settlement/").values()
        assert any(b"does not stand (25.10: ACME-1 already has a contract" in each for each in told)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("PQR", "NQR"), "BOLT-1 has no contract for NQR for 2026-11-01 12:00-12:30 GMT"),
        (("12:30", "13:00"), "BOLT-1 does not hold whole windows of PQR"),
        (("refused", "quantity"), "BOLT-1 has 8 MW of PQR"),
    ],
)
def test_a_transfer_of_a_contract_that_does_not_exist_is_warned_of(published, change, cause):
    text = TRANSFER.replace(*change) + f"Bolt plc,{5 if 'quantity' in change else ''}"
    assert cause in causes(accept(published, "providers/bolt/transfer.csv", text))


@pytest.mark.parametrize(("mw", "is_warned"), [(12, False), (10, True), (0, True)])
def test_a_declaration_that_differs_from_the_contract_is_warned_of_in_time(published, mw, is_warned):
    declaration = evidence_of("ACME-1", mw)["availability.csv"]
    said = causes(accept(published, "providers/acme/declared.csv", declaration, NOON - 3 * HOUR))
    assert bool(said) is is_warned
    assert not said or ("its contract is for 12 MW" in said and "again by 2026-11-01 11:00:00 GMT" in said)


def test_a_declaration_is_held_to_a_contract_that_the_unit_has_received(published):
    for sender, name in (("bolt", "Bolt plc"), ("acme", "Acme Ltd")):
        accept(published, f"providers/{sender}/transfer.csv", TRANSFER + f"{name},")
    receipt = accept(published, "providers/acme/declared.csv", evidence_of("ACME-2", 9)["availability.csv"])
    assert "its contract is for 8 MW" in causes(receipt)


def test_a_provider_hears_that_its_contract_is_ended_and_is_not_paid_for_it(published):
    text = f"auctionUnit,deliveryStart,deliveryEnd,terminationReason\nACME-1,{WINDOW},Breach\n"
    assert accept(published, "operator/ended.csv", text)["warnings"] == []
    assert "ACME-2 has no contract" in causes(
        accept(published, "operator/other.csv", text.replace("ACME-1", "ACME-2"))
    )
    assert (
        heard(published, "providers/acme", "terminations"),
        heard(published, "providers/bolt", "terminations"),
    ) == (["terminated"], [])
    assert published.send("evidence/providers/bolt/ended.csv", text)["status"] == "refused"
    send_delivery_evidence(published)
    settle(published, "2026-12-24")
    assert payments(published) == [(1, "Acme Ltd", 0), (2, "Bolt plc", BOLT)]


def test_a_dispute_is_heard_answered_and_paid_in_a_revised_statement(published):
    send_delivery_evidence(published, bolts_level=but(flat(0), 6, 7, None))
    settle(published, "2026-12-10")
    accept(
        published,
        "providers/bolt/dispute.csv",
        "registeredAuctionParticipant,month,reason\nBolt plc,2026-11,No",
    )
    assert heard(published, "operator", "disputes") == ["open"]
    settle(published, "2026-12-11")
    receipt = accept(
        published, "operator/answer.csv", ANSWER + f"Bolt plc,2026-11,upheld,Ours,BOLT-1,{WINDOW}"
    )
    assert (receipt["warnings"], heard(published, "providers/bolt", "disputes")) == ([], ["open", "upheld"])
    assert settle(published, "2026-12-14")["statements"] == 1
    assert b",upheld," in issued(published)["dispute_states.csv"]
    settle(published, "2026-12-24")
    assert payments(published) == [(1, "Acme Ltd", ACME), (2, "Bolt plc", BOLT)]
    assert heard(published, "providers/acme", "disputes") == []


def test_an_answer_that_changes_nothing_is_warned_of(published):
    said = causes(accept(published, "operator/answer.csv", ANSWER + "Bolt,2026-11,upheld,Yes,,,"))
    assert "Bolt has sent no dispute of 2026-11" in said and "no window is named" in said
