"""A whole simulated auction: who is registered, what they offer, and what the operator bids."""

from dataclasses import dataclass
from datetime import date

from reserve_auction.market.designs import Design
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Book
from reserve_auction.market.register import Register
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.simulation import merit_order
from reserve_auction.simulation.character import Character
from reserve_auction.simulation.co_optimised import auction

__all__ = ["MAX_SCALE", "MIN_SCALE", "Character", "SimulatedMarket", "simulate_market"]

MIN_SCALE = 0.02
MAX_SCALE = 20

_SIMULATIONS = {Design.CO_OPTIMISED: auction.simulate, Design.MERIT_ORDER: merit_order.simulate}


@dataclass(frozen=True, slots=True)
class SimulatedMarket:
    book: Book
    register: Register


def simulate_market(
    service_day: date,
    rulebook: Rulebook,
    *,
    seed: int,
    scale: float = 1.0,
    character: Character = Character.USUAL,
) -> SimulatedMarket:
    """Returns a valid book with every product and every kind of order.

    The same arguments give the same market. At `scale` 1 it is the size of a real day. Raises `Refusal` for a
    scale out of range, or a co-optimised rulebook that does not allow all the orders that `eac` allows.
    """
    if not MIN_SCALE <= scale <= MAX_SCALE:
        raise Refusal([Fault(f"a scale from {MIN_SCALE} to {MAX_SCALE}", value=str(scale))])
    return SimulatedMarket(*_SIMULATIONS[rulebook.design](service_day, rulebook, seed, scale, character))
