"""Declares each action that the operator can ask for. `--help` imports this, so it needs no other package."""

from enum import Flag, StrEnum, auto
from typing import Self


class FollowUp(Flag):
    """What an action calls for once it is logged, besides its notices and any run that has become due."""

    NONE = 0
    REFRESH_GATE_TIMES = auto()
    """Rewrite the gate's public times and the front page, if the gate has opened."""
    REFRESH_CANCELLED_ORDERS = auto()
    """Rewrite the list of standing orders of the operator, and of each provider that has lost an order."""
    REFRESH_ALL_ORDERS = auto()
    """Rewrite everyone's list of standing orders."""
    START_SETTLEMENT = auto()


class ActionKind(StrEnum):
    """An action's name in requests and in the log, with its follow-ups.

    Each has a request in `requests`, a planner in `stages.operator.plans`, and a command.
    """

    MOVE = "move", FollowUp.REFRESH_GATE_TIMES
    REOPEN = "reopen", FollowUp.REFRESH_GATE_TIMES
    CANCEL_AUCTION = "cancel_auction", FollowUp.REFRESH_GATE_TIMES | FollowUp.REFRESH_ALL_ORDERS
    CANCEL_ORDERS = "cancel_orders", FollowUp.REFRESH_CANCELLED_ORDERS
    ADMIT = "admit", FollowUp.NONE
    REFUSE = "refuse", FollowUp.NONE
    RERUN = "rerun", FollowUp.NONE
    REVISE = "revise", FollowUp.NONE
    SETTLE = "settle", FollowUp.START_SETTLEMENT

    follow_ups: FollowUp

    def __new__(cls, name: str, follow_ups: FollowUp) -> Self:
        kind = str.__new__(cls, name)
        kind._value_, kind.follow_ups = name, follow_ups
        return kind

    def __repr__(self) -> str:
        return repr(self.value)  # The refusal of an unknown request lists the known ones in this form.

    @property
    def command(self) -> str:
        """Its name under `reserve-auction operator`."""
        return self.replace("_", "-")


CHANGE_BUY_ORDERS = "change_buy_orders"
"""The name under which `ADMIT` is logged when the file is the operator's own late buy orders (8.5)."""


def follow_ups_of(logged_name: str) -> FollowUp:
    """Returns none for any other name in the log, such as a file's kind or an action of a later release."""
    return next((kind.follow_ups for kind in ActionKind if kind == logged_name), FollowUp.NONE)
