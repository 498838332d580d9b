"""What contracts pay for availability, before any deduction."""

from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from typing import NamedTuple, TypeVar

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import availability_amount

Key = TypeVar("Key", bound=Hashable)


class Earnings(NamedTuple):
    revenue: Decimal = Decimal(0)
    """Pounds, exactly. It can end in half a penny, and is negative where the price is."""
    mwh: Decimal = Decimal(0)
    """Contracted MW times hours."""


def earnings_of(contracts: Iterable[Contract]) -> Earnings:
    """Totals contracts. What was really earned is in `AuditedResult.contracts`."""
    revenue, mw_half_hours = Decimal(0), 0
    for contract in contracts:
        half_hours = contract.window.half_hours
        revenue += availability_amount(contract.quantity_mw, contract.price_pence, half_hours)
        mw_half_hours += contract.quantity_mw * half_hours
    return Earnings(revenue, Decimal(mw_half_hours) / 2)


def earnings_by(contracts: Iterable[Contract], key: Callable[[Contract], Key]) -> dict[Key, Earnings]:
    """Totals the contracts that share a key, such as their unit."""
    return {name: earnings_of(own) for name, own in group_by(contracts, key).items()}


def providers_of_units(result: AuditedResult) -> dict[str, str]:
    """Returns the provider of each unit that offered or won.

    NESO's tables spell one name in several cases. Each gets one: that of its contracts, if it has any.
    """
    named = {basket.unit: basket.participant for basket in result.book.baskets}
    named |= {each.unit: each.participant or named.get(each.unit, "") for each in result.contracts}
    spellings = {name.casefold(): name for name in named.values()}
    spellings |= {each.participant.casefold(): each.participant for each in result.contracts}
    return {unit: spellings[name.casefold()] for unit, name in named.items()}


def by_unit(result: AuditedResult) -> dict[str, Earnings]:
    """Returns what each unit really earned, which is nothing for one that offered and lost."""
    nothing = dict.fromkeys(providers_of_units(result), Earnings())
    return nothing | earnings_by(result.contracts, lambda contract: contract.unit)


def by_provider(result: AuditedResult) -> dict[str, Earnings]:
    providers = providers_of_units(result)
    nothing = dict.fromkeys(providers.values(), Earnings())
    return nothing | earnings_by(result.contracts, lambda contract: providers[contract.unit])
