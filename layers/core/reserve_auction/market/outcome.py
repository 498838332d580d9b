"""What an auction decides (10.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum, StrEnum

from reserve_auction.market.orders import Market
from reserve_auction.market.value_classes import value_class

RATIO_DECIMALS = 8


class ReasonCode(IntEnum):
    """Why an order was rejected (12.2.4). docs/rules.md defines them, and docs/rulebooks.md those from 41."""

    BASKET_NOT_PROFITABLE = 11
    FAMILY_NOT_PROFITABLE = 12
    RIVAL_BASKET_EARNS_MORE = 13
    PARADOXICALLY_REJECTED = 14
    CHILD_NOT_PROFITABLE = 21
    PARENT_REJECTED = 22
    CHILD_NOT_TAKEN = 23
    SUBSTITUTABLE_PARENT_REJECTED = 24
    BID_NOT_MATCHED = 31
    HIGHER_BID_NOT_MATCHED = 33
    ABOVE_THE_LIMIT = 41
    LINKED_ORDER_ABOVE_THE_LIMIT = 42
    NEED_MET = 43
    NEED_UNDER_THE_MINIMUM = 44
    LINK_NOT_TAKEN = 45
    NO_MORE_SURPLUS = 46


BROADER_CODES = {
    ReasonCode.SUBSTITUTABLE_PARENT_REJECTED: ReasonCode.PARENT_REJECTED,
    ReasonCode.HIGHER_BID_NOT_MATCHED: ReasonCode.BID_NOT_MATCHED,
}
"""What a result has in place of each of these codes, unless its `clearing.json` states the finer ones."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    """No valid outcome is better by as much as a penny."""
    FEASIBLE = "feasible"
    """Valid, and no further from the best than the gap."""


@value_class
class Award:
    """The outcome of one row of an order file."""

    ratio: float
    """The acceptance ratio before volumes are rounded, to RATIO_DECIMALS places."""
    executed_mw: int
    """The contracted MW, after volumes are rounded (10.3)."""
    reason: ReasonCode | None = None


@dataclass(frozen=True, slots=True)
class LongWork:
    """How far a long task got, which ran beside a search's rounds."""

    rounds: int
    """The rounds that had begun when it ended."""
    steps: int
    hints: tuple[tuple[int, int], ...] = ()
    """The call at which it took each of the rounds' solutions, with that solution's number."""


@dataclass(frozen=True, slots=True)
class Work:
    """How far a search got. With the book and the seed, it is all that a rerun needs."""

    rounds: int
    lost_tasks: tuple[int, ...] = ()
    """The numbers of the tasks that failed, or were cut short by the time limit."""
    long_task: LongWork | None = None


@dataclass(frozen=True, slots=True)
class Outcome:
    sell_awards: Mapping[str, Award]
    """By `Offer.order_id`."""
    buy_awards: Mapping[str, Award]
    """By `BuyOrder.order_id`."""
    prices_pence: Mapping[Market, int]
    """The Market Clearing Price of every market of the day."""
    volumes_mw: Mapping[Market, int]
    """The Auction Clearing Quantity of every market of the day."""
    welfare: Decimal
    bound: Decimal
    """No valid outcome has more welfare than this."""
    cost: Decimal
    status: Status
    seconds: float
    seed: int
    work: Work
    versions: Mapping[str, str] = field(default_factory=dict)
    """The versions of the engine, HiGHS and whatever else decides the path of the search."""

    @property
    def gap(self) -> Decimal:
        return self.bound - self.welfare
