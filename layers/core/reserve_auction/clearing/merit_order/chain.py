"""Decides the links of one chain: a run of markets that links join, and that clears apart from all others.

HiGHS alone proves an optimum slowly, since the minimum leaves a small gap in every market at once. So the
duals of its relaxation serve as bonuses, with which each market can be solved exactly by itself. That gives a
bound, and the *regret* of each pattern: how far under the bound it puts any outcome that holds it. HiGHS then
chooses among the patterns of least regret, until those that were left out are too poor to matter.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Iterable, Mapping, Sequence
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.merit_order.acceptance import surplus_if_unlinked
from reserve_auction.clearing.merit_order.curve import Curve
from reserve_auction.clearing.merit_order.orders import MeritOrder, RankedOrder
from reserve_auction.clearing.merit_order.patterns import Bonuses, Patterns
from reserve_auction.clearing.merit_order.programs import ByOrders, Choices, by_orders, by_patterns
from reserve_auction.clearing.solver.branching import BRANCHING, ROUNDING
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.clearing.solver.tasks import Task, TaskResult
from reserve_auction.market.faults import SolverError

TaskGenerator = Generator[Task, TaskResult, None]

MAX_PATTERNS = 30_000
"""Beyond this, as where hundreds of linked orders tie, HiGHS does better with the orders themselves."""
_WIDENINGS = (64, 16, 4, 1)
"""The regret that is allowed is the gap divided by each of these in turn."""
_NODES = (100, 2_000, 40_000, 2**31 - 1)
_HALF_PENNY_GAP = {"mip_abs_gap": 0.5}
_NOISE = 1e-3


class _Regrets(NamedTuple):
    bonuses: Bonuses
    bests: Sequence[float]
    """Each market's best surplus and bonuses. Their sum is a bound."""
    of_links: Mapping[int, Sequence[float]]
    """The regret of rejecting each link, and of accepting it."""
    of_steps: Sequence[Floats]
    """The regret of ending on each step of each market."""

    def decided(self, allowed: float, accepted: set[int]) -> dict[int, bool]:
        """Returns the links that stay as they are in `accepted` in every outcome within the regret."""
        return {
            link: link in accepted
            for link, either in self.of_links.items()
            if either[link not in accepted] > allowed
        }

    def narrowed(self, allowed: float, merits: Sequence[MeritOrder]) -> list[MeritOrder]:
        """Returns the markets with only the steps on which an outcome within the allowed regret can end."""
        return [
            merit._replace(curve=Curve(tuple(compress(merit.curve.steps, regrets <= allowed))))
            for merit, regrets in zip(merits, self.of_steps, strict=True)
        ]


class LinkedMarkets:
    def __init__(self, markets: Sequence[Patterns], start: Iterable[int] = ()) -> None:
        """Holds a valid choice of links at all times. It begins with as much of `start` as fits."""
        self.markets = markets
        self._markets_of: dict[int, list[Patterns]] = defaultdict(list)
        for market in markets:
            for link in market.linked:
                self._markets_of[link].append(market)
        self._links = sorted(self._markets_of)
        self.accepted: set[int] = set()
        self.surplus = self._surplus(markets, self.accepted)
        self.bound = sum(surplus_if_unlinked(market.merit) for market in markets)
        self._consider(start, improve=False)

    @property
    def gap(self) -> float:
        return self.bound - self.surplus

    def search(self) -> TaskGenerator:
        """Yields each task for HiGHS, and is sent its result. It may be left at any point."""
        if not self.gap:
            return
        merits = [market.merit for market in self.markets]
        whole = by_orders(merits, self._links, {})
        relaxed = yield Task(whole.program)
        assert relaxed.values is not None and relaxed.duals is not None
        shares = dict(zip(self._links, relaxed.values.tolist(), strict=False))
        self._consider(
            sorted((link for link in shares if shares[link] > 0.5), key=lambda link: -shares[link])
        )
        regrets = self._regrets(self._bonuses(whole, relaxed.duals))

        for divisor in _WIDENINGS:
            if not self.gap:
                return
            allowed = (sum(regrets.bests) - self.surplus - 1) // divisor
            decided = regrets.decided(allowed, self.accepted)
            if (choices := self._choices(regrets, allowed, decided)) is None:
                break
            yield from self._by_patterns(choices, decided, sum(regrets.bests), allowed)
        for nodes in _NODES:
            if not self.gap:
                return
            allowed = sum(regrets.bests) - self.surplus
            decided = regrets.decided(allowed - 1, self.accepted)
            program = by_orders(regrets.narrowed(allowed, merits), self._links, decided).program
            options = {**ROUNDING, **_HALF_PENNY_GAP}
            task_result = yield Task(program, nodes, options=options, cutoff=self.surplus - 0.5)
            self._consider(_taken(self._links, task_result.values))
            self._lower_bound_to(max(task_result.bound, self.surplus))
            if task_result.finished:
                return

    def finish(self) -> None:
        """Switches each link that would add surplus or win a tie by it, however far the search got."""
        self._switch_while_it_pays(self.accepted, and_ties=True)
        self.surplus = self._surplus(self.markets, self.accepted)
        self._lower_bound_to(self.bound)

    def _by_patterns(
        self, choices: Sequence[Choices], decided: Mapping[int, bool], top: float, allowed: float
    ) -> TaskGenerator:
        """Has HiGHS choose one of the given patterns in each market.

        Surplus is `top` less the patterns' regrets, so an outcome left out has under `top - allowed`.
        """
        links = [link for link in self._links if link not in decided]
        held = [link for link, accepted in decided.items() if accepted]
        program = by_patterns(choices, links)
        for nodes in _NODES:
            start = [link in self.accepted for link in links]
            for own_links, gains in choices:
                start += map(self.accepted.intersection(own_links).__eq__, gains)
            options = {**BRANCHING, **_HALF_PENNY_GAP}
            task_result = yield Task(program, nodes, np.array(start, dtype=np.float64), options)
            if task_result.values is not None:
                self._consider([*held, *_taken(links, task_result.values)], improve=False)
            self._lower_bound_to(max(top + task_result.bound, top - allowed - 1))
            if task_result.finished:
                return

    def _choices(
        self, regrets: _Regrets, allowed: float, decided: Mapping[int, bool]
    ) -> list[Choices] | None:
        """Returns the patterns within the regret allowed, and those now accepted.

        None if there are too many.
        """
        choices, room = [], MAX_PATTERNS
        for market, best in zip(self.markets, regrets.bests, strict=True):
            found = islice(market.at_least(best - allowed, regrets.bonuses, decided), room + 1)
            gains = {pattern: worth - best for pattern, worth in found}
            if (room := room - len(gains)) < 0:
                return None
            links = [link for link in market.linked if link not in decided]
            paid = sum(
                regrets.bonuses[order] for link, order in market.linked.items() if link in self.accepted
            )
            gains[frozenset(self.accepted.intersection(links))] = market.surplus(self.accepted) + paid - best
            choices.append(Choices(links, gains))
        return choices

    def _bonuses(self, whole: ByOrders, duals: Floats) -> Bonuses:
        """Turns the duals into a bonus for each linked order.

        Whole numbers that sum to nothing over each link, so the bound owes nothing to tolerances.
        """
        bonuses: dict[RankedOrder, int] = {}
        for link, markets in self._markets_of.items():
            orders = [market.linked[link] for market in markets]
            rounded = [-round(duals[whole.link_rows[order]]) for order in orders]
            each, over = divmod(sum(rounded), len(orders))
            for place, (order, bonus) in enumerate(zip(orders, rounded, strict=True)):
                bonuses[order] = bonus - each - (place < over)
        return bonuses

    def _regrets(self, bonuses: Bonuses) -> _Regrets:
        bests, of_steps = [], []
        of_links = {link: [0.0, 0.0] for link in self._links}
        for market in self.markets:
            by_step, either = market.bests(bonuses)
            bests.append(best := float(by_step.max()))
            of_steps.append(best - by_step)
            for link, (without, with_it) in either.items():
                of_links[link][False] += best - without
                of_links[link][True] += best - with_it
        self._lower_bound_to(sum(bests))
        return _Regrets(bonuses, bests, of_links, of_steps)

    def _lower_bound_to(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = math.floor(bound + _NOISE)
        if self.bound < self.surplus:
            raise SolverError("HiGHS gave a bound that a valid outcome exceeds")

    def _consider(self, wanted: Iterable[int], *, improve: bool = True) -> None:
        """Keeps the best that these links lead to, if it is better than what is held."""
        links: set[int] = set()
        for link in wanted:
            if link in self._markets_of and self._surplus(self._markets_of[link], links | {link}) > -math.inf:
                links.add(link)
        if improve:
            self._switch_while_it_pays(links)
        if (surplus := self._surplus(self.markets, links)) > self.surplus or (
            surplus == self.surplus and not self.accepted
        ):
            self.accepted, self.surplus = links, surplus

    def _switch_while_it_pays(self, links: set[int], *, and_ties: bool = False) -> None:
        surpluses = {market: market.surplus(links) for market in self.markets}
        untried = dict.fromkeys(self._links)
        while untried:
            link, _ = untried.popitem()
            other = links ^ {link}
            then = {market: market.surplus(other) for market in self._markets_of[link]}
            gain = sum(then.values()) - sum(surpluses[market] for market in then)
            if gain > 0 or (and_ties and gain == 0 and self._switch_wins_the_tie(link, links)):
                links ^= {link}
                surpluses |= then
                untried |= dict.fromkeys(neighbour for market in then for neighbour in market.linked)

    def _switch_wins_the_tie(self, link: int, links: set[int]) -> bool:
        """Returns whether to switch a link that leaves the surplus the same.

        More MW wins, as 9.2.1 accepts orders wherever possible. With the same MW, the link loses.
        """
        more_mw = sum(
            each.bought_mw(links ^ {link}) - each.bought_mw(links) for each in self._markets_of[link]
        )
        return more_mw > 0 or (more_mw == 0 and link in links)

    @staticmethod
    def _surplus(markets: Iterable[Patterns], links: set[int]) -> float:
        return sum(market.surplus(links) for market in markets)


def _taken(links: Sequence[int], values: Floats | None) -> list[int]:
    return [] if values is None else [link for link, value in zip(links, values, strict=False) if value > 0.5]
