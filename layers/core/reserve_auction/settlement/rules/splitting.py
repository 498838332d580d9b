"""Checks a reserve contract that a unit holds together with another service."""

from collections.abc import Iterator, Sequence

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.lines import Code, Failure, Note
from reserve_auction.settlement.rules.terms import Reserve, Terms


def splitting_failures(
    contract: Contract, reserve: Reserve, others: Sequence[Contract], terms: Terms
) -> Iterator[Failure]:
    """Fails a reserve that is held with another in the same direction (17.4; Slow Reserve design 6).

    `others` are the unit's contracts in other services at the same time.
    """
    rivals = [
        (other.product, rival)
        for other in others
        if (rival := terms.reserve_of(other.product))
        and rival.sign(other.product) == reserve.sign(contract.product)
    ]
    all_forfeit = not all(each.splits_with_others for each in (reserve, *(rival for _, rival in rivals)))
    if rivals and (all_forfeit or not reserve.prevails):
        paragraph = "Slow Reserve design 6" if all_forfeit else "17.4"
        held = " and ".join([contract.product, *(product for product, _ in rivals)])
        yield Failure(
            Code.SPLT, paragraph, contract.window.start, "reserve held", held, "one in each direction"
        )


def splitting_notes(contract: Contract, reserve: Reserve, others: Sequence[Contract]) -> Iterator[Note]:
    """Lists other splits for the operator: the design names no penalty, and 17.4 lets it allow them."""
    if others and (reserve.prevails or not reserve.splits_with_others):
        text = f"{contract.product} is held with {' and '.join(other.product for other in others)}"
        yield Note("splitting", contract.participant, contract.unit, text, contract.window.start)
