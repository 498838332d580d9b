"""Clears a day (paragraph 9): splits it into chains, and searches them side by side."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress

from reserve_auction.clearing.merit_order.acceptance import accepted_mw
from reserve_auction.clearing.merit_order.chain import LinkedMarkets, TaskGenerator
from reserve_auction.clearing.merit_order.orders import MeritOrder, RankedOrder, merit_orders
from reserve_auction.clearing.merit_order.outcome import outcome_of
from reserve_auction.clearing.merit_order.patterns import Patterns
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.clearing.solver.tasks import Task
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import SolverError
from reserve_auction.market.money import HALF_PENCE_PER_POUND
from reserve_auction.market.orders import Basket, Book, Market
from reserve_auction.market.outcome import Outcome
from reserve_auction.market.rulebook import Rulebook


def clear_day(
    book: Book,
    rulebook: Rulebook,
    seed: int | None,
    rounds: Rounds,
    on_progress: Callable[[float, float], None] = lambda welfare, bound: None,
    *,
    start: Collection[Contract] = (),
    forced: Basket | None = None,
) -> Outcome:
    """Clears one service day.

    The search begins with the links that hold contracts in `start`, and leaves them only for better. A
    `forced` order is accepted whatever that costs. The buyer must want its minimum, and that of each order
    that is linked to it, at their prices.
    """
    merits, seed = merit_orders(book, rulebook, seed, forced)
    held = {(contract.unit, Market(contract.product, contract.window)) for contract in start}
    orders = [order for merit in merits for order in merit.orders]
    lacking = {order.link for order in orders if (order.basket.unit, order.market) not in held}
    begun = sorted({order.link for order in orders if order.link is not None} - lacking)
    chains = [
        LinkedMarkets([*map(Patterns, joined)], begun)
        for joined in _chains([merit for merit in merits if merit.orders])
    ]
    _search(chains, rounds, on_progress)

    accepted: dict[RankedOrder, int] = {}
    for chain in chains:
        chain.finish()
        for market in chain.markets:
            accepted |= accepted_mw(market.merit, chain.accepted)
    outcome = outcome_of(book, merits, accepted, int(sum(chain.gap for chain in chains)), seed, rounds.work)
    if outcome.welfare * HALF_PENCE_PER_POUND != sum(chain.surplus for chain in chains):
        raise SolverError("The accepted orders do not give the surplus that the search found")
    return outcome


def _chains(merits: Sequence[MeritOrder]) -> Iterator[list[MeritOrder]]:
    """Yields each run of markets that links join.

    `merits` run through each product's day. Links are over consecutive windows (7.5.2).
    """
    chain: list[MeritOrder] = []
    earlier: set[int | None] = set()
    for merit in merits:
        links = {order.link for order in merit.orders} - {None}
        if chain and not links & earlier:
            yield chain
            chain = []
        chain.append(merit)
        earlier = links
    if chain:
        yield chain


def _search(
    chains: Sequence[LinkedMarkets], rounds: Rounds, on_progress: Callable[[float, float], None]
) -> None:
    """Runs every chain's search.

    A round has a task from each chain that is not yet proven. One that is lost is tried again.
    """
    waiting: dict[TaskGenerator, Task] = {}
    for generator in (chain.search() for chain in chains):
        with suppress(StopIteration):
            waiting[generator] = next(generator)
    while task_results := list(rounds.run(waiting.values())):
        for generator, task_result in zip(list(waiting), task_results, strict=True):
            try:
                waiting[generator] = (
                    waiting[generator] if task_result is None else generator.send(task_result)
                )
            except StopIteration:
                del waiting[generator]
        on_progress(
            sum(chain.surplus for chain in chains) / HALF_PENCE_PER_POUND,
            sum(chain.bound for chain in chains) / HALF_PENCE_PER_POUND,
        )
